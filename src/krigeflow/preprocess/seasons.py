"""The annual cycle that a region's readings have in common."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from krigeflow.arrays import Floats, Ints
from krigeflow.preprocess.structure import normal_scores
from krigeflow.readings.places import TIME, Places
from krigeflow.readings.record import Readings
from krigeflow.readings.rounds import YEAR, Rounds

_MONTH = YEAR / 12
_CHANCE = 0.002  # of passing the test with no cycle; small, since a short record understates its serial correlation
_LEAST_FREEDOM = 3
_VISIBLE = 0.3  # of a wave's usual size at the dates of the readings; yearly or half-yearly rounds see less


def spans_two_years(rounds: Rounds) -> bool:
    return bool(rounds.ends[-1] - rounds.starts[0] + 1.5 * rounds.interval >= 2 * YEAR)


@dataclass(frozen=True, eq=False)
class RegionalLevels:
    """The mean of each month's readings, once each site's own mean at each horizon is taken out."""

    times: Floats
    levels: Floats

    @classmethod
    def of(cls, places: Places, values: Floats, site: Ints) -> "RegionalLevels":
        times = places.axes[TIME]
        month = np.unique((places.rounds.ends[places.round] - times.min()) // _MONTH, return_inverse=True)[1]
        series = np.unique(site * len(places.horizons) + places.horizon, return_inverse=True)[1]
        levels = _means(month, values)
        for _ in range(3 * (len(values) > 1.5 * (series.max() + 1))):
            levels = _means(month, values - _means(series, values - levels[month])[series])
        return cls(_means(month, times), levels)

    def _design(self, harmonics: int) -> tuple[Floats, Floats]:
        """A straight line, and those blends of the waves that these dates can show."""
        line = np.vander((self.times - self.times.mean()) / YEAR, 2)
        waves = _waves(self.times, harmonics)
        _, sizes, blends = np.linalg.svd(waves - waves.mean(axis=0), full_matrices=False)
        blends = blends[sizes > _VISIBLE * np.sqrt(len(waves) / 2)].T
        return np.hstack([line, waves @ blends]), blends

    def cycle(self, times: Floats) -> Floats:
        """By least squares, with the waves of a year and of half a year."""
        design, blends = self._design(2)
        return np.asarray(_waves(times, 2) @ blends @ np.linalg.lstsq(design, self.levels)[0][2:])

    def can_show_a_cycle(self, harmonics: int = 1) -> bool:
        design, blends = self._design(harmonics)
        return bool(blends.size) and _freedom(design) >= _LEAST_FREEDOM

    def chance_of_no_cycle(self, harmonics: int) -> float:
        """An F test, after the serial correlation is taken out as Cochrane and Orcutt do."""
        if not (self.can_show_a_cycle(harmonics) and np.ptp(self.levels)):
            return 1.0
        design, blends = self._design(harmonics)
        freedom, rest = _freedom(design), _rest(design, self.levels)
        serial = np.clip(rest[1:] @ rest[:-1] / (rest @ rest or 1) + design.shape[1] / len(rest), 0, 0.95)
        design, levels = (each[1:] - serial * each[:-1] for each in (design, self.levels))
        without, left = (np.sum(_rest(columns, levels) ** 2) for columns in (design[:, :2], design))
        return float(fdtrc(blends.shape[1], freedom, (without - left) / blends.shape[1] / (left / freedom + 1e-300)))


def has_seasons(readings: Readings) -> bool:
    """Judged on normal scores, so that it holds for every transform."""
    if TIME not in readings.axes or not spans_two_years(readings.rounds):
        return False
    levels = RegionalLevels.of(readings, normal_scores(readings.values), readings.site)
    return min(map(levels.chance_of_no_cycle, (1, 2))) < _CHANCE


def _freedom(design: Floats) -> int:
    return int(len(design) - design.shape[1] - 2)


def _waves(times: Floats, harmonics: int) -> Floats:
    turns = 2 * np.pi * np.outer(times / YEAR, np.arange(1, harmonics + 1))
    return np.hstack([np.cos(turns), np.sin(turns)])


def _rest(design: Floats, values: Floats) -> Floats:
    return np.asarray(values - design @ np.linalg.lstsq(design, values)[0])


def _means(group: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(group, values) / np.bincount(group))
