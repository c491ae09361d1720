"""Text on its way into a CSV."""

import math
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from krigeflow.survey.table import Cells, matches
from krigeflow.survey.text.spellings import COMMA, POINT


def as_text(cells: Cells) -> Cells:
    """Cells that a spreadsheet would run as formulas get a leading apostrophe. Signed numbers do not."""
    formulas = matches(cells, r"(?s)(?:\s*[-+=@]|[\t\r]).*") & ~matches(cells, rf" *(?:{POINT}|{COMMA}|-) *")
    return pc.if_else(formulas, pc.binary_join_element_wise("'", cells, ""), cells)


def csv_lines(columns: list[Cells]) -> str:
    """Rows of a CSV from columns of text, quoted only where they must be."""
    quoted = []
    for cells in map(as_text, columns):
        # A spreadsheet set to semicolons or tabs would otherwise start a new cell, and so a formula, within the text.
        wrapped = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
        quoted.append(pc.if_else(pc.match_substring_regex(cells, '[",;\t\r\n]'), wrapped, cells))
    return "\n".join(pc.binary_join_element_wise(*quoted, ",").to_pylist()) + "\n"


def as_csv(table: Any, digits: int = 12) -> str:
    """Of a DataFrame. A missing number is an empty cell."""

    def cells(column: Any) -> Iterable[str]:
        if column.dtype != float:
            return map(str, column.tolist())
        return ("" if math.isnan(each) else f"{each:.{digits}g}" for each in column.tolist())

    return csv_lines([pa.array([name, *cells(column)], pa.string()) for name, column in table.items()])


def as_given(column: Any) -> Any:
    """A pandas column that was read from such a CSV, without the apostrophes that `as_text` added."""
    return column.str.replace(r"^'(\s*[-+=@]|[\t\r])", r"\1", regex=True)
