"""Headers of files whose cells are set apart by spaces, so that a name with a space in it is hard to tell from two."""

import re

from krigeflow.survey.text.layout import Layout
from krigeflow.survey.text.spellings import count_numbers, is_number


def gslib_layout(head: list[str]) -> Layout | None:
    """The simplified Geo-EAS format: a title, the number of variables, then a line naming each (GSLIB help pages)."""
    for at, line in enumerate(head[:10]):
        count = re.fullmatch(r"\s*(\d{1,3})(\s.*)?", line)
        if not count or not 2 <= (width := int(count[1])) < len(head) - at - 1:
            continue
        labels, below = head[at + 1 : at + 1 + width], head[at + 1 + width :]
        first = next((cells for row in below if (cells := row.replace(",", " ").split())), [])
        if all(label.strip() and not is_number(label.split()[0]) for label in labels) and count_numbers(first) >= 2:
            if all(count_numbers(label.split()) >= 2 for label in labels):
                continue  # rows of data that start with a sample's name
            names, units = zip(*map(_name_and_unit, labels), strict=True)
            return Layout(at + 1 + width, width, names, units)
    return None


def aligned_names(above: list[str], width: int) -> tuple[str, ...]:
    """Names from the lines just above the data, where wider gaps or bracketed units show where each one ends."""
    lines = [line.strip().lstrip("#%!/ ") for line in above if re.search(r"\w", line)]
    for gap in (r"\s{2,}|\t", r"\s+"):
        for count in (1, 2, 3):
            joined = [re.sub(r"\s+(?=[(\[])", "\0", line) for line in lines[-count:]]
            names = [name.replace("\0", " ") for line in joined for name in re.split(gap, line)]
            if len(names) == width and not count_numbers(names) and (count == 1 or gap != r"\s+"):
                return tuple(names)
    return ()


def _name_and_unit(label: str) -> tuple[str, str]:
    """Notes follow a wide gap; before it, the last word of ``Perm md`` is a unit."""
    name, *notes = re.split(r"\s{2,}|\t", label.strip())
    words = name.split()
    return (words[0], words[1]) if notes and len(words) == 2 else (name, "")
