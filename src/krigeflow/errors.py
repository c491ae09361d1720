"""The errors and warnings that krigeflow raises, and their way to a terminal."""

from collections.abc import Collection


class InputError(ValueError):
    """Bad data or settings. The message is one sentence that names the cause and the remedy."""


class NoReadings(InputError):
    """A sound file that has no reading of the variable. Other files of the survey may have some."""


class KrigeflowWarning(UserWarning):
    """A result was produced, but it needs care."""


def printable(text: str) -> str:
    """Text from a survey must not steer the terminal, or break a line in two."""
    return "".join(character if character.isprintable() else " " for character in text)


def listed(names: Collection[str], most: int = 5) -> str:
    """For a sentence: the first few, and how many more there are."""
    return ", ".join([*names][:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
