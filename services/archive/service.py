"""The archive service."""

from ..config import Section
from ..sink import Sink


class Settings(Section, frozen=True):
    pass


class Archive(Sink):
    pass
