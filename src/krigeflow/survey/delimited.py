"""Delimited text, XYZ and GSLIB."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from krigeflow.arrays import Bools, Ints
from krigeflow.errors import InputError
from krigeflow.survey.crs import stated_crs
from krigeflow.survey.decoding import read_text
from krigeflow.survey.formats import refusing_damage
from krigeflow.survey.gslib import aligned_names, gslib_layout
from krigeflow.survey.layout import HEAD, Layout, find_layout, is_comment
from krigeflow.survey.separators import find_separator, split
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.sources import sidecars
from krigeflow.survey.spellings import COMMENT, count_numbers, is_missing, is_number
from krigeflow.survey.table import Cells, Column, Table, matches

_MISALIGNED = "its cells do not line up with the columns"


def read(path: str, settings: ReadingSettings) -> Table:
    text = read_text(path, settings.encoding)
    with refusing_damage(path, csv.Error):
        text, separator, layout = _study_head(path, text, settings)
        body = "".join(text.split("\n", layout.start)[layout.start :]).rstrip("\n")
        if separator == " ":
            body = _single_spaced(body)
        cells, lines, misaligned = _split_regular(body, separator, layout) or _split_ragged(
            path, body, separator, layout
        )
    columns = [Column(layout.name(index), each, layout.unit(index)) for index, each in enumerate(cells)]
    rows = _rows_of_data(cells, len(lines))
    if misaligned[rows].sum() > max(1, 0.2 * len(rows)):
        raise InputError(
            f"{path} has {layout.width} columns, but line {lines[misaligned][0]} and {misaligned.sum() - 1:,} more do "
            "not; quote cells that hold the separator and write NA in empty ones, or give --set reading.separator=C."
        )
    crs = next((stated_crs(str(prj), read_text(str(prj), None)) for prj in sidecars(Path(path))), None)
    faults = {_MISALIGNED: misaligned[rows]}
    return Table(path, tuple(c.take(rows) for c in columns), lines[rows], crs, None, separator, faults, layout.doubts)


def _study_head(path: str, text: str, settings: ReadingSettings) -> tuple[str, str, Layout]:
    separator = settings.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's own hint
        separator, text = separator or declared[1], text[declared.end() :]
    head = text.split("\n", HEAD)[:HEAD]
    if all(re.fullmatch(r'"(?:[^"]|"")*"|', line) for line in head):  # a CSV that a spreadsheet took for one column
        text = re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
        head = text.split("\n", HEAD)[:HEAD]
    if layout := gslib_layout(head):
        return text, separator or find_separator(head[layout.start :]), layout
    separator = separator or find_separator(head)
    layout = find_layout(_head_rows(head, separator), settings, spaced=separator == " ")
    if layout is None:
        raise InputError(
            f"{path} has no table of numbers in its first {HEAD} lines; check that it is a survey, "
            "or name its separator with --set reading.separator=C."
        )
    if not layout.names and separator == " ":
        layout = replace(layout, names=aligned_names(head[: layout.start], layout.width))
    return text, separator, layout


def _head_rows(head: list[str], separator: str) -> list[list[str]]:
    """One row for each line. A name wrapped over lines within quotes is joined up on the last of them."""
    rows = [split(line, separator) for line in head]
    odd = [index for index, line in enumerate(head) if line.count('"') % 2]
    for opens, closes in zip(odd[::2], odd[1::2], strict=False):
        if closes - opens <= 20 and all(count_numbers(row) < 2 for row in rows[: closes + 1][opens:]):
            rows[opens : closes + 1] = [[]] * (closes - opens) + [split(" ".join(head[opens : closes + 1]), separator)]
    return rows


def _single_spaced(body: str) -> str:
    body = body.replace("\t", " ")
    while "  " in body:
        body = body.replace("  ", " ")
    return body.replace("\n ", "\n").replace(" \n", "\n").replace("< ", "<").replace("> ", ">").strip(" ")


def _split_regular(body: str, separator: str, layout: Layout) -> tuple[list[Cells], Ints, Bools] | None:
    """The quick way, for files in which every line is one row of the right width."""
    names = [str(index) for index in range(layout.width)]
    if separator + ' "' in body:
        return None
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(body.encode() + b"\n"),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != body.count("\n") + 1:
        return None
    lines = np.arange(len(table)) + layout.start + 1
    return [column.combine_chunks() for column in table.columns], lines, np.zeros(len(table), dtype=bool)


def _split_ragged(path: str, body: str, separator: str, layout: Layout) -> tuple[list[Cells], Ints, Bools]:
    width = layout.width
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True)
    columns: list[list[str]] = [[] for _ in range(width)]
    lines, misaligned = [], []
    model: list[str] = []
    line = layout.start + 1
    for row in reader:
        end = layout.start + reader.line_num
        if end > line:
            _refuse_open_quote(path, line, row, separator, width)
        fits = len(row) == width or _fits(row, model, width, separator)
        if not model and len(row) == width and count_numbers(row) >= 2:
            model = row
        if len(row) > width and any(row[width:]):
            row = [*row[: width - 1], separator.join(row[width - 1 :])]
        for column, cell in zip(columns, row + [""] * (width - len(row)), strict=False):
            column.append(cell)
        lines.append(line)
        misaligned.append(not fits)
        line = end + 1
    cells = [pa.array(column, pa.string()) for column in columns]
    return cells, np.array(lines, dtype=np.int64), np.array(misaligned, dtype=bool)


def _fits(row: list[str], model: list[str], width: int, separator: str) -> bool:
    """Whether a row of the wrong width still has its cells under the right names."""
    if is_comment(row) or count_numbers(row) < 2:
        return True  # no position can come of it
    if len(row) < width:
        # Between spaces there is no telling which cell is absent, unless it can only be a closing remark.
        return separator != " " or (bool(model) and not count_numbers(model[len(row) :]))
    extra = [cell for cell in row[width:] if cell.strip()]
    if not extra or re.match(COMMENT, extra[0].strip()):
        return True
    shifted = any(is_number(a) != is_number(b) and not is_missing(a) for a, b in zip(row, model, strict=False))
    return not shifted and not is_number(row[width - 1]) and not count_numbers(extra)


def _refuse_open_quote(path: str, line: int, row: list[str], separator: str, width: int) -> None:
    swallowed = [part.split(separator) for cell in row for part in cell.split("\n")[1:]]
    if any(len(cells) >= width - 1 and count_numbers(cells) >= 2 for cells in swallowed):
        raise InputError(f"{path} opens a quote on line {line} that swallows the rows below it; close or remove it.")


def _rows_of_data(cells: list[Cells], count: int) -> Ints:
    """The rows that are not empty."""
    empty = np.arange(count)
    for column in cells:
        empty = empty[matches(column.take(empty), r"\s*")]
    return np.delete(np.arange(count), empty)
