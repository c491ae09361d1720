"""Columns that split the rows into things which must not be averaged into one map."""

import re

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.codes.books import Meaning
from krigeflow.survey.columns import find_column
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.rows.dates import Dated
from krigeflow.survey.rows.effects import Sample
from krigeflow.survey.rows.judging import SEVERAL, are_numbers, judge
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Labels, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.spellings import is_missing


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
            raise _refusal(table, at, labels[at])
    return labels[columns[0]].names[0] if columns else None


def check_groups(
    table: Table,
    coords: Floats,
    dated: Dated,
    depths: Floats | None,
    values: Floats,
    settings: ReadingSettings,
    log: RowLog,
) -> None:
    """Judges each column that has no role yet by how it divides a site's readings, or else neighbouring sites."""
    used = {at for at, role in log.roles if role != "codes"}
    # Repeated visits have their own warning, but sites that were each read in another year have none.
    years = {
        at for at in dated.columns if len(dated.columns) == 1 and re.fullmatch(r"\d{4}", table.columns[at].cell(0))
    }
    if not (columns := sorted(({*range(len(table.columns))} - used | years) - chosen_columns(table, settings))):
        return
    sample, found = Sample.of(coords, dated.dates, depths, values, log.kept), {}
    for at in columns:
        column = table.columns[at].take(sample.rows)
        if finding := judge(column, _groups(column), sample, at in years):
            if finding is SEVERAL:
                raise _refusal(table, at, table.columns[at].labels().take(log.kept))
            found[at] = finding
    if found:
        at, *others = sorted(found, key=lambda at: (headings.DEPTH(table.names[at]), found[at].weight), reverse=True)
        name, depth = table.label(at), _depth_among([table.label(each) for each in (at, *others)])
        log.warn(
            f"{name} {found[at].text}; it holds {table.columns[at].labels().take(log.kept).commonest()}: "
            + f"model the depth with --depth '{depth}', or " * bool(depth)
            + remedy(name)
            + f"; the values also go with {', '.join(map(table.label, others[:6]))}" * bool(others)
        )


def _depth_among(names: list[str]) -> str | None:
    """As `--depth` takes it: a layer's two columns, or else one."""
    top, bottom = (next(filter(end, names), None) for end in (headings.LAYER_TOP, headings.LAYER_BOTTOM))
    return f"{top}..{bottom}" if top and bottom else next(filter(headings.DEPTH, names), None)


def _refusal(table: Table, at: int, labels: Labels) -> InputError:
    return InputError(
        f"{table.file} holds several quantities, since {table.label(at)} has {labels.commonest()}; "
        f"{remedy(table.label(at))}."
    )


def chosen_columns(table: Table, settings: ReadingSettings) -> set[int]:
    """The columns that the user has selected by, and so knows about."""
    return {find_column(table, name, "--where") for name in (*settings.where, settings.by) if name is not None}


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
