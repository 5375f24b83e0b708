"""The alerts service."""

from ..config import Section
from ..sink import Sink


class Settings(Section, frozen=True):
    pass


class Alerts(Sink):
    pass
