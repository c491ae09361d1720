"""Which columns hold the position and the value."""

from krigeflow.errors import InputError
from krigeflow.settings_group import suggest
from krigeflow.survey.numbers.numerals import could_be_measured
from krigeflow.survey.positions.crs import is_geographic
from krigeflow.survey.settings import LOCAL, ReadingSettings
from krigeflow.survey.table import Column, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import (
    axis_of,
    find_name,
    is_label,
    is_path,
    key,
    names_a_position,
    split_unit,
    sure_axis,
)


class NoPositions(InputError):
    pass


def find_column(table: Table, wanted: str | int, flag: str) -> int:
    """The index of the column with this name, or else this number."""
    name = str(wanted).strip()
    if name.isdecimal() and (isinstance(wanted, int) or name not in table.names):
        if 1 <= int(name) <= len(table.columns):
            return int(name) - 1
        if name not in table.names:
            raise InputError(f"{table.file} has no column {name}; give {flag} a number from 1 to {len(table.columns)}.")
    found = find_name(name, table.names)
    if len(found) > 1:
        raise InputError(
            f"{table.file} has several columns like {name!r} ({_listed(table, found)}); give {flag} a number."
        )
    if not found:
        names = [each for each in table.names if each][:40]
        remedy = suggest(name, names) if names else "give its number, since the file has no header"
        raise InputError(f"{table.file} has no column {name!r}; with {flag}, {remedy}.")
    return found[0]


def position_columns(table: Table, settings: ReadingSettings) -> tuple[int, int]:
    x = None if settings.x is None else find_column(table, settings.x, "--x")
    y = None if settings.y is None else find_column(table, settings.y, "--y")
    if x is not None and y is not None:
        if x == y:
            raise InputError(f"{table.file}: --x and --y both name {table.label(x)}; give two different columns.")
        return x, y
    is_sure = names_a_position([name for name in table.names if sure_axis(name)])
    axes = list(map(sure_axis if is_sure else axis_of, table.names))
    # With both pairs at hand, longitude and latitude say where on Earth the survey is, unless a projected CRS does.
    crs = table.crs or settings.crs
    planar_first = crs == LOCAL or (crs is not None and not is_geographic(crs))
    for east, north in [("x", "y"), ("lon", "lat")][:: 1 if planar_first else -1]:
        xs = [i for i, axis in enumerate(axes) if axis == east and i != y and _has_cells(table, i)]
        ys = [i for i, axis in enumerate(axes) if axis == north and i != x and _has_cells(table, i)]
        if (x is not None and axes[x] not in (east, None)) or (y is not None and axes[y] not in (north, None)):
            continue
        xs, ys = ([i for i in each if not is_path(table.names[i])] or each for each in (xs, ys))
        xs, ys = xs if x is None else [x], ys if y is None else [y]
        if len(xs) == len(ys) == 1:
            return xs[0], ys[0]
        if xs and ys:
            raise InputError(
                f"{table.file} has several coordinate columns ({_listed(table, xs + ys)}); choose with --x and --y."
            )
    if x is None and y is None:
        initials = [key(split_unit(name)[0]) for name in table.names]
        if initials.count("e") == initials.count("n") == 1:
            return initials.index("e"), initials.index("n")
        if not any(table.names) and len(filled := _filled(table)) in (2, 3):
            return filled[0], filled[1]
    raise NoPositions(
        f"{table.file} has no columns that are plainly coordinates among {_listed(table, _filled(table))}; "
        "name them with --x and --y, or give a table of the sites' positions with --sites."
    )


def value_column(
    table: Table, position: tuple[int, ...], taken: tuple[int, ...], settings: ReadingSettings
) -> int | None:
    """None if the file has no column that could be mapped. One that is `taken` or secondary comes last."""
    if isinstance(settings.value, str | int):
        index = find_column(table, settings.value, "--value")
        if index in position:
            raise InputError(f"{table.file}: {table.label(index)} is a coordinate; give --value another column.")
        return index
    candidates = _numeric_columns(table, position)
    others = {*taken, *(at for name in settings.secondary for at in find_name(name, table.names))}
    candidates = [index for index in candidates if index not in others] or candidates
    candidates = (
        table.with_role("value")[:1]
        or [index for index in candidates if key(split_unit(table.names[index])[0]) == "value"]
        or [index for index in candidates if headings.RESULT(table.names[index])]
        or [index for index in candidates if not _is_auxiliary(table.names[index])]
        or candidates
    )
    if len(candidates) > 1:
        raise InputError(
            f"{table.file} has several columns that could be mapped ({_listed(table, candidates)}); "
            "choose one with --value."
        )
    return candidates[0] if candidates else None


def is_result(column: Column) -> bool:
    """Whether a column holds the results of a long table, whatever they measure."""
    return column.role == "value" or headings.RESULT(column.name)


def measured_columns(table: Table, position: tuple[int, ...]) -> list[int]:
    """The columns of numbers that are measurements, and so may have a flag, a limit or a unit of their own."""
    names = {index: table.names[index] for index in _numeric_columns(table, position)}
    return [index for index, name in names.items() if not (_is_auxiliary(name) or headings.CIRCUMSTANCE(name))]


def _numeric_columns(table: Table, position: tuple[int, ...]) -> list[int]:
    headed = any(table.names)
    return [
        index
        for index, column in enumerate(table.columns)
        if index not in position and not column.joined and not axis_of(column.name) and not is_label(column.name)
        and column.role in (None, "value")
        # pandas and R write their row numbers as a first column with no name.
        and not (headed and index == 0 and not column.name)
        and could_be_measured(column)
    ]  # fmt: skip


def _is_auxiliary(name: str) -> bool:
    """Whether a column says where, when or how well something was measured."""
    kinds = (headings.SITE, headings.DATE, headings.UNIT, headings.QUALIFIER, headings.QUANTITY)
    name = split_unit(name)[0]
    return headings.LIMIT(name) or (len(key(name)) > 2 and any(kind(name) for kind in kinds))  # Q is a flow, Nd a metal


def _has_cells(table: Table, index: int) -> bool:
    column = table.columns[index]
    return any(column.cell(row) for row in range(0, len(table.lines), len(table.lines) // 1000 + 1))


def _filled(table: Table) -> list[int]:
    return [index for index, name in enumerate(table.names) if name or _has_cells(table, index)]


def _listed(table: Table, indices: list[int]) -> str:
    listed = [f"{index + 1}: {table.names[index][:40] or 'no name'}" for index in indices]
    return ", ".join(listed[:30]) + (f" and {len(listed) - 30} more" if len(listed) > 30 else "")
