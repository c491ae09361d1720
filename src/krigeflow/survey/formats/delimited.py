"""Delimited text, XYZ and GSLIB."""

import csv
import re
from dataclasses import replace

import numpy as np

from krigeflow.arrays import Ints
from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.limits import check_cells
from krigeflow.survey.files.sidecars import sidecars
from krigeflow.survey.numbers.numerals import could_be_measured
from krigeflow.survey.positions.crs import stated_crs
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Cells, Column, Table, matches
from krigeflow.survey.text.decoding import read_text
from krigeflow.survey.text.gslib import aligned_names, gslib_layout
from krigeflow.survey.text.layout import EMPTY_COLUMNS, HEAD, Layout, find_layout
from krigeflow.survey.text.names import is_label
from krigeflow.survey.text.separators import find_separator, split
from krigeflow.survey.text.spellings import count_numbers
from krigeflow.survey.text.splitting import split_body

_MISALIGNED = "its cells do not line up with the columns"
_LINE = 2_000_000  # characters
_COLUMNS = 16_384  # as in a spreadsheet
_HEAD_SIZE = 500_000  # characters that are searched for the header


def read(path: str, settings: ReadingSettings) -> Table:
    text = _unpadded(read_text(path, settings.encoding))
    if any(text.find("\n", at, at + _LINE) < 0 for at in range(0, len(text) - _LINE, _LINE)):
        raise InputError(f"{path} has a line of over {_LINE:,} characters, so it is no table; check its line ends.")
    with refusing_damage(path, csv.Error):
        text, separator, layout = _study_head(path, text, settings)
        if layout.width > _COLUMNS:
            raise InputError(f"{path} has over {_COLUMNS:,} columns, so it is no table; check its line ends.")
        check_cells(path, layout.width * text.count("\n"), settings)
        body = split_body(path, text, separator, layout)
    rows = _rows_of_data(body.cells, len(body.lines))
    columns = [Column(layout.name(at), cells.take(rows), layout.unit(at)) for at, cells in enumerate(body.cells)]
    slipped = body.lines[body.misaligned]
    if len(slipped) > max(1, 0.2 * len(rows)) or 0 < len(slipped) == len(rows):
        raise InputError(
            f"{path} has {layout.width} columns, but line {slipped[0]} and {len(slipped) - 1:,} more do not; "
            "quote cells that hold the separator and write NA in empty ones, or give --set reading.separator=C."
        )
    warnings = layout.warnings
    if body.short.any() and could_be_measured(columns[-1]) and not is_label(columns[-1].name):
        warnings += (
            f"rows with too few cells, from line {body.lines[body.short][0]}, were taken to lack their last ones; "
            "if they lack others, add the separators",
        )
    crs = next((stated_crs(str(prj), read_text(str(prj), None)) for prj in sidecars(path)), None)
    faults = {_MISALIGNED: body.misaligned[rows]}
    lines, header = body.lines[rows], layout.header
    return Table(path, tuple(columns), lines, crs, separator=separator, faults=faults, warnings=warnings, header=header)


def _unpadded(text: str) -> str:
    """Without the empty columns that a spreadsheet saves up to a stray cell, but for one."""
    runs = [re.search(rf"([,;\t|])\1{{{EMPTY_COLUMNS},}}", line) for line in _head(text) if line]
    padding = min((run[0] if run else "" for run in runs), key=len, default="")
    return text.replace(padding, padding[0]) if padding else text


def _study_head(path: str, text: str, settings: ReadingSettings) -> tuple[str, str, Layout]:
    separator = settings.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's own hint
        separator, text = separator or declared[1], text[declared.end() :]
    head = _head(text)
    if all(re.fullmatch(r'"(?:[^"]|"")*"|', line) for line in head):  # a CSV that a spreadsheet took for one column
        text = re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
        head = _head(text)
    if layout := gslib_layout(head):
        return text, separator or find_separator(head[layout.start :]), layout
    separator = separator or find_separator(head)
    if _has_row_names(head, separator):
        head[0] = '"row"' + separator + head[0]
    layout = find_layout(_head_rows(head, separator), settings, spaced=separator == " ")
    if layout is None:
        raise InputError(
            f"{path} has no table of numbers in its first {HEAD} lines; check that it is a survey, "
            "or name its separator with --set reading.separator=C."
        )
    if not layout.names and separator == " ":
        layout = replace(layout, names=aligned_names(head[: layout.start], layout.width))
    return text, separator, _with_legend(layout, "\n".join(head[: layout.start - 1]))


def _with_legend(layout: Layout, above: str) -> Layout:
    """Weather services explain each column above the table, as in `TG : mean temperature in 0.1 C`."""
    legend = dict(re.findall(r"(?m)(\w+) *[:=] .*?\bin (0[.,]0*1 ?[^()\n;,]*)", above[:20_000]))
    units = [layout.unit(at) or legend.get(layout.name(at), "") for at in range(layout.width)]
    return replace(layout, units=tuple(units))


def _head(text: str) -> list[str]:
    """The first lines: fewer of them if they are long."""
    lines = text[: 6 * _LINE].split("\n", HEAD)[:HEAD]
    return lines[: max(5, int(np.searchsorted(np.cumsum([len(line) for line in lines]), _HEAD_SIZE)))]


def _has_row_names(head: list[str], separator: str) -> bool:
    """R's write.table quotes a name for each row, and gives that column no header."""
    lines = [line for line in head[:20] if line]
    widths = [len(split(line, separator)) for line in lines]
    quoted = all(line.startswith('"') for line in lines)
    return quoted and len(lines) > 1 and widths[0] > 1 and set(widths[1:]) == {widths[0] + 1}


def _head_rows(head: list[str], separator: str) -> list[list[str]]:
    """One row for each line. A name wrapped over lines within quotes is joined up on the last of them."""
    rows = [split(line, separator) for line in head]
    odd = [index for index, line in enumerate(head) if line.count('"') % 2]
    for opens, closes in zip(odd[::2], odd[1::2], strict=False):
        if closes - opens <= 20 and all(count_numbers(row) < 2 for row in rows[: closes + 1][opens:]):
            rows[opens : closes + 1] = [[]] * (closes - opens) + [split(" ".join(head[opens : closes + 1]), separator)]
    return rows


def _rows_of_data(cells: list[Cells], count: int) -> Ints:
    """The rows that are not empty."""
    empty = np.arange(count)
    for column in cells:
        empty = empty[matches(column.take(empty), r"\s*")]
    return np.delete(np.arange(count), empty)
