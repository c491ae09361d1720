"""A table of results and a table of sites that share a sheet, side by side."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from krigeflow.errors import InputError
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.sites.lookup import match_names
from krigeflow.survey.sites.naming import named_like_sites
from krigeflow.survey.table import Table, matches
from krigeflow.survey.text.names import find_name, key, names_a_position


def split_side_by_side(table: Table, settings: ReadingSettings) -> tuple[Table, Table | None]:
    """The results and the sites; or the table as it is and None, if it is one table.

    Tables are parted by an empty column or by a second column of site names. Their rows have nothing to do with each
    other, so the names must be what joins them.
    """
    named = named_like_sites(table)
    empty = [at for at, each in enumerate(table.columns) if not each.name and matches(each.text(), r"\s*").all()]
    for cuts in (empty, [at for at in named[1:] if _same_names(table, named[0], at)]):
        blocks = [range(start, end) for start, end in pairwise([0, *cuts, len(table.columns)])]
        located = [block for block in blocks if names_a_position(table.names[block.start : block.stop])]
        if not cuts or len(located) != 1 or _has_value(table, located[0], settings):
            continue
        others = [block for block in blocks if block not in located and len(block) > 1]
        sites = _part(table, located[0])
        for block in [block for block in others if _has_value(table, block, settings)] or others:
            results = _part(table, block)
            match = match_names(results, sites, settings.but(site=None)) if len(results.lines) else None
            if match and match.share >= 0.5 and (match.rows >= 0).sum() > 2:
                return results, sites
            if {key(table.names[at]) for at in named if at in block} & set(map(key, sites.names)):
                if match:
                    return results, sites
                raise InputError(
                    f"{table.file} has two tables side by side that share no site name; correct the names."
                )
    return table, None


def _same_names(table: Table, first: int, second: int) -> bool:
    """Whether two columns name the same sites, but not row by row."""
    one, other = (table.columns[at].labels() for at in (first, second))
    both = one.joined([one, other])
    left, right = np.split(both.index, 2)
    shared = len(one.names) + len(other.names) - len(both.names)
    is_list = len(other.names) == (right >= 0).sum() or len(one.names) == (left >= 0).sum()
    numbered = all(name.isdecimal() for name in both.names[:100]) and key(table.names[first]) != key(
        table.names[second]
    )
    return bool(is_list and not numbered and 2 * shared > len(both.names) and (left != right).any())


def _has_value(table: Table, block: range, settings: ReadingSettings) -> bool:
    wanted = settings.value[0] if isinstance(settings.value, tuple) else settings.value
    if str(wanted).isdecimal():
        return int(str(wanted)) - 1 in block
    return wanted is not None and any(at in block for at in find_name(str(wanted), table.names))


def _part(table: Table, block: range) -> Table:
    """The other columns become empty and nameless, so that every column keeps its number."""
    filled = np.any([~matches(table.columns[at].text(), r"\s*") for at in block], axis=0)
    columns = [column if at in block else column.emptied() for at, column in enumerate(table.columns)]
    return replace(table, columns=tuple(columns), separator=None).take(np.flatnonzero(filled))
