"""Excel and OpenDocument workbooks."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from krigeflow.errors import InputError
from krigeflow.settings_group import suggest
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.limits import check_unpacked
from krigeflow.survey.files.unpacking import ARCHIVE_ERRORS
from krigeflow.survey.formats.sheet_sizes import SheetSize, of_ods, of_xlsx
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table, mixed_column, spell
from krigeflow.survey.text.layout import EMPTY_COLUMNS, HEAD, Layout, find_layout
from krigeflow.survey.text.names import find_name, names_a_position

_SIGN_IN_A_FORMAT = rb'(?:formatCode="(?:[^"]*;)?|<number:text>)(?:&quot;|[\\ ]|\[\w+\])*&[lg]t;'


def read(path: str, settings: ReadingSettings) -> Table:
    with refusing_damage(path, CalamineError, ParseError, KeyError, *ARCHIVE_ERRORS), Path(path).open("rb") as file:
        sizes, properties = _look_inside(path, settings) if zipfile.is_zipfile(file) else ({}, b"")
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        name, layout, remarks = _choose_sheet(path, book, sizes, settings)
        rows = _rows(book, name)
        if re.search(_SIGN_IN_A_FORMAT, properties):
            _add_signs(rows, file, name)
    filled = [
        at for at in range(layout.start, len(rows)) if any(cell != "" and spell(cell).strip() for cell in rows[at])
    ]
    columns = [
        mixed_column(layout.name(column), [rows[index][column] for index in filled], layout.unit(column))
        for column in range(len(rows[0]))
    ]
    lines, remarks = np.array(filled, dtype=np.int64) + 1, layout.warnings + remarks
    from_1904 = bool(re.search(rb"date1904=.(1|true)", properties))  # calamine allows for it only in formatted dates
    return Table(path, tuple(columns), lines, warnings=remarks, header=layout.header, counts_from_1904=from_1904)


def _look_inside(path: str, settings: ReadingSettings) -> tuple[dict[str, SheetSize], bytes]:
    """The size of each sheet; and the workbook's properties and formats, as XML."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(each.file_size for each in archive.infolist()), settings)
        parts = set(archive.namelist())
        if "content.xml" in parts:  # all its sheets are loaded as it is opened
            for name, size in of_ods(archive).items():
                size.check(f"Sheet {name!r} of {path}", settings)
            if re.search(_SIGN_IN_A_FORMAT, b"".join(map(archive.read, parts & {"content.xml", "styles.xml"}))):
                raise InputError(f"{path} shows < or > by the format of its cells; save it as .xlsx or CSV.")
        sizes = of_xlsx(archive) if "xl/workbook.xml" in parts else {}
        return sizes, b"".join(map(archive.read, parts & {"xl/workbook.xml", "xl/styles.xml"}))


def _add_signs(rows: list[list[Any]], file: IO[bytes], name: str) -> None:
    """A laboratory may store 25 and show it as <25. calamine does not see formats."""
    import openpyxl  # type: ignore[import-untyped]

    with warnings.catch_warnings(action="ignore"):
        (sheet := openpyxl.load_workbook(file, read_only=True, data_only=True)[name]).reset_dimensions()
        for row, cells in zip(rows, sheet.iter_rows(max_col=len(rows[0])), strict=False):
            for at in (at for at, cell in enumerate(cells) if type(cell.value) in (int, float)):
                # A second section is for negative numbers, and shows them without their minus.
                number, sections = cells[at].value, cells[at].number_format.split(";")
                is_second = number < 0 and len(sections) > 1
                if sign := re.match(r'(?:["\\ ]|\[\w+\])*([<>])', sections[is_second]):
                    row[at] = f"{sign[1]}{-number if is_second else number:.12e}"


def _rows(book: CalamineWorkbook, name: str, count: int | None = None) -> list[list[Any]]:
    sheet = book.get_sheet_by_name(name)
    # From cell A1, so that row and column numbers are those that the owner sees.
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, nrows=count) if sheet.height else []
    used = bytes(column.count("") < len(column) for column in zip(*rows[:HEAD], strict=True))
    width = used.find(bytes(EMPTY_COLUMNS), max(used.find(1), 0))
    return rows if width < 0 else [row[:width] for row in rows]


def _choose_sheet(
    path: str, book: CalamineWorkbook, sizes: dict[str, SheetSize], settings: ReadingSettings
) -> tuple[str, Layout, tuple[str, ...]]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if settings.sheet is not None:
        names = [_named(path, str(settings.sheet), [sheet.name for sheet in sheets])]
    for name in sizes.keys() & names:
        sizes[name].check(f"Sheet {name!r} of {path}" + ", which --sheet can pass over," * (len(names) > 1), settings)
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
