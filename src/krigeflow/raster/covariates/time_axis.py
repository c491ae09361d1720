"""The time axis of a NetCDF variable."""

from typing import Any

import numpy as np

from krigeflow.arrays import Dates
from krigeflow.errors import InputError

_SECONDS = {"Y": 365 * 86_400, "M": 30 * 86_400, "D": 86_400, "h": 3600, "m": 60, "s": 1}


def dates_of(raster: Any, path: str) -> Dates | None:
    """Of each band; None unless time is the one further axis, with several steps."""
    tags = raster.tags()
    axes = tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",")
    times = [axis for axis in axes if " since " in tags.get(f"{axis}#units", "")]
    steps = tags[f"NETCDF_DIM_{times[0]}_VALUES"].strip("{}").split(",") if times else []
    if not 1 < len(steps) == raster.count:
        return None
    from xarray.coding.times import decode_cf_datetime

    try:
        units, calendar = tags[f"{times[0]}#units"], tags.get(f"{times[0]}#calendar")
        return np.asarray(
            decode_cf_datetime(np.array(steps, float), units, calendar, use_cftime=False), "datetime64[s]"
        )
    except (ValueError, OverflowError):
        raise InputError(f"{path} has times that are no ordinary dates; save it with the standard calendar.") from None


def step_on(dates: Dates, date: np.datetime64) -> int | None:
    """A daily step stands for its whole day, whether it is stamped at midnight or at noon; and so on."""
    step = np.median(np.diff(np.unique(dates))) / np.timedelta64(1, "s") if np.ptp(dates) else 1.0
    unit, length = next(pair for pair in _SECONDS.items() if pair[1] <= 1.1 * step)
    since = (date.astype(f"datetime64[{unit}]") - dates.astype(f"datetime64[{unit}]")).astype(np.int64)
    holding = np.flatnonzero((since >= 0) & (since < max(round(step / length), 1)))
    return int(holding[since[holding].argmin()]) if len(holding) else None
