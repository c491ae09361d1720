"""How far each sheet of a workbook reaches. calamine holds every cell up to the last one that is filled."""

import re
from dataclasses import dataclass
from functools import reduce
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from krigeflow.errors import InputError
from krigeflow.survey.files.limits import check_cells
from krigeflow.survey.files.unpacking import BLOCK
from krigeflow.survey.settings import ReadingSettings

_BYTES_PER_CELL = 40  # calamine's own, and Python's pointer to it
_EMPTY_CELLS, _EMPTY_PER_FILLED = 5_000_000, 50  # a sheet may have either
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class SheetSize:
    rows: int = 0
    columns: int = 0
    filled: int = 0  # cells

    def check(self, sheet: str, settings: ReadingSettings) -> None:
        if self.rows * self.columns > max(_EMPTY_CELLS, _EMPTY_PER_FILLED * self.filled):
            raise InputError(
                f"{sheet} has only {self.filled:,} filled cells, but reaches to row {self.rows:,} and column "
                f"{self.columns:,}; delete the stray cells beyond its table."
            )
        check_cells(sheet, self.rows * self.columns, settings, _BYTES_PER_CELL)


def of_xlsx(archive: ZipFile) -> dict[str, SheetSize]:
    book, links = (
        ElementTree.parse(archive.open(f"xl/{name}")) for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    parts = {link.get("Id"): "xl/" + re.sub("^/?xl/", "", link.get("Target", "")) for link in links.iter()}
    sizes = {}
    for sheet in book.iterfind(".//{*}sheet"):
        part = parts.get(next((link for name, link in sheet.items() if name.endswith("}id")), ""))
        if part in archive.namelist():
            sizes[sheet.get("name", "")] = _of_part(archive.open(str(part)))
    return sizes


def _of_part(part: IO[bytes]) -> SheetSize:
    size = SheetSize()
    while block := part.read(BLOCK):
        if filled := re.findall(rb'<c r="([A-Z]{1,3})(\d+)"[^/>]*>', block):
            last = max({letters for letters, _ in filled}, key=lambda letters: (len(letters), letters))
            size.columns = max(size.columns, reduce(lambda number, letter: 26 * number + letter - 64, last, 0))
            size.rows, size.filled = max(size.rows, int(filled[-1][1])), size.filled + len(filled)
    return size


def of_ods(archive: ZipFile) -> dict[str, SheetSize]:
    sizes, size, row = {}, SheetSize(), 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_ODS}table-row":
            row, column = row + int(element.get(f"{_ODS}number-rows-repeated", 1)), 0
            for cell in element:
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                if len(cell) or any(name.endswith("value-type") for name in cell.attrib):
                    size = SheetSize(row, max(size.columns, column), size.filled + 1)
            element.clear()
        elif element.tag == f"{_ODS}table":
            sizes[element.get(f"{_ODS}name", "")], size, row = size, SheetSize(), 0
    return sizes
