"""Wide tables as long ones. A column for each sample, period or gauge becomes a row for each of its cells."""

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile

import numpy as np

from krigeflow.settings_group import as_tuple
from krigeflow.survey.columns import is_result, measured_columns
from krigeflow.survey.numbers.numerals import could_be_measured
from krigeflow.survey.rows.date_forms import month_number
from krigeflow.survey.rows.dates import read_dates
from krigeflow.survey.rows.pooling import quantity_columns
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.sites.lookup import listed_names, name_key
from krigeflow.survey.table import Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_name, key, names_a_position, split_unit
from krigeflow.survey.text.spellings import DATE
from krigeflow.survey.wide.crosstab import lengthen_crosstab
from krigeflow.survey.wide.melting import analyte_column, label, melt

_YEAR = r"(?:19|20)\d\d"
_PERIOD = re.compile(
    rf"(?<!\d)(?:(?:{DATE})(?:[ T]\d\d:\d\d(?::\d\d)?)?|{_YEAR}[-_/. ]?(?:[01]\d(?:[0-3]\d)?|Q[1-4])"
    rf"|(?:[01]?\d[-/.]|Q[1-4][-_ ])?{_YEAR})(?!\d)"
)


def lengthen(table: Table, sites: Table | None, settings: ReadingSettings) -> Table:
    """The table as it is, unless it is wide. A column that `--value` names is mapped by itself."""
    if table.header:
        return lengthen_crosstab(table)
    asked = [str(name) for name in as_tuple(settings.value) if name is not None]
    is_picked = any(name.isdecimal() or len(find_name(name, table.names)) == 1 for name in asked)
    if is_picked or not table.columns or any(map(is_result, table.columns)):
        return table
    name = asked[0] if len(asked) == 1 else ""  # the cells have no heading of their own, so the user may give one
    by_site = _by_placed_site(table, name) or (sites and _by_site(table, sites, settings, name))
    return by_site or _by_period(table, name) or table


def _by_placed_site(table: Table, name: str) -> Table | None:
    """A column for each gauge, with its position in rows of their own above the first date."""
    first = table.columns[0]
    titles = list(takewhile(lambda cell: not cell[:1].isdigit(), map(first.cell, range(min(len(table.lines), 20)))))
    if not names_a_position(titles) or len(titles) == len(table.lines):
        return None
    wide = [at for at, each in enumerate(table.names) if at and each]
    labels = [label("site", [table.names[at] for at in wide], "site")]
    labels += [label(title, [table.columns[at].cell(row) for at in wide]) for row, title in enumerate(titles)]
    dated = replace(table, columns=(replace(first, name="date"), *table.columns[1:]))
    return melt(dated.take(np.arange(len(titles), len(table.lines))), wide, labels, False, name) if wide else None


def _by_site(table: Table, sites: Table, settings: ReadingSettings, name: str) -> Table | None:
    listed = listed_names(sites)
    names = [next((part for part in _parts(each) if name_key(part) in listed), each) for each in table.names]
    known = [at for at, each in enumerate(names) if each and name_key(each) in listed]
    if sum(could_be_measured(table.columns[at]) for at in known) < 2 or names_a_position(table.names):
        return None
    if any(headings.SITE(each) for at, each in enumerate(table.names) if at not in known):
        return None
    # A gauge that the list lacks gets a warning later. Beside analytes, though, the first numbers are their limits.
    start = known[0] if analyte_column(table, range(known[0])) is not None else 0
    others = [at for at in measured_columns(table, read_dates(table, settings).columns) if at >= start]
    wide = sorted({*known, *others})
    return melt(table, wide, [label("site", [names[at] for at in wide], "site")], start > 0, "" if start else name)


def _parts(heading: str) -> list[str]:
    """A heading, and then that without its unit, its last word or its first."""
    bare = split_unit(heading)[0]
    return [heading, bare, re.sub(r"[_ ][^\W\d_]\w*$", "", bare), re.sub(r"^[^\W_]+[_ ]", "", bare)]


def _by_period(table: Table, name: str) -> Table | None:
    # y2019 is a year's column, though it is named like a coordinate. Beside x2019 it is one.
    lettered = {at: key(each) for at, each in enumerate(table.names) if re.fullmatch(f"[xy]{_YEAR}", key(each))}
    years = Counter(each[1:] for each in lettered.values())
    measured = sorted({*measured_columns(table, ()), *(at for at, each in lettered.items() if years[each[1:]] == 1)})
    found = {at: parts for at in measured if (parts := _period(split_unit(table.names[at])[0]))}
    stems = Counter(stem for stem, _ in found.values())
    wide = [at for at, (stem, period) in found.items() if stems[stem] > 1 or len(period) >= 8]
    if len(wide) < 2 or 2 * len(wide) <= len(measured):
        return None
    periods, names = [found[at][1] for at in wide], [found[at][0] for at in wide]
    is_yearless = not any(character.isdigit() for period in periods for character in period)
    labels = [label("month", periods) if is_yearless else label(_period_name(periods), periods, "date")]
    if is_yearless and not any(map(headings.YEAR, table.names)):
        warning = f"its columns of months name no year, so they were averaged; to map one, give --value {periods[0]}"
        table = replace(table, warnings=(*table.warnings, warning))
    is_placed = names_a_position(table.names) or table.points is not None or any(map(headings.SITE, table.names))
    if len(set(names)) > 1:
        labels.append(label("variable", names, "quantity") if is_placed else label("site", names, "site"))
        return melt(table, wide, labels, of_analytes=not is_placed)
    return melt(table, wide, labels, False, names[0] or ("" if quantity_columns(table) else name))


def _period(name: str) -> tuple[str, str] | None:
    """`NO2_2019` as `NO2` and `2019`."""
    if (month := re.fullmatch(r"([^\W\d_]{3,10})\.?(?:[-_ ](\d\d|\d{4}))?", name)) and month_number(key(month[1])):
        return "", name
    if not (found := _PERIOD.search(name)):
        return None
    stem = f"{name[: found.start()].strip(' _-.')} {name[found.end() :].strip(' _-.')}".strip()
    return "" if stem in ("X", "Y", "y") else stem, found[0]  # R puts an X before a name that starts with a digit


def _period_name(periods: list[str]) -> str:
    return "year" if all(len(period) == 4 for period in periods) else "date"
