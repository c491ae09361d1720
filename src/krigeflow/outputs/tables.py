"""A table of results as CSV."""

from typing import Any

import numpy as np
import pyarrow as pa

from krigeflow.survey.text.export import csv_lines


def as_csv(table: Any) -> str:
    """Of a DataFrame. A missing number is an empty cell."""
    columns = [
        [name, *(("" if np.isnan(each) else f"{each:.10g}") if column.dtype == float else str(each) for each in column)]
        for name, column in table.items()
    ]
    return csv_lines([pa.array(column, pa.string()) for column in columns])
