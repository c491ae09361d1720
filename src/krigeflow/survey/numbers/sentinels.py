"""Numbers that stand for a missing value."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.survey.settings import ReadingSettings

HUGE = 1e30
"""Geo-EAS writes 1E31 for a gap, Surfer 1.70141E38 and rasters -3.4E38."""

# -999.25 is the null of well logs, and -32768 that of 16-bit loggers.
_CUSTOMARY = np.array(
    [-99, -99.9, -99.99, -99.999, -99.9999, -999, -999.25, -999.9, -999.99, -999.999, -999.9999, -9999, -9999.9,
     -9999.99, -9999.999, -9999.9999, -32767, -32768, -99999, -999999, -9999999, -1e20, 1e20, -1e21,
     1e21, -777, -888, -7777, -8888]
)  # fmt: skip
_DIGITS = (float("9" * count) / 10**decimals for count in range(1, 15) for decimals in range(min(count, 5)))
_NINES = np.array([*(code for code in _DIGITS if code > 9), 777, 888, 7777, 8888])
_FAR, _VERY_FAR = 3, 100  # times the largest other value: for a number that is repeated, and for one that is alone


@dataclass(frozen=True, eq=False)
class Coded:
    gaps: Bools
    lone: Bools  # a single number that is all but surely a code; it could be a spill, so it is not passed over
    doubtful: Bools  # repeated numbers that may be codes or readings


def asked_codes(settings: ReadingSettings) -> Floats:
    """The codes given with --missing that are numbers."""
    codes = []
    for code in settings.missing:
        with suppress(ValueError):
            codes.append(float(str(code).replace(",", ".")))
    return np.array(codes)


def coded_values(values: Floats, settings: ReadingSettings) -> Coded:
    """Nines and negative numbers are codes for a gap if they lie far outside all other values."""
    gaps, lone, doubtful = np.zeros((3, len(values)), bool)
    gaps |= _among(values, asked_codes(settings)) | (np.abs(values) >= HUGE)
    numbers, counts = np.unique(values[~gaps & ~np.isnan(values)], return_counts=True)
    customary = _among(numbers, _CUSTOMARY)
    # The longer nines count only exactly, since in single precision they are round numbers.
    nines = _among(np.abs(numbers), _NINES[_NINES < 1e5]) | np.isin(np.abs(numbers), _NINES) | (numbers == -9)
    lowest = range(min(3, len(numbers) - 5) if (numbers > 0).any() else 0)  # perhaps codes, whatever their digits
    steps = [at for at in lowest if numbers[at] < -_FAR * np.abs(numbers[at + 1 :]).max()]
    is_ordinary = ~(customary | nines) & (np.arange(len(numbers)) > max(steps, default=-1))
    if not len(rest := numbers[is_ordinary]):
        return Coded(gaps | np.isin(values, numbers[customary]), lone, doubtful)
    low, middle, high = np.quantile(np.repeat(rest, counts[is_ordinary]), [0, 0.5, 1])
    size, is_known = max(-low, high), counts[is_ordinary].sum() >= 5 and low < high
    for at in np.flatnonzero(~is_ordinary):
        code, count, rows = abs(numbers[at]), counts[at], values == numbers[at]
        beyond = max(low - numbers[at], numbers[at] - high)
        # A customary code need only be the one negative number, or lie further out than the lower half is long.
        is_apart = customary[at] and (numbers[at] < 0 <= low or beyond > max(middle - low, 0.1 * code))
        least = _FAR if count > 1 else _VERY_FAR if f"{code:.14g}".count("9") >= 5 else np.inf
        if is_apart or (is_known and code > least * size):
            gaps |= rows
        elif is_known and code > _VERY_FAR * size and (code > 1000 or numbers[at] < 0):
            lone |= rows
        elif is_known and count > 1 and (customary[at] or code >= 999 or numbers[at] == -9):
            is_heaped = count > max(2, 3 * counts[is_ordinary].max())
            doubtful |= rows & (is_heaped or beyond > (high - low) / 2 or numbers[at] < 0 <= low)
    return Coded(gaps, lone, doubtful)


def coded_coordinates(values: Floats, settings: ReadingSettings) -> Bools:
    """Which coordinates are codes for a gap. Any number can be a true coordinate, so a code must be far off."""
    coded: Bools = np.abs(values) >= HUGE
    codes = _among(values, np.concatenate([_CUSTOMARY, asked_codes(settings)]))
    rest = values[~coded & ~codes & ~np.isnan(values)]
    if len(rest) > 1:
        beyond = np.maximum(rest.min() - values, values - rest.max())
        far = beyond > np.maximum(np.ptp(rest), 0.1 * np.abs(values))
        coded |= codes & (far | ((values <= -999) & (rest.min() >= 0)))
    return coded


def _among(values: Floats, codes: Floats) -> Bools:
    """A code that has been through single precision is slightly off."""
    with np.errstate(over="ignore"):
        return np.isin(values, np.concatenate([codes, codes.astype(np.float32)]))
