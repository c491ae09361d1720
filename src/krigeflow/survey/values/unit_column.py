"""The unit of each row: from a column of units, the heading, the cells or the file's format."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.codes.books import recognise
from krigeflow.survey.numbers.tidying import sample
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.rows.pooling import remedy
from krigeflow.survey.table import Column, Labels
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import split_unit
from krigeflow.survey.text.spellings import is_missing
from krigeflow.survey.values.companions import Companions
from krigeflow.survey.values.units import Unit, is_concentration, is_unit, rescaled, without_fraction


def in_one_unit(
    around: Companions, values: Floats, in_cells: str | None, from_limit: Bools, default: str | None, log: RowLog
) -> tuple[Floats, str | None, Floats]:
    """The values in their commonest unit; that unit; and each row's factor to it, or NaN if the row states none."""
    table, column = around.table, around.table.columns[around.value]
    unit = column.unit or split_unit(column.name)[1] or in_cells
    if not unit and not (values % 1 > 0).any() and (export := recognise(table.names)):
        unit = export.unit_of(column.name + "".join(table.columns[at].cell(0) for at in table.with_role("quantity")))
    unit_at, limit_unit_at = _unit_columns(around, has_own_unit=unit is not None)
    log.use("unit", unit_at, limit_unit_at)
    unit = unit or default
    factors = np.full(len(values), 1.0 if unit else np.nan)
    if unit_at is not None:
        values, unit, factors = _by_column(around, values, (unit_at, limit_unit_at), from_limit, unit, log)
    if unit and (fraction := without_fraction(unit))[1] != 1:
        log.change(~np.isnan(values), converted(unit, fraction[0]))
        values, unit = rescaled(values, fraction[1]), fraction[0]
    return values, unit, factors


def _unit_columns(around: Companions, has_own_unit: bool) -> tuple[int | None, int | None]:
    """The column of the value's unit, and that of its detection limit's. Either may be absent."""
    table = around.table
    found = [at for at in around.free if _holds_units(table.columns[at])]
    of_limits = [at for at in found if headings.LIMIT(table.names[at])]
    found = [at for at in found if at not in of_limits]
    if has_own_unit and len(around.measured) > 1:
        found = [at for at in found if around.is_named_after_value(at)]
    own = sorted(around.own(found) if len(found) > 1 else found, key=lambda at: abs(at - around.value))
    return next(iter(own), None), next(iter(around.own(of_limits)), None)


def _by_column(
    around: Companions, values: Floats, at: tuple[int, int | None], from_limit: Bools, default: str | None, log: RowLog
) -> tuple[Floats, str | None, Floats]:
    """`at` are the columns of the value's unit and of its limit's. `from_limit` marks the numbers that are limits."""
    table, (column, of_limits) = around.table, at
    texts, place = table.columns[column].distinct()
    names = texts.to_pylist()
    if of_limits is not None:
        more, other_place = table.columns[of_limits].distinct()
        given = np.array([not is_missing(name) for name in more.to_pylist()])[other_place]
        names, place = names + more.to_pylist(), np.where(from_limit & given, other_place + len(names), place)
    names = [default if default and is_missing(name) else name for name in names]
    blank = np.array([is_missing(name) for name in names])[place]
    spelled = Labels(np.where(blank | ~log.kept, -1, place), tuple(names)).take(np.arange(len(place)))
    if not spelled.names:
        return values, None, np.full(len(place), np.nan)
    units = [Unit.of(name) for name in spelled.names]
    if len({unit.kind for unit in units}) > 1:
        raise InputError(
            f"{table.file} has units that cannot be converted into each other, since {table.label(column)} has "
            f"{spelled.commonest()}; {remedy(table.label(column))}, or do so by the column of analytes."
        )
    if len(set(units)) > 1:
        log.lose(blank, "no unit, where the other rows have several", "fill in the unit to use them")
    chosen = commonest_unit(spelled.names, spelled.counts.tolist())
    for name in dict.fromkeys(name for name in spelled.names if name != chosen):
        same = [number for number, each in enumerate(spelled.names) if each == name]
        log.change(np.isin(spelled.index, same), converted(name, chosen))
    target, every = Unit.of(chosen), [Unit.of(chosen if is_missing(name) else name) for name in names]
    factors = np.array([unit.factor_to(target) if unit.kind == target.kind else np.nan for unit in every])[place]
    return rescaled(values, factors), chosen, np.where(blank, np.nan, factors)


def commonest_unit(names: Sequence[str], counts: Sequence[int]) -> str:
    """In its commonest spelling."""
    units, spellings = Counter[Unit](), Counter[str]()
    for name, count in zip(names, counts, strict=True):
        units[Unit.of(name)] += count
        spellings[name] += count
    return max(spellings, key=lambda name: (units[Unit.of(name)], spellings[name]))


def converted(unit: str, chosen: str) -> str:
    return f"converted from {unit} to {chosen}"


def _holds_units(column: Column) -> bool:
    """Under a heading in an unknown language, every cell must be a unit, and one of them a concentration."""
    if column.is_numeric or headings.PROPER(column.name):  # a soil unit may be called Gl
        return False
    texts, _ = (column if headings.UNIT(column.name) else sample(column)).distinct()
    names = [name for name in texts[:200].to_pylist() if not is_missing(name)]
    if headings.UNIT(column.name):
        return any(map(is_unit, names))
    return any(map(is_concentration, names)) and sum(map(is_unit, names)) > 0.8 * len(names)
