"""Numbers that stand for a missing value."""

from contextlib import suppress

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
_NINES = np.array([float(f"{'9' * (nines - tail)}.{'9' * tail}") for nines in range(5, 15) for tail in range(3)])
_SUSPECT = np.array([-1, -9, -9.9, -9.99, -88, 99, 999, 999.9, 999.99, 8888, 9999, 9999.9, 9999.99, 99999, 999999])


def asked_codes(settings: ReadingSettings) -> Floats:
    """The codes given with --missing that are numbers."""
    codes = []
    for code in settings.missing:
        with suppress(ValueError):
            codes.append(float(str(code).replace(",", ".")))
    return np.array(codes)


def coded_values(values: Floats, settings: ReadingSettings) -> tuple[Bools, list[float]]:
    """Which values are codes for a gap, and the numbers that were kept though they look like such codes."""
    coded = _among(values, asked_codes(settings))
    with np.errstate(invalid="ignore"):
        coded |= np.abs(values) >= HUGE
    nines = np.isin(np.abs(values), _NINES)  # exactly, since in single precision they are round numbers
    if nines.any():  # no reading is a hundred times the largest other one and all nines by chance
        ordinary = ~(nines | coded | _among(values, _SUSPECT) | _among(values, _CUSTOMARY))
        sizes = np.abs(values[ordinary & ~np.isnan(values)])
        coded |= nines & (np.abs(values) > (100 * sizes.max() if len(sizes) >= 5 else np.inf))
    customary = _among(values, _CUSTOMARY) & ~coded
    rest = values[~coded & ~customary & ~np.isnan(values)]
    if not len(rest):
        return coded | customary, []
    low, middle = np.quantile(rest, [0, 0.5])
    suspects = []
    for code in np.unique(values[customary]):
        rows = values == code
        # Far means negative among values that never are, or further below the rest than their lower half is long.
        if (code < 0 <= low) or low - code > max(middle - low, 0.1 * abs(code)) or code >= 1e20:
            coded |= rows
        elif code < low or rows.sum() > max(2, 3 * np.unique(rest, return_counts=True)[1].max()):
            suspects.append(float(code))
    others = rest[~(is_suspect := _among(rest, _SUSPECT))]
    for code in np.unique(rest[is_suspect]):
        if len(others) >= 5:
            negative = code < 0 < others.min() and (code != -1 or (rest == code).sum() > 1)
            if negative or np.abs(others - code).min() > 2 * np.ptp(others):
                suspects.append(float(code))
    return coded, suspects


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
