"""The arguments of `fit`, as what was measured of the mapped variable and of each secondary one."""

from typing import Any
from warnings import warn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import DataConversionWarning

from krigeflow.arrays import Bools, Floats, as_points, finite
from krigeflow.errors import InputError
from krigeflow.estimator.censored import as_sides
from krigeflow.estimator.dates import as_dates
from krigeflow.model.secondary import MAX_SECONDARY
from krigeflow.observations.binomial import Binomial
from krigeflow.observations.counted import Counted
from krigeflow.observations.interval import as_reported
from krigeflow.observations.normal import Normal
from krigeflow.observations.observation import Observation
from krigeflow.observations.poisson import Poisson
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.survey.rows.depths import as_metres
from krigeflow.survey.values.counts import faults


def as_depths(given: ArrayLike, count: int, with_units: bool = False) -> Floats:
    """`count` depths, from one or from that many. `with_units` takes text such as `30cm`, and gives metres."""
    if with_units and np.asarray(given).dtype.kind in "UO":
        given = [as_metres(each) for each in np.ravel(given).tolist()]
    depths = np.ravel(finite(given, "depths"))
    if len(depths) not in (1, count):
        raise InputError(f"depths holds {len(depths):,} numbers; give one{f', or {count:,}' * (count != 1)}.")
    return np.broadcast_to(depths, count).copy()


def as_readings(
    places: Places,
    y: ArrayLike,
    dates: ArrayLike | None,
    censored: ArrayLike | None,
    depths: Floats | None,
    secondary: Any,
    errors: ArrayLike | None,
) -> tuple[Readings, dict[str, Readings]]:
    """With secondary variables, each has the rows where it is not NaN."""
    if np.asarray(y, object).shape[1:] == (1,):
        warn("A column-vector y was passed when a 1d array was expected.", DataConversionWarning, stacklevel=4)
    count, columns = len(places), {} if secondary is None else _columns(secondary, len(places))
    known = np.ravel(~pd.isna(np.asarray(y))) if columns else np.ones(count, bool)
    if len(known) != count:
        raise InputError(f"X has {count:,} rows but y has {len(known):,} values; give one for each row.")
    _, values = as_points(places.coords[known], np.ravel(np.asarray(y))[known] if columns else y)
    when, sides = None if dates is None else as_dates(dates, "dates", count), as_sides(censored, count)

    def readings(where: Places, rows: Bools, observation: Observation) -> Readings:
        dated, deep = None if when is None else when[rows], None if depths is None else depths[rows]
        return Readings.of(where.take(rows), observation, dated, deep)

    others = {}
    for name, column in columns.items():
        if np.ptp(values) and np.array_equal(column[known], values):
            raise InputError(f"The secondary variable {name} is y itself; leave it out.")
        rows = ~np.isnan(column)
        others[name] = readings(Places.at(places.coords), rows, Normal.of(column[rows]))
    observation = as_reported(values, None if sides is None else sides[known], _as_errors(errors, known))
    return readings(places, known, observation), others


def as_counted(counts: Floats, trials: ArrayLike | None, effort: ArrayLike | None) -> Counted:
    """From one size for all counts, or one for each."""
    if trials is not None and effort is not None:
        raise InputError("Both trials and effort were given; give trials for cases among those examined, else effort.")
    name, given = ("effort", effort) if trials is None else ("trials", trials)
    if (sizes := np.ravel(finite(1 if given is None else given, name))).size not in (1, len(counts)):
        raise InputError(f"{name} holds {sizes.size:,} numbers; give one, or one for each of {len(counts):,} rows.")
    sizes = np.broadcast_to(sizes, len(counts)).copy()
    for rows, fault in faults(counts, sizes, trials is not None):
        if rows.any():
            raise InputError(f"Row {rows.argmax()} has {fault}; correct it, or leave it out.")
    return Poisson.of(counts, sizes) if trials is None else Binomial.of(counts, sizes)


def _as_errors(given: ArrayLike | None, known: Bools) -> Floats | None:
    """Those of the rows where y is known, from one for all rows or one for each."""
    if given is None:
        return None
    if np.size(given) not in (1, len(known)):
        raise InputError(f"errors holds {np.size(given):,} numbers; give one, or one for each of {len(known):,} rows.")
    errors = finite(np.where(known, np.ravel(given), 0), "errors")
    if (errors < 0).any():
        raise InputError(f"errors is negative in row {(errors < 0).argmax()}; give standard errors, of 0 or more.")
    return errors[known]


def _columns(secondary: Any, count: int) -> dict[str, Floats]:
    series = [each for each in secondary.values() if isinstance(each, pd.Series)] if isinstance(secondary, dict) else []
    if not all(each.index.equals(series[0].index) for each in series):  # pandas would sort them, away from X's rows
        raise InputError("The Series in secondary have different indexes; give each in the order of the rows of X.")
    try:
        table = pd.DataFrame(secondary)
        numbers = table.astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("secondary holds something other than numbers; give NaN where nothing was measured.") from None
    if len(table) != count or np.isinf(numbers).any():
        problem = "holds an infinite number" if len(table) == count else f"has {len(table):,} rows but X has {count:,}"
        raise InputError(f"secondary {problem}; give a row for each row of X, with NaN where nothing was measured.")
    if table.shape[1] > MAX_SECONDARY:
        raise InputError(
            f"There are {table.shape[1]} secondary variables, and at most {MAX_SECONDARY} are taken; keep those that "
            "are most closely related to y."
        )
    if not table.columns.is_unique:
        raise InputError("Two columns of secondary have the same name; rename one.")
    return {
        n if isinstance(n, str) else f"in column {n}": c.copy() for n, c in zip(table.columns, numbers.T, strict=True)
    }
