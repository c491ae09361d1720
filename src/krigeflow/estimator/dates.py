"""A caller's dates."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from krigeflow.arrays import Dates
from krigeflow.errors import InputError


def as_dates(given: ArrayLike, name: str, count: int, local: bool = False) -> Dates:
    """`count` dates in UTC, from one or from that many: datetime64, datetimes, or text such as 2025-03-31.

    With `local`, a time keeps its own clock and its zone is dropped, as when a survey is read.
    """
    cells = pd.Series(np.ravel(given))
    if pd.api.types.is_numeric_dtype(cells):
        raise InputError(f"{name} holds numbers, which could be days or years; give dates such as '2025-03-31'.")
    if local and not pd.api.types.is_datetime64_dtype(cells):
        cells = cells.astype(str).str.replace(r"(:\d\d(?:\.\d+)?) ?(?:Z|[+-]\d\d(?::?\d\d)?)$", r"\1", regex=True)
    dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None)
    if dates.isna().any():
        row = int(dates.isna().argmax())
        raise InputError(
            f"{name} holds {cells[row]!r} in row {row}, which is no date; give dates such as '2025-03-31'."
        )
    if len(dates) not in (1, count):
        raise InputError(f"{name} holds {len(dates):,} dates; give one{f', or {count:,}' * (count != 1)}.")
    return np.broadcast_to(dates.to_numpy("datetime64[s]"), count).copy()
