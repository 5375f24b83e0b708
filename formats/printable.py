"""Text from outside, made fit for one line of a terminal, a message or a file's header."""


def printable(text: str, stand_in: str = "?") -> str:
    """Names come from files, the air and the network, and must not steer what shows them."""
    return "".join(character if character.isprintable() else stand_in for character in text)
