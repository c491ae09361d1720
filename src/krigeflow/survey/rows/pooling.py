"""Columns that split the rows into things which must not be averaged into one map."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.codes.books import Meaning
from krigeflow.survey.columns import find_column
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.rows.dates import Dated
from krigeflow.survey.rows.effects import Sample
from krigeflow.survey.rows.judging import KIND, are_numbers, judge
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Labels, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_name, key
from krigeflow.survey.text.spellings import is_missing

SYMBOL = 3  # letters: in so short a name the case may matter, as between Pb and PB


def remedy(column: str) -> str:
    return f"choose one with --where '{column}=VALUE', or map each with --by '{column}'"


def quantity_columns(table: Table) -> list[int]:
    return [at for at, each in enumerate(table.columns) if each.role == "quantity" or headings.QUANTITY(each.name)]


def check_quantity(table: Table, value: int, settings: ReadingSettings, log: RowLog) -> str | None:
    """Refuses several values in a column that is named like `analyte`. Returns the one value, if there is one."""
    columns = [at for at in quantity_columns(table) if at != value]
    log.use("quantity", *columns)
    labels = {at: _known(table.columns[at].labels().take(log.kept)) for at in columns}
    columns = sorted((at for at in columns if labels[at].names), key=lambda at: are_numbers(labels[at]))
    if chosen := [at for at in columns if at in chosen_columns(table, settings)]:
        if len(labels[chosen[0]].names) > 1:
            log.warn(f"{labels[chosen[0]].commonest()} in {table.label(chosen[0])} were read as one quantity, as asked")
        return None
    for at in columns:
        if len(labels[at].names) > 1:
            name = table.label(at)
            raise InputError(
                f"{table.file} holds several quantities, since {name} has {labels[at].commonest()}; {remedy(name)}."
            )
    return labels[columns[0]].names[0] if columns else None


def check_groups(
    table: Table,
    coords: Floats,
    dated: Dated,
    depths: Floats | None,
    values: Floats,
    settings: ReadingSettings,
    log: RowLog,
) -> dict[str, str]:
    """Judges each column that has no role yet by how it divides a site's readings, or else neighbouring sites.

    Returns the kind of result that all rows are, such as `as N`, by the heading of each column that gives one.
    """
    used = {at for at, role in log.roles if role != "codes"}
    # Repeated visits have their own warning, but sites that were each read in another year have none.
    years = {
        at for at in dated.columns if len(dated.columns) == 1 and re.fullmatch(r"\d{4}", table.columns[at].cell(0))
    }
    columns = sorted(({*range(len(table.columns))} - used | years) - chosen_columns(table, settings))
    naming = {*quantity_columns(table), *chosen_columns(table, settings.but(pool=()))} - _pooled(table, settings)
    if not (columns or naming):
        return {}
    sample = Sample.of(coords, dated.dates, depths, values, log.kept)
    for at in naming:
        _check_case(table.columns[at].take(sample.rows), sample, log)
    cells = {at: table.columns[at].take(sample.rows) for at in columns}
    layer = (
        () if sample.has_depths else next((each for each in pairwise(columns) if _is_layer(cells, each, sample)), ())
    )
    deep = [*layer, *(at for at in columns if headings.DEPTH(table.names[at]) and not sample.has_depths)]
    groups = {at: _groups(cells[at]) for at in columns}
    found = {at: each for at in columns if (each := judge(cells[at], groups[at], sample, at in years, at in deep))}
    decisive = [at for at in found if found[at].is_decisive]
    if listed := sorted(decisive or found, key=lambda at: at not in deep):
        at, name = listed[0], table.label(listed[0])
        text = (
            f"{name} has {table.columns[at].labels().take(log.kept).commonest()}, and {found[at].text}; "
            + f"model the depth with --depth '{_depth_among(table, layer, [at, *columns])}', or " * (at in deep)
            + remedy(name)
        )
        if decisive:
            pooled = " ".join(f"--pool '{table.label(each)}'" for each in listed[:20])
            raise InputError(f"{table.file}: {text}; to average them on purpose, give {pooled}.")
        log.warn(f"these groups were mapped as one: {text}")
    alone = {at: groups[at].names[0] for at in columns if len(groups[at].names) == 1}
    return {key(table.names[at]): kind for at, kind in alone.items() if KIND.fullmatch(kind)}


def _check_case(column: Column, sample: Sample, log: RowLog) -> None:
    """Names that differ only in case are one name, unless they are symbols that the same visits both have."""
    (texts, place), labels = column.distinct(), column.labels()
    spellings = list(dict.fromkeys(text for text in texts.to_pylist() if text))
    if len(labels.names) != 1 or len(spellings) < 2 or len(labels.names[0]) > SYMBOL:
        return
    both = f"{column.name} has both {' and '.join(spellings)}"
    if pd.Series(place).groupby([sample.site, sample.day]).nunique().mean() > 1.3:
        raise InputError(
            f"{log.file}: {both} at the same visits; rename one if they differ, or give --pool '{column.name}'."
        )
    log.warn(f"{both}, which were read as one name; rename one if they differ")


def _is_layer(cells: dict[int, Column], pair: tuple[int, int], sample: Sample) -> bool:
    """Whether two columns are a layer's top and bottom, under any heading: a site's next layer starts at the bottom."""
    if sample.site.max() + 1 > 0.8 * len(sample.site):
        return False
    top, bottom = (pd.to_numeric(cells[at].text().to_pandas().str.replace(",", "."), errors="coerce") for at in pair)
    ends, starts = (pd.Series(sample.site + 1j * each.to_numpy(float))[top < bottom] for each in (bottom, top))
    return bool((top < bottom).mean() > 0.8 and top.min() == 0 and ends.isin(starts).mean() > 0.3)


def _depth_among(table: Table, layer: tuple[int, ...], columns: list[int]) -> str:
    """As `--depth` takes it: a layer's two columns, or else the first."""
    names = [table.label(at) for at in columns]
    ends = [next(filter(end, names), "") for end in (headings.LAYER_TOP, headings.LAYER_BOTTOM)]
    return "..".join(map(table.label, layer)) or ("..".join(ends) if all(ends) else names[0])


