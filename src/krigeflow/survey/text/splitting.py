"""The lines under a header, cut into cells."""

import csv
import io
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.csv

from krigeflow.arrays import Bools, Ints
from krigeflow.errors import InputError
from krigeflow.survey.table import Cells
from krigeflow.survey.text.layout import Layout, is_comment
from krigeflow.survey.text.spellings import COMMENT, count_numbers, is_missing, is_number

_BATCH = 100_000  # rows that are held as Python strings, which take ten times the memory of their text


@dataclass(frozen=True, eq=False)
class Body:
    cells: list[Cells]
    lines: Ints
    misaligned: Bools
    """Rows whose cells may have slipped into the wrong columns."""
    short: Bools
    """Rows that were filled out with empty cells."""


def split_body(path: str, text: str, separator: str, layout: Layout) -> Body:
    body = "".join(text.split("\n", layout.start)[layout.start :]).rstrip("\n")
    if separator == " ":
        body = _single_spaced(body)
    return _split_regular(body, separator, layout) or _split_ragged(path, body, separator, layout)


def _single_spaced(body: str) -> str:
    body = body.replace("\t", " ")
    while "  " in body:
        body = body.replace("  ", " ")
    return body.replace("\n ", "\n").replace(" \n", "\n").replace("< ", "<").replace("> ", ">").strip(" ")


def _split_regular(body: str, separator: str, layout: Layout) -> Body | None:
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
    none = np.zeros(len(table), dtype=bool)
    return Body([column.combine_chunks() for column in table.columns], lines, none, none)


def _split_ragged(path: str, body: str, separator: str, layout: Layout) -> Body:
    width = layout.width
    reader = csv.reader(
        (found[0] for found in re.finditer(r".*\n|.+", body)), delimiter=separator, skipinitialspace=True
    )
    columns: list[list[str]] = [[] for _ in range(width)]
    lines, misaligned, short = [], [], []
    model: list[str] = []
    batches = []
    line = layout.start + 1
    for row in reader:
        end = layout.start + reader.line_num
        if end > line:
            _refuse_open_quote(path, line, row, separator, width)
        fits = len(row) == width or _fits(row[: 2 * width + 9], model, width, separator)
        if not model and len(row) == width and count_numbers(row) >= 2:
            model = row
        if len(row) > width and any(row[width:]):
            row = [*row[: width - 1], separator.join(row[width - 1 :])]
        for column, cell in zip(columns, row + [""] * (width - len(row)), strict=False):
            column.append(cell)
        lines.append(line)
        misaligned.append(not fits)
        short.append(fits and len(row) < width and not is_comment(row) and count_numbers(row) >= 2)
        line = end + 1
        if len(lines) % _BATCH == 0:
            batches.append([pa.array(column, pa.string()) for column in columns])
            columns = [[] for _ in range(width)]
    batches.append([pa.array(column, pa.string()) for column in columns])
    cells = [pa.concat_arrays(parts) for parts in zip(*batches, strict=True)]
    return Body(cells, np.array(lines, dtype=np.int64), np.array(misaligned, dtype=bool), np.array(short, dtype=bool))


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
