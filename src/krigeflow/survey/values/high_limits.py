"""Non-detects whose limit is so high that they say nothing, as when a sample was diluted."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from krigeflow.arrays import Bools
from krigeflow.survey.record import Survey

_NEIGHBOURS = 8  # sites
_FAR_ABOVE = 4.0  # times their upper quartile: half of such a limit would be mapped as a hot spot
_USUAL = 0.25  # a limit that this share of the readings has, or more, is the laboratory's ordinary one


def without_high_limits(survey: Survey) -> Survey:
    rows = _too_high(survey)
    if not rows.any():
        return survey
    names = list(dict.fromkeys(survey.site_names(np.flatnonzero(rows)[:100])))
    return survey.without(rows, "a non-detect whose limit is far above the readings around it").warning(
        f"{rows.sum():,} non-detects (at {', '.join(names[:5])}{', ...' * (len(names) > 5)}) have a limit far above "
        "the readings around them, as a diluted sample has, and were left out of the map."
    )


def _too_high(survey: Survey) -> Bools:
    """Each limit is compared with the nearest sites' highest detection, or their much lower limit."""
    below, found = survey.censored & ~survey.above & (survey.limits > 0), np.zeros(len(survey.values), dtype=bool)
    if not below.any():
        return found
    site, places = pd.factorize(survey.coords[:, 0] + 1j * survey.coords[:, 1])
    coords, reported = np.column_stack([places.real, places.imag]), np.where(below, survey.limits, survey.values)
    octave = np.floor(np.log2(np.where(below, survey.limits, 1)))
    for level in np.unique(octave[below]):
        rows, lower = np.flatnonzero(below & (octave == level)), ~below | (octave < level - 1)
        highest = pd.Series(reported[lower]).groupby(site[lower]).max()
        if len(rows) >= _USUAL * len(below) or len(highest) < 3:
            continue
        asked, place = np.unique(site[rows], return_inverse=True)
        near = KDTree(coords[highest.index]).query(coords[asked], min(_NEIGHBOURS, len(highest)))[1]
        around = highest.to_numpy()[near]
        bar = np.maximum(_FAR_ABOVE * np.quantile(around, 0.75, axis=1), around.max(axis=1))[place]
        found[rows] = (reported[rows] > bar) & (bar > 0)
    return found
