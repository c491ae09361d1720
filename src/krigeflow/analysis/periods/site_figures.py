"""Each site's figure for a period, such as its mean or its days over a limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.arrays import Bools, Floats
from krigeflow.survey.record import Survey

ENOUGH = 0.75  # of a site's timetable


@dataclass(frozen=True, eq=False)
class SiteFigures:
    """The arrays have an entry for each site, in the order of `Survey.site_numbers`."""

    statistic: str
    survey: Survey  # the figures, as readings with no dates. Each has the line of its site's highest reading
    coverage: Floats  # the share of its own timetable's visits in the period that the site had
    noise: Floats  # the variance that its gaps and its non-detects add to its figure
    reading_limits: tuple[Limit, ...]  # the figures have the same, unless they are counts
    capture: Floats | None = None  # of a count: the share of the period's days or hours that have a reading

    @property
    def incomplete(self) -> Bools:
        return self.coverage < ENOUGH

    def noise_of(self, part: Survey) -> Floats:
        return self.noise[np.isin(self.survey.serials, part.serials)]

    def describe(self, readings: Survey) -> dict[str, Any]:
        """For `run.json`."""
        return {
            "name": self.statistic,
            "of": readings.name,
            "unit": readings.unit,
            "incomplete": int(self.incomplete.sum()),
        }


def stand_ins(readings: Survey) -> Floats:
    """A number for each reading. A diluted sample's high limit must not pass for more than its site ever showed."""
    highest = highest_detections(readings)[readings.site_numbers()[0]]
    return np.where(readings.censored & ~readings.above, np.fmin(readings.values, highest), readings.values)


def highest_detections(readings: Survey) -> Floats:
    """Of each site's detections; NaN if it has none."""
    site, first = readings.site_numbers()
    highest, plain = np.full(len(first), np.nan), np.where(readings.censored, np.nan, readings.values)
    np.fmax.at(highest, site, np.where(readings.above, readings.limits, plain))
    return highest
