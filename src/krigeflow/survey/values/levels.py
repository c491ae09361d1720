"""Readings that state no unit, and whose level shows that they are not in that of the others."""

import numpy as np
from scipy.spatial import KDTree

from krigeflow.errors import InputError
from krigeflow.survey.record import Survey

# Times their nearest neighbours among the others. Where no file states a unit, a wet day may follow a nearly dry one.
_OFF, _OFF_WITH_NO_UNIT = 7, 300
_FEWEST = 3


def check_levels(survey: Survey) -> None:
    assert survey.unit_factors is not None
    silent, detected = np.isnan(survey.unit_factors), ~survey.censored & (survey.values > 0)
    files, factor = np.unique(survey.source_index[silent]), _OFF_WITH_NO_UNIT if silent.all() else _OFF
    for file in files[::-1][:100]:
        own = detected & silent & (survey.source_index == file)
        others = detected & (~own if silent.all() else ~silent)
        if min(own.sum(), others.sum()) < _FEWEST:
            continue
        some = np.flatnonzero(others)[:: others.sum() // 20_000 + 1]
        ratios = survey.values[own] / survey.values[some[KDTree(survey.coords[some]).query(survey.coords[own])[1]]]
        low, middle, high = np.quantile(ratios, [0.1, 0.5, 0.9])
        if (middle > factor and low > factor**0.5) or (middle < 1 / factor and high < factor**-0.5):
            raise InputError(
                f"{survey.sources[file].path} has readings of {survey.name} that state no unit, and that are "
                f"{middle:.2g} times the others near them; write their unit in the file, or give it with "
                "--set reading.unit=UNIT."
            )
