"""Where the header, the units and the data are among the first rows of a text file or a sheet."""

import re
from collections import Counter
from dataclasses import dataclass

from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.crosstab import crosstab_header
from krigeflow.survey.text.names import find_name, names_a_position
from krigeflow.survey.text.spellings import COMMENT, count_numbers, is_date, is_missing, is_number, is_unquantified

HEAD = 500
"""The data must start within this many rows."""
EMPTY_COLUMNS = 256
"""So many in a row end the table. Whatever lies beyond them is a stray cell."""

Readings = list[list[str]]


@dataclass(frozen=True)
class Layout:
    start: int
    """The index of the first row under the header and the units."""
    width: int
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    header: tuple[tuple[str, ...], ...] = ()
    """All the rows of a crosstab's header."""

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def unit(self, column: int) -> str | None:
        unit = self.units[column].strip("()[] ") if column < len(self.units) else ""
        return None if is_missing(unit) else unit


def find_layout(rows: Readings, settings: ReadingSettings, spaced: bool = False) -> Layout | None:
    """None if there is no table. With `spaced` cells, only a row as wide as the data can be its header."""
    if not spaced and (stacked := crosstab_header(rows)):
        width = max(len(rows[index]) for index in stacked)
        cells = tuple((*_as_names(rows[index], spaced), *[""] * (width - len(rows[index]))) for index in stacked)
        return Layout(stacked[-1] + 1, width, cells[-1], header=cells)
    numbers = [0 if is_comment(row) else count_numbers(row) for row in rows]
    # A row has two coordinates, unless the table holds results only, whose positions are elsewhere.
    results_only = not spaced and numbers.count(1) > sum(count > 1 for count in numbers)
    least = 1 if results_only and not any(_is_header(_as_names(row, spaced), settings) for row in rows) else 2
    data = [index for index, count in enumerate(numbers) if count >= least]
    width = Counter(len(rows[index]) for index in data).most_common(1)[0][0] if data else 0
    if spaced:
        data = [index for index in data if len(rows[index]) == width]
    titles = [_as_names(row, spaced) for row in rows]
    fitting = [index for index, row in enumerate(titles) if not spaced or len(row) == width]
    named = [index for index in fitting if _is_header(titles[index], settings)]
    named = named or [index for index in data[:1] if index in fitting and _heads_by_number(rows, index)]
    if named:
        # Metadata above the table may name a position too, but it has fewer columns; a comment yields to a header.
        full = (index for index in data if _filled(rows[index]) >= width or count_numbers(rows[index]) >= 3)
        first = next((index for index in full if index > named[0]), len(rows))
        above = [index for index in named if index < first]
        header = max(above, key=lambda index: (not is_comment(rows[index]), _filled(titles[index])))
    elif data:
        first = _first_of_block(rows, data)
        above = [index for index in fitting if index < first and _could_head(titles[index], rows[first], least)][-2:]
        if not above and least == 1:
            return None
        if not above:
            skipped = f"the numbers above line {first + 1} were taken for a title; remove the text below them if not"
            return Layout(first, width, warnings=(skipped,) if first > data[0] else ())
        header = max(above, key=lambda index: (not is_comment(rows[index]), _filled(titles[index])))
    else:
        return None
    start, units = _under_header(rows, header, next((index for index in data if index > header), None))
    lost = sum(index < header and count_numbers(rows[index]) >= 3 for index in data)
    warnings = (f"{lost} rows of numbers above the header were not read; move the header up if they are data",)
    return Layout(start, len(titles[header]), tuple(titles[header]), units, warnings if lost > 1 else ())


def is_comment(row: list[str]) -> bool:
    """A sample called #12, or a spreadsheet's #N/A, starts no comment."""
    first = row[0].strip() if row else ""
    return bool(re.match(COMMENT, first)) and not re.fullmatch(r"#\d+|#N/A|#\S+[!?]", first)


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _as_names(row: list[str], spaced: bool) -> list[str]:
    names = [" ".join(cell.replace("\u200b", "").split()) for cell in row]
    if names and (spaced or names[0] != "#"):
        names[0] = re.sub(r"^[#%!/]+\s*", "", names[0])
    return names[1:] if spaced and names and not names[0] else names


def _is_header(row: list[str], settings: ReadingSettings) -> bool:
    words = [cell for cell in row if cell and not is_number(cell)]
    asked = [name for name in (settings.x, settings.y) if isinstance(name, str) and not name.isdigit()]
    # "Latitude, 52.1, Longitude, 4.3" describes the site; "x, y, 2019, 2020" heads a table.
    if len(words) < 2 or (len(row) > 2 and is_number(row[1]) and not is_number(row[2])):
        return False
    return names_a_position(words) or (len(asked) == 2 and all(find_name(name, words) for name in asked))


def _heads_by_number(rows: Readings, index: int) -> bool:
    """Whether the first row with numbers is a header, whose numbers are years, or the codes of gauges above dates."""
    row, below = rows[index], [each for each in rows[index + 1 :] if _filled(each)][:3]
    numbers = [cell.strip() for cell in row if is_number(cell)]
    if not (below and all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers) and _is_word(row[0])):
        return False
    if any(_filled(above) >= _filled(row) for above in rows[:index] if not is_comment(above)):
        return False
    years = sorted(map(int, numbers))
    are_years = len(years) > 1 and years[0] >= 1900 and years[-1] < min(2100, years[0] + 10 * len(years))
    return are_years or (not is_date(row[0]) and all(is_date(each[0]) for each in below))


def _first_of_block(rows: Readings, data: list[int]) -> int:
    """A lone line of counts or of metadata, with words under it, is not yet the data."""
    for index in data:
        below = next((row for row in rows[index + 1 :] if _filled(row) and not is_comment(row)), None)
        if below is None or count_numbers(below) or all(map(is_missing, below)):
            return index
    return data[0]


def _could_head(row: list[str], first: list[str], least: int) -> bool:
    over_numbers = [(name, count_numbers([cell])) for name, cell in zip(row, first, strict=False)]
    named = sum(count for name, count in over_numbers if _is_word(name))
    return named >= least and named > count_numbers(first) / 2 and sum(map(_is_word, row)) >= 2


def _is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or is_unquantified(cell))


def _under_header(rows: Readings, header: int, first: int | None) -> tuple[int, tuple[str, ...]]:
    """Where the data starts, and the row of units if one comes before it."""
    for index in range(header + 1, first or 0):
        row = rows[index]
        if _filled(row) and not is_comment(row):
            if all(re.fullmatch(r"\d+[sdn]", cell.strip()) for cell in row):  # the widths in USGS's rdb format
                return index + 1, ()
            over_numbers = [unit for unit, cell in zip(row, rows[first or 0], strict=False) if is_number(cell)]
            if not (count_numbers(row) or any(map(is_date, row))) and any(map(_is_word, over_numbers)):
                return index + 1, tuple(row)
            break
    return header + 1, ()
