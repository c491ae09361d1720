"""How much of the period that was asked for each site's readings cover."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.exceedances import dates_of
from krigeflow.analysis.periods.period_means import DAY, HOUR, is_finer_than_a_day
from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.selection import DATE, period_of
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_name

_USUAL = 0.25  # the quantile of a site's gaps that is its timetable; missed visits lengthen the others
_OWN_TIMETABLE = 3  # gaps; a site with fewer is held to the network's


@dataclass(frozen=True, eq=False)
class Coverage:
    """Time is counted in periods: hours if the readings are finer than a day, and else days."""

    site: Ints  # of each reading
    period: Floats  # of each reading; NaN if it has no date
    asked: int | None  # how many periods `--where` names

    @classmethod
    def of(cls, readings: Survey, reading: ReadingSettings) -> Self:
        dates = dates_of(readings).astype("datetime64[s]")
        is_hourly = readings.average == "hour" if readings.average else is_finer_than_a_day(readings)
        length = HOUR if is_hourly else DAY
        # Rounded up, since 24:00 is the day's last second.
        period = np.where(np.isnat(dates), np.nan, (dates.view(np.int64) + is_hourly) // length)
        asked = min(_seconds_asked_for(readings, reading), default=None) if readings.period else None
        return cls(readings.site_numbers()[0], period, asked and -(-asked // length))

    def by_timetable(self) -> Floats:
        """Each site's visits, as a share of those that its own usual gap would give."""
        visits = self._visits(np.ones(len(self.site), bool))
        gaps = visits.groupby("site").period.diff().dropna().groupby(visits.site)
        if not len(usual := gaps.quantile(_USUAL, interpolation="lower")):
            return np.ones(self.site.max() + 1)
        usual = own if len(own := usual[gaps.size() >= _OWN_TIMETABLE]) else usual
        steps = own.reindex(range(self.site.max() + 1)).fillna(usual.median()).to_numpy()
        whole = self.asked or np.ptp(visits.period) + usual.median()
        return np.asarray(np.minimum(np.bincount(visits.site, minlength=len(steps)) / np.maximum(whole // steps, 1), 1))

    def missing(self, telling: Bools) -> tuple[Ints, int]:
        """For each site, the periods with none of the `telling` readings; and how many periods there are."""
        whole = self.asked or int(np.nanmax(self.period) - np.nanmin(self.period)) + 1
        return np.maximum(whole - np.bincount(self._visits(telling).site, minlength=self.site.max() + 1), 0), whole

    def _visits(self, among: Bools) -> pd.DataFrame:
        table = pd.DataFrame({"site": self.site[among], "period": self.period[among]})
        return table.dropna().drop_duplicates().sort_values(["site", "period"])


def _seconds_asked_for(readings: Survey, reading: ReadingSettings) -> Iterator[int]:
    """By each column of dates or years that `--where` selects on. An open end is that of the readings."""
    assert readings.period
    for column, wanted in reading.where.items():
        ranges = [
            (low.strip(), (high if dots else low).strip()) for low, dots, high in (w.partition("..") for w in wanted)
        ]
        ends = [end for pair in ranges for end in pair if end]
        is_named = find_name(column, [each.date or "" for each in readings.columns_read]) or headings.YEAR(column)
        if ends and all(re.fullmatch(DATE, end) and (is_named or "-" in end) for end in ends):
            spans = sorted(period_of(low or readings.period[0], high or readings.period[1]) for low, high in ranges)
            starts, stops = np.array(spans, "datetime64[s]").view(np.int64).T
            reached = np.maximum.accumulate(np.append(starts[0], stops[:-1]))  # ranges may overlap
            yield int(np.maximum(stops - np.maximum(starts, reached), 0).sum())
