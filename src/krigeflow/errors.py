"""The errors and warnings that krigeflow raises, and their way to a terminal."""


class InputError(ValueError):
    """Bad data or settings. The message is one sentence that names the cause and the remedy."""


class KrigeflowWarning(UserWarning):
    """A result was produced, but it needs care."""


def printable(text: str) -> str:
    """Text from a survey must not steer the terminal, or break a line in two."""
    return "".join(character if character.isprintable() else " " for character in text)
