"""XML from a user's file, parsed so that it cannot expand."""

from xml.etree import ElementTree

from .contents import UnreadableFile


def parse(text: str) -> ElementTree.Element:
    """The root element, with the namespaces taken off all tags."""
    if "<!ENTITY" in text:
        raise UnreadableFile("its XML defines entities, which no recorder writes. Export it again.")
    root = ElementTree.fromstring(text.strip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
