"""Which sites keep to their usual visits, which have fallen silent, and which have long been retired."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from krigeflow.arrays import Floats, Ints
from krigeflow.readings.rounds import as_days
from krigeflow.survey.record import Survey

ACTIVE, SILENT, RETIRED = range(3)
STATES = ("active", "silent", "retired")

_SAME_VISIT = 0.1  # of the network's usual gap; a second sample so soon after the first says nothing of the timetable
_MISSED = 1.5  # usual gaps, so that two visits were missed
_GRACE, _GRACE_GAPS = 2.5, 24  # days that a logger may be down, but no more than so many of its gaps
_LONG_GAP, _LEEWAY = 0.9, 1.1  # the quantile of a site's gaps that is still ordinary, as a weekend is; and its margin
_RETIRED_GAPS, _RETIRED_DAYS = 6, 90  # a site is retired once it is past both


@dataclass(frozen=True, eq=False)
class Activity:
    """In days, with an entry for each site. All are NaN unless the survey is of a network that is read again."""

    last: Floats  # its last visit, since 1970
    usual: Floats  # between two visits; the network's, if the site has had too few to tell
    patience: Floats  # after which it is silent; NaN if it has had too few

    @classmethod
    def of(cls, readings: Survey) -> Self:
        site, first = readings.site_numbers()
        unknown = cls(*np.full((3, len(first)), np.nan))
        if readings.dates is None or len(site) < 2 * len(first) or not (dated := ~np.isnat(readings.dates)).any():
            return unknown
        site, days = site[dated], as_days(readings.dates[dated])
        order, last = np.lexsort((days, site)), np.full(len(first), np.nan)
        np.fmax.at(last, site, days)
        site, gaps = site[order][1:], np.where(np.diff(site[order]) == 0, np.diff(days[order]), 0)
        if not gaps.any():
            return unknown
        network = pd.Series(gaps[gaps > 0]).groupby(site[gaps > 0]).median().median()
        is_short = gaps < _SAME_VISIT * network
        is_logger = np.bincount(site, is_short & (gaps > 0)) > 3 * np.bincount(site, ~is_short)
        counts = (gaps > 0) & (~is_short | is_logger[site])
        own = pd.Series(gaps[counts]).groupby(site[counts])
        usual, long = (
            each[own.size() > 1].reindex(range(len(first))).to_numpy()
            for each in (own.median(), own.quantile(_LONG_GAP, interpolation="lower"))
        )
        if np.isfinite(usual).mean() < 0.25:
            return unknown
        patience = np.max([_MISSED * usual, _LEEWAY * long, np.minimum(_GRACE, _GRACE_GAPS * usual)], axis=0)
        return cls(last, np.where(np.isnan(usual), np.nanmedian(usual), usual), patience)

    @property
    def newest(self) -> float:
        return float(np.fmax.reduce(self.last))

    def states(self, retired_by: float | None = None) -> Ints:
        """On the date of the newest reading. Only a site that was retired by the given day counts as retired."""
        longest = np.fmax(np.maximum(_RETIRED_GAPS * self.usual, _RETIRED_DAYS), 2 * self.patience)
        retired = min(self.newest, self.newest if retired_by is None else retired_by) - self.last > longest
        return np.select([retired, self.newest - self.last > self.patience], [RETIRED, SILENT], ACTIVE)
