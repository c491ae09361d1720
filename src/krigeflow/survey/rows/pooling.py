"""Columns that split the rows into things which must not be averaged into one map."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from krigeflow.arrays import Bools, Dates, Floats, Ints
from krigeflow.errors import InputError
from krigeflow.survey.columns import find_column
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Labels, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.spellings import is_missing

_ANALYTE = re.compile(
    r"A[gls]|Ba?|C[adloru]|Fe|Hg|K|M[gno]|N[ai]?|Pb?|S[be]|Zn|N[HO][234xX]|SO[24]|PO4|O3|CO|PM ?(10|2[.,]?5)|pH|"
    r"(?i:arsenic|cadmium|chromium|copper|iron|lead|mercury|nickel|zinc|nitr[ai]te|ammoni(a|um)|chloride|"
    r"sul(f|ph)ate|phosphate|benzene|toluene)\b.*"
)
_ROWS = 100_000  # the data are judged on whole sites that hold about this many rows
_CROSSED = 0.3  # of the rows lie at sites with several of a column's values: the column is not a property of the site
_EXPLAINED = 0.5  # of the variance among a site's readings
_NOTABLE, _DOMINANT = 0.03, 0.4  # of the whole survey's variance: more than a crew's bias; as much as analytes differ
_RATIO = 2.0  # between two groups' medians
_FEW_NUMBERS = 20  # a column with more different numbers is a measurement, not a grouping
_BANDS = 4  # into which depths that all differ are put


def remedy(column: str) -> str:
    return f"choose one with --where '{column}=VALUE', or map each with --by '{column}'"


def check_quantity(table: Table, value: int, settings: ReadingSettings, log: RowLog) -> str | None:
    """Refuses several values in a column that is named like `analyte`. Returns the one value, if there is one."""
    columns = [at for at, name in enumerate(table.names) if headings.QUANTITY(name) and at != value]
    labels = {at: _known(table.columns[at].labels().take(log.kept)) for at in columns}
    columns = sorted((at for at in columns if labels[at].names), key=lambda at: _is_numeric(labels[at]))
    if chosen := [at for at in columns if at in _chosen(table, settings)]:
        if len(labels[chosen[0]].names) > 1:
            log.warn(f"{labels[chosen[0]].commonest()} in {table.label(chosen[0])} were read as one quantity, as asked")
        return None
    for at in columns:
        if len(labels[at].names) > 1:
            raise _refusal(table, at, labels[at])
    return labels[columns[0]].names[0] if columns else None


@dataclass(frozen=True)
class _Effect:
    """How a column divides the readings within groups, which are sites or visits."""

    crossed: float = 0.0  # the share of the rows whose group has several of the column's values
    balanced: bool = False  # those groups mostly have as many rows of one value as of another
    explained: float = 0.0  # the share of the variance within them
    size: float = 0.0  # the same variance, as a share of the survey's

    @classmethod
    def of(cls, ranks: Floats, group: Ints, label: Ints) -> "_Effect":
        rows = pd.DataFrame({"rank": ranks, "group": group, "label": label})[label >= 0]
        cells = rows.groupby(["group", "label"]).size().groupby("group").agg(["size", "min", "max"]).query("size > 1")
        rows = rows[rows.group.isin(cells.index)]
        freedom = len(rows) - len(cells)
        if len(cells) < 3 or freedom < 2 * (levels := rows.label.nunique()):
            return cls(crossed=len(rows) / len(ranks))
        within = rows["rank"] - rows.groupby("group")["rank"].transform("mean")
        effect = within.groupby(rows.label).transform("mean")
        left = ((within - effect) ** 2).sum() / (freedom - levels + 1) / ((within**2).sum() / freedom or np.inf)
        return cls(
            crossed=len(rows) / len(ranks),
            balanced=(cells["min"] == cells["max"]).mean() > 0.6,
            explained=1 - left if within.any() else 0.0,
            size=(effect**2).sum() / len(ranks) / (ranks.var() or np.inf),
        )

    @property
    def is_notable(self) -> bool:
        return self.explained > _EXPLAINED and self.size > _NOTABLE


def check_groups(
    table: Table,
    coords: Floats,
    dates: Dates | None,
    values: Floats,
    known_columns: Collection[int],
    settings: ReadingSettings,
    log: RowLog,
) -> None:
    """Judges each column that has no other meaning by how it divides a site's readings."""
    rows = np.flatnonzero(log.kept)
    site = pd.factorize(coords[rows, 0] + 1j * coords[rows, 1])[0]
    if site.max() + 1 == len(rows):
        return
    some = site % min(len(rows) // _ROWS + 1, site.max() // 10 + 1) == 0
    rows, site = rows[some], site[some]
    day = np.zeros(len(rows), int) if dates is None else pd.factorize(dates[rows].astype("datetime64[D]"))[0] + 1
    visit, ranks = site * (day.max() + 1) + day, pd.Series(values[rows]).rank().to_numpy()
    notable = {}
    for at in sorted(set(range(len(table.columns))) - {*known_columns, *_chosen(table, settings)}):
        name, labels = table.names[at], _known(table.columns[at].take(rows).labels())
        is_numeric, is_layer, is_grouping = _is_numeric(labels), headings.LAYER(name), headings.GROUPING(name)
        index = _banded(labels) if is_numeric and is_layer else labels.index
        if not 1 < len(labels.names) < len(rows) + is_layer or (is_numeric and index.max() >= _FEW_NUMBERS):
            continue
        by_site, by_visit = _Effect.of(ranks, site, index), _Effect.of(ranks, visit, index)
        named = headings.PERHAPS_QUANTITY(name) or sum(bool(_ANALYTE.fullmatch(n)) for n in labels.names[:99]) > 1
        unexplained = not (is_numeric or is_layer or is_grouping)
        dominant = by_visit.balanced and by_visit.is_notable and by_visit.size > _DOMINANT
        if (named and by_site.crossed > _CROSSED and not is_grouping) or (
            unexplained and dominant and _far_apart(values[rows], index)
        ):
            raise _refusal(table, at, table.columns[at].labels().take(log.kept))
        follows_the_date = day.any() and (pd.Series(index).groupby(day).nunique() == 1).all()
        effect = by_site if is_layer or (unexplained and not follows_the_date) else by_visit
        if effect.is_notable:
            notable[at] = effect.explained
    if notable:
        at = max(notable, key=lambda at: (headings.LAYER(table.names[at]), notable[at]))
        log.warn(
            f"{table.label(at)} explains {notable[at]:.0%} of the differences among a site's readings, which were "
            f"averaged all the same; it holds {table.columns[at].labels().take(log.kept).commonest()}: "
            + remedy(table.label(at))
        )


def _refusal(table: Table, at: int, labels: Labels) -> InputError:
    return InputError(
        f"{table.file} holds several quantities, since {table.label(at)} has {labels.commonest()}; "
        f"{remedy(table.label(at))}."
    )


def _chosen(table: Table, settings: ReadingSettings) -> set[int]:
    """The columns that the user has selected by, and so knows about."""
    return {find_column(table, name, "--where") for name in (*settings.where, settings.by) if name is not None}


def _known(labels: Labels) -> Labels:
    """`NA` is a gap, and `Na` is sodium."""
    gaps: Bools = np.array([*(is_missing(name) and name != "Na" for name in labels.names[:1000]), True])
    if len(labels.names) > 1000 or not gaps[:-1].any():
        return labels
    return Labels(np.where(gaps[labels.index], -1, labels.index), labels.names).take(np.arange(len(labels.index)))


def _is_numeric(labels: Labels) -> bool:
    """Numbers, or intervals such as 0-10 cm."""
    return all(re.match(r"[<>]?[-+]?[\d.,]+($|[ -]|[cm])", name) for name in labels.names[:50])


def _banded(labels: Labels) -> Ints:
    if len(labels.names) <= _FEW_NUMBERS:
        return labels.index
    depths = pd.to_numeric(pd.Series(labels.names).str.extract(r"([-\d.]*\d)")[0], errors="coerce")
    return np.asarray(np.append((depths.rank(pct=True).fillna(0) * (_BANDS - 1e-9)).astype(int), -1)[labels.index])


def _far_apart(values: Floats, label: Ints) -> bool:
    medians = pd.Series(np.abs(values)).groupby(label).median().drop(-1, errors="ignore")
    return bool(medians.max() >= _RATIO * medians.min())
