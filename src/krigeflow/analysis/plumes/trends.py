"""Whether a plume grows, and how its centre moves: straight lines through each realisation's history."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from krigeflow.arrays import Floats

GROWING, SHRINKING, STABLE, CANNOT_TELL = "growing", "shrinking", "stable", "cannot tell"
LEVELS = (0.5, 0.05, 0.95)  # of a figure, and of the ends of its 90% interval
FEWEST_ROUNDS = 4

_NEGLIGIBLE, _STABLE = 0.1, 0.25  # of the mean size, as a change over the whole period
_IN_ANY_DIRECTION = 2.146 / 1.645  # the 90% radius of a normal error in the plane, over the 90% bound of one on a line


def slopes(years: Floats, series: Floats, seed: int = 0) -> Floats:
    """For each column, a slope drawn from what its scatter about the least-squares line allows.

    Without that scatter, a plume that only rises and falls with the water table would have a sure trend.
    """
    offsets, centred = years - years.mean(), series - series.mean(axis=0)
    fitted = offsets @ centred / (offsets @ offsets)
    rest = centred - np.outer(offsets, fitted)
    squares = (rest**2).sum(axis=0)
    alike = np.clip((rest[1:] * rest[:-1]).sum() / (squares.sum() or 1), 0, 0.8)  # successive rounds, as an AR(1)
    errors = np.sqrt(squares / (len(years) - 2) / (offsets @ offsets) * (1 + alike) / (1 - alike))
    levels = (np.random.default_rng(seed).permutation(len(fitted)) + 0.5) / len(fitted)
    return np.asarray(fitted + errors * stdtrit(len(years) - 2, levels))


def growth(years: Floats, sizes: Floats, closed: bool, watched: bool = True) -> dict[str, Any]:
    """`sizes` has a row for each round and a column for each realisation.

    An open plume is never called stable, and one whose own wells are not `watched` is not called shrinking either.
    """
    if len(years) < FEWEST_ROUNDS:
        return {"verdict": CANNOT_TELL, "per_year": None}
    rate, low, high = np.quantile(slopes(years, sizes), LEVELS).tolist()
    unit = float(np.median(sizes.mean(axis=0)) / np.ptp(years))
    verdict = STABLE if closed and max(-low, high) <= _STABLE * unit else CANNOT_TELL
    if abs(rate) > _NEGLIGIBLE * unit and (low > 0 or high < 0):
        verdict = GROWING if rate > 0 else SHRINKING
    return {"verdict": verdict if watched or verdict == GROWING else CANNOT_TELL, "per_year": [rate, low, high]}


def movement(years: Floats, centres: Floats) -> dict[str, Any] | None:
    """The speed along the mean direction, with its interval; None if too few rounds have a plume.

    Args:
        centres: by round, axis and realisation; NaN where a realisation has no plume.
    """
    present = np.isfinite(centres[:, 0]).mean(axis=1) >= 0.5
    if present.sum() < FEWEST_ROUNDS:
        return None
    years, centres = years[present], centres[present]
    centres = np.where(np.isnan(centres), np.nanmedian(centres, axis=2, keepdims=True), centres)
    velocities = np.array([slopes(years, centres[:, axis], seed=axis) for axis in range(2)])
    azimuth = float(np.arctan2(*np.median(velocities, axis=1)))
    speed, low, high = np.quantile(np.array([np.sin(azimuth), np.cos(azimuth)]) @ velocities, LEVELS).tolist()
    # The direction was picked after the fact, so a movement takes more than the interval's leaving out zero.
    moves = speed > _IN_ANY_DIRECTION * (speed - low)
    return {"moves": moves, "per_year": [speed, low, high], "azimuth": float(np.degrees(azimuth) % 360)}
