"""Which character separates the cells of a text file."""

import csv
import re

from krigeflow.survey.text.spellings import count_numbers, is_number

# The rarer a character is within cells, the sooner it is believed. A space stands for any run of blanks.
_CANDIDATES = ("\t", ";", "|", ",", " ")
_SEVERAL_NUMBERS = re.compile(r"\s*[-+\d.,eE]+(\s+[-+\d.,eE]+)+\s*")


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"(?<=[<>]) +", "", line.replace("\t", " ").strip())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell too long for the csv module, as a wide line is under the wrong separator
        return line.split(separator)


def find_separator(lines: list[str]) -> str:
    """The separator under which the lines look most like a table of numbers."""
    scores = {separator: _score(lines, separator) for separator in _CANDIDATES}
    if not any(scores.values()):
        return max(_CANDIDATES[:-1], key=lambda separator: sum(separator in line for line in lines))
    return next(separator for separator, score in scores.items() if score >= 0.8 * max(scores.values()))


def _score(lines: list[str], separator: str) -> float:
    rows = [split(line[:100_000], separator) for line in lines if line.strip()]
    data = [index for index, row in enumerate(rows) if count_numbers(row) >= 2]
    if not data and separator != " " and len(rows) > 1 and len(rows[0]) > 1 and not count_numbers(rows[0]):
        # Results whose positions are in another table have one number a row.
        data = [index for index, row in enumerate(rows) if count_numbers(row) and len(row) == len(rows[0])]
    if not data:
        return 0
    # Several numbers left in one cell suggest the wrong separator, and a header as wide as the data the right one.
    fused = sum(any(_SEVERAL_NUMBERS.fullmatch(cell) and not is_number(cell) for cell in rows[at]) for at in data)
    middle = data[len(data) // 2]
    headed = any(len(row) == len(rows[middle]) and not count_numbers(row) for row in rows[: data[0]][-2:])
    return (len(data) - fused / 2) * (1.6 if headed else 1)
