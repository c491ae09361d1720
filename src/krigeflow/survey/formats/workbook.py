"""Excel and OpenDocument workbooks."""

import re
import zipfile
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from krigeflow.errors import InputError
from krigeflow.settings_group import suggest
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.limits import check_cells, check_unpacked
from krigeflow.survey.files.unpacking import ARCHIVE_ERRORS, BLOCK
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table, mixed_column, spell
from krigeflow.survey.text.layout import HEAD, Layout, find_layout
from krigeflow.survey.text.names import find_name, names_a_position

_BYTES_PER_CELL = 40  # calamine holds every cell up to the last one that is filled, and Python points to each


def read(path: str, settings: ReadingSettings) -> Table:
    with refusing_damage(path, CalamineError, *ARCHIVE_ERRORS), Path(path).open("rb") as file:
        from_1904 = False
        if zipfile.is_zipfile(file):
            _check_archive(path, settings)
            from_1904 = _counts_from_1904(path)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        name, layout, warnings = _choose_sheet(path, book, settings)
        rows = _rows(book, name)
    filled = [index for index in range(layout.start, len(rows)) if any(spell(cell).strip() for cell in rows[index])]
    columns = [
        mixed_column(layout.name(column), [rows[index][column] for index in filled], layout.unit(column))
        for column in range(len(rows[0]))
    ]
    lines, warnings = np.array(filled, dtype=np.int64) + 1, layout.warnings + warnings
    return Table(path, tuple(columns), lines, warnings=warnings, header=layout.header, counts_from_1904=from_1904)


def _counts_from_1904(path: str) -> bool:
    """calamine allows for it in cells that have a date's format, but not in bare numbers."""
    with zipfile.ZipFile(path) as archive:
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return bool(re.search(rb"date1904=.(1|true)", book))


def _check_archive(path: str, settings: ReadingSettings) -> None:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, Path(path).stat().st_size, sum(each.file_size for each in archive.infolist()), settings)
        for name in (name for name in archive.namelist() if name.endswith(".xml")):
            rows, columns = 0, set[bytes]()
            with archive.open(name) as part:  # reading it through also proves its stated size
                while block := part.read(BLOCK):
                    if filled := re.findall(rb'<c r="([A-Z]{1,3})(\d+)"[^/>]*>', block):
                        rows, columns = max(rows, int(filled[-1][1])), columns | {letters for letters, _ in filled}
            width = max((reduce(lambda n, letter: 26 * n + letter - 64, each, 0) for each in columns), default=0)
            check_cells(path, rows * width, settings, _BYTES_PER_CELL)


def _rows(book: CalamineWorkbook, name: str, count: int | None = None) -> list[list[Any]]:
    sheet = book.get_sheet_by_name(name)
    # From cell A1, so that row and column numbers are those that the owner sees.
    return sheet.to_python(skip_empty_area=False, nrows=count) if sheet.height else []


def _choose_sheet(path: str, book: CalamineWorkbook, settings: ReadingSettings) -> tuple[str, Layout, tuple[str, ...]]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if settings.sheet is not None:
        names = [_named(path, str(settings.sheet), [sheet.name for sheet in sheets])]
    heads = {name: [[spell(cell) for cell in row] for row in _rows(book, name, HEAD)] for name in names}
    tables = {name: layout for name, head in heads.items() if (layout := find_layout(head, settings))}
    if not tables:
        raise InputError(f"{path} has no table of numbers in {', '.join(names)}; name the right sheet with --sheet.")
    # With a table of sites, the results are the sheet that has no positions.
    located = [name for name, each in tables.items() if names_a_position(list(each.names)) != bool(settings.sites)]
    located = located or list(tables)
    if len(located) > 1:
        raise InputError(f"{path} has tables in several sheets ({', '.join(located)}); choose one with --sheet.")
    warning = f"only sheet {located[0]!r} was read, as no other names its coordinates; choose with --sheet"
    return located[0], tables[located[0]], (warning,) if len(tables) > 1 and not settings.sites else ()


def _named(path: str, wanted: str, names: list[str]) -> str:
    if wanted not in names and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    if len(found := find_name(wanted, names)) == 1:
        return names[found[0]]
    raise InputError(f"{path} has no sheet {wanted!r}; with --sheet, {suggest(wanted, names)}.")
