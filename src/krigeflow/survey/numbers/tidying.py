"""Cells made plain enough to be read as numbers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from krigeflow.survey.table import Cells, Column, matches
from krigeflow.survey.text.spellings import MINUS, SPACE

_REWRITES = (
    (MINUS, "-"),
    (SPACE, " "),
    ("[\u200b\u200e\u200f]", ""),
    ("’", "'"),
    (r"^(?:'|=\"?)(.*?)[\"']?$", r"\1"),  # a spreadsheet's ways to keep a number as text
    (r"^\s*([+-]) +", r"\1"),
)


def sample(column: Column) -> Column:
    return column.take(np.arange(0, len(column.cells), len(column.cells) // 5000 + 1))


def tidy(column: Column) -> Cells:
    """The cells that are still text, with typographic signs and spaces made plain."""
    text = pc.utf8_trim_whitespace(column.text())
    if column.stored is not None:
        text = pc.if_else(np.isnan(column.stored), text, "")
    odd = ~matches(text, r"[-+]?[\d.,]*")
    if odd.any():
        cells = text.filter(odd)
        # Full-width digits only: the same normalisation would turn 10² into 102.
        cells = pc.if_else(matches(cells, "[ -~\uff01-\uff5e]*"), pc.utf8_normalize(cells, "NFKC"), cells)
        for pattern, replacement in _REWRITES:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        text = pc.replace_with_mask(text, pa.array(odd), pc.utf8_trim_whitespace(cells))
    return text
