"""What plumes and advice share: some cells that stand for the mapped area, and how sites stand against a limit."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.arrays import Floats, Ints
from krigeflow.readings.places import Places
from krigeflow.survey.record import Survey


@dataclass(frozen=True, eq=False)
class Lattice:
    cells: Places  # in the model's CRS
    areas: Floats  # that each stands for, in square metres, or in square map units if there is no CRS
    crs: str | None  # the map's, in which tables give positions
    by_date: dict[float | None, Places] = field(default_factory=dict)  # the cells with each date's covariates


def site_states(readings: Survey, limit: Limit) -> Ints:
    """Each site's worst answer on its last date."""
    site, answers = readings.site_numbers()[0], pd.Series(limit.passed(readings))
    when = pd.Series(np.zeros(len(site)) if readings.dates is None else readings.dates.view(np.int64))
    newest = (when == when.groupby(site).transform("max")).to_numpy()
    return np.asarray(answers[newest].groupby(site[newest]).max())
