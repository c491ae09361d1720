"""Joining results to a table of sites, by the site's name."""

from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Bools, Ints
from krigeflow.errors import InputError
from krigeflow.survey.columns import find_column, is_result
from krigeflow.survey.locating.placing import Placed
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.sites.naming import named_like_sites
from krigeflow.survey.table import Column, Labels, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import axis_of, key, label_key

_LISTED = 10
_SAME_PLACE = 1e-3  # of the sites' extent: a name that is listed twice within this has one position


@dataclass(frozen=True, eq=False)
class Match:
    column: int  # of the results
    names: Labels  # of the results' rows
    listed: Labels  # of the rows of the table of sites
    rows: Ints  # for each of `names`, its first row in the table of sites; -1 if it has none

    @property
    def share(self) -> float:
        return float((self.rows >= 0).mean())


def match_names(results: Table, sites: Table, settings: ReadingSettings, usable: Bools | None = None) -> Match | None:
    """The pair of columns that has most names in common, whatever they are called. None if no pair has any."""
    if settings.site is not None:
        choices = [[find_column(results, settings.site, "--site")]]
    else:
        choices = [named_like_sites(results), [at for at, each in enumerate(results.columns) if _could_name(each)]]
    rows = np.arange(len(sites.lines)) if usable is None else np.flatnonzero(usable)
    listings = [(sites.names[at], sites.columns[at].labels()) for at in _naming_columns(sites)]
    lookups = [
        {name_key(each.names[each.index[row]]): row for row in rows[::-1] if each.index[row] >= 0}
        for _, each in listings
    ]
    for columns in choices:
        found = [
            match
            for at in columns
            if (names := results.columns[at].labels()).names
            for (heading, listed), lookup in zip(listings, lookups, strict=True)
            if (match := Match(at, names, listed, np.array([lookup.get(name_key(name), -1) for name in names.names])))
            if columns is choices[0] or _is_no_chance(match, results.columns[at], heading)
        ]
        if found and ((best := max(found, key=lambda match: (match.rows >= 0).sum())).rows >= 0).any():
            return best
    return None


def listed_names(sites: Table) -> set[str]:
    """The `name_key` of all that could be a site's name."""
    return {name_key(name) for at in _naming_columns(sites) for name in sites.columns[at].labels().names}


def _naming_columns(sites: Table) -> list[int]:
    named = named_like_sites(sites)
    return named + [
        at for at, each in enumerate(sites.columns) if at not in named and _could_name(each) and not axis_of(each.name)
    ]


def _is_no_chance(match: Match, column: Column, heading: str) -> bool:
    """Small numbers can agree by chance. Codes have one heading in both tables, or are long and mostly agree."""
    if _has_letters(column):
        return True
    are_codes = headings.IDENTIFIER(column.name) or min(map(len, match.names.names)) > 2
    return not is_result(column) and (key(column.name) == key(heading) or (are_codes and match.share >= 0.7))


def with_site_columns(results: Table, sites: Table, match: Match) -> Table:
    """The sites' own columns come along, so that `--where` and `--by` can use them."""
    rows = np.append(match.rows, -1)[match.names.index]
    picks, taken = pa.array(rows, mask=rows < 0), {name.lower() for name in results.names}
    added = [
        Column(column.name, pa.DictionaryArray.from_arrays(picks, column.text()), column.unit, joined=True)
        for column in sites.columns
        if column.name and column.name.lower() not in taken
    ]
    return replace(results, columns=(*results.columns, *added))


def positions_of(rows: Ints, match: Match, sites: Placed, log: RowLog) -> Placed:
    """The positions of some rows of the results. Those whose site has none are dropped from the `log`."""
    names = match.names.index[rows]
    found, coords = np.append(match.rows, -1)[names], sites.coords
    _refuse_two_positions(np.unique(found[found >= 0]), match.listed, sites)
    log.warnings += sites.log.warnings
    log.lose(names < 0, "no site name")
    if len(absent := np.unique(names[(found < 0) & log.kept])):
        log.lose(found < 0, "its site has no position")
        listed = ", ".join(_with_hint(match.names.names[each], match.listed) for each in absent[:_LISTED])
        log.warn(
            f"the readings of {listed}{f' and {len(absent) - _LISTED:,} more' * (len(absent) > _LISTED)} were left "
            f"out, since {sites.log.file} gives no position for them; add them there, or correct their names"
        )
    return replace(sites, coords=np.where(found[:, None] < 0, np.nan, coords[found]), columns=(), log=log)


def _refuse_two_positions(used: Ints, listed: Labels, sites: Placed) -> None:
    first = np.full(len(listed.names) + 1, -1)
    first[listed.index[used]] = used
    first = first[listed.index]
    apart = np.hypot(*(sites.coords - sites.coords[first]).T)
    extent = np.hypot(*np.ptp(sites.coords[sites.log.kept], axis=0))
    if (clash := sites.log.kept & (first >= 0) & (apart > _SAME_PLACE * extent)).any():
        row = int(np.argmax(clash))
        raise InputError(
            f"{sites.log.file} gives {listed.names[listed.index[row]]} two positions, on lines "
            f"{sites.log.lines[first[row]]} and {sites.log.lines[row]}; keep one of them."
        )


def _with_hint(name: str, listed: Labels) -> str:
    close = [each for each in get_close_matches(name, listed.names[:5000], 3) if _digits(each) == _digits(name)]
    return f"{name} (is it {close[0]}?)" if close and close[0] != name else name


def _digits(name: str) -> str:
    return "".join(filter(str.isdigit, name))


def name_key(name: str) -> str:
    """A spreadsheet drops the leading zeros of a name that is all digits."""
    return name.lstrip("0") if name.isdecimal() else label_key(name).lower()


def _has_letters(column: Column) -> bool:
    return any(character.isalpha() for row in range(min(len(column.cells), 20)) for character in column.cell(row))


def _could_name(column: Column) -> bool:
    return _has_letters(column) or all(column.cell(row).isdecimal() for row in range(min(len(column.cells), 20)))