def chosen_columns(table: Table, settings: ReadingSettings) -> set[int]:
    """The columns that the user has selected by or pooled, and so knows about."""
    selecting = {find_column(table, name, "--where") for name in (*settings.where, settings.by) if name is not None}
    return selecting | _pooled(table, settings)


def _pooled(table: Table, settings: ReadingSettings) -> set[int]:
    """Not every file of a survey has the column."""
    return {at for name in settings.pool for at in find_name(name, list(map(table.label, range(len(table.columns)))))}


def _groups(column: Column) -> Labels:
    """Codes with a meaning have had their effect. Where most cells are empty, the empty ones are a group too."""
    labels = _known(column.labels())
    if column.meanings is not None:
        is_settled = column.meanings > (Meaning.NONE if column.role == "codes" else Meaning.READING)
        is_settled |= column.meanings == Meaning.UNKNOWN
        return Labels(np.where(is_settled, -1, labels.index), labels.names).take(np.arange(len(is_settled)))
    if labels.names and (labels.index < 0).mean() > 0.5 and not (are_numbers(labels) or column.role):
        return Labels(labels.index + 1, ("", *labels.names))
    return labels


def _known(labels: Labels) -> Labels:
    """`NA` is a gap, and `Na` is sodium."""
    gaps: Bools = np.array([*(is_missing(name) and name != "Na" for name in labels.names[:1000]), True])
    if len(labels.names) > 1000 or not gaps[:-1].any():
        return labels
    return Labels(np.where(gaps[labels.index], -1, labels.index), labels.names).take(np.arange(len(labels.index)))
