"""A sentence that ends in a long list, cut for a message or a card."""

import re

_SHOWN = 5
_COMMA = re.compile(r", (?![^()]*\))")  # not the one within a position


def shortened(sentence: str) -> tuple[str, str]:
    """Its first few items with a count of the others, and those others; or itself, and nothing."""
    items = _COMMA.split(sentence.removesuffix("."))
    if len(items) <= _SHOWN + 1:
        return sentence, ""
    unnamed = re.search(r" and (\d[\d,]*) more$", items[-1])
    count = len(items) - _SHOWN + (int(unnamed[1].replace(",", "")) if unnamed else 0)
    return f"{', '.join(items[:_SHOWN])} and {count:,} more.", ", ".join(items[_SHOWN:])
