"""How each reading stands against its neighbours' newest readings, and against its own site's past."""

from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints, group_means, group_starts
from krigeflow.neighbours.search import Index
from krigeflow.readings.record import Readings

NEIGHBOURS = 8  # sites
_WIDTHS = 2.0  # of its neighbours' range: how far a lone reading lies outside it
_MOST, _MOST_SHARE = 3, 0.01  # so many sites, plus this share of all, can stand out and not hide each other
_MOST_AMONG_EQUALS = 2  # where all other readings are equal; more are a pattern, such as a few wet gauges
# A suspect departs `_FACTOR + _CAUTION / sites` times as far as the survey's large departures do.
# Among 40 sites of normal noise that is about 9 standard deviations. Fewer sites say less about how long the tail is.
_FACTOR, _CAUTION = 3.5, 60.0
_LARGE = 0.95  # the quantile of a site's departures that stands for its large ones
_FEWEST_NEIGHBOURS = 3
_OWN = 3  # earlier readings, whose median predicts the next
_USUAL_STEPS, _BEYOND_USUAL = 8, 5.0  # a jump is this many times the median of the site's last steps
_NEW_LEVEL = 6  # readings; after so many, a jump has become the site's level and the model takes it in


class Series:
    """A turn is a site's readings in one round."""

    def __init__(self, readings: Readings) -> None:
        self.site, self.round, self.values, self.rounds = (
            readings.site,
            readings.round,
            readings.values,
            len(readings.rounds),
        )
        self.coords, self.keys = readings.site_coords, readings.site * self.rounds + readings.round
        self.near, self._starts = _nearest_sites(self.coords), group_starts(self.keys)
        self._turn = np.cumsum(np.diff(self.keys, prepend=-1) > 0) - 1
        self._ends = np.append(self._starts[1:], len(readings)) - 1
        sites, rounds = self.site[self._starts], self.round[self._starts]
        # For each turn, each neighbour's newest.
        self._beside = self.near if self.rounds == 1 else self._as_of(self.near[sites], rounds[:, None])

    def _as_of(self, sites: Ints, rounds: Ints) -> Ints:
        found = np.searchsorted(self.keys[self._starts], sites * self.rounds + rounds, side="right") - 1
        return np.where((found >= 0) & (self.site[self._starts[found]] == sites), found, -1)

    @cached_property
    def previous(self) -> Ints:
        """The site's last reading of an earlier round; −1 if it has none."""
        before = self._starts[self._turn] - 1
        return np.where(self.site[before] == self.site, before, -1)

    @cached_property
    def around(self) -> Floats:
        """The median of each reading's neighbours."""
        means = group_means(self.values[:, None], self._turn)[:, 0]
        return _median(np.append(means, np.nan)[self._beside], _FEWEST_NEIGHBOURS).take(self._turn)

    def neighbours_range(self, which: Ints, passed_over: Bools) -> tuple[Floats, Floats]:
        beside = self._beside[self._turn[which]]
        low = np.minimum.reduceat(np.where(passed_over, np.inf, self.values), self._starts)
        high = np.maximum.reduceat(np.where(passed_over, -np.inf, self.values), self._starts)
        return np.append(low, np.inf)[beside].min(axis=1), np.append(high, -np.inf)[beside].max(axis=1)

    def lone(self) -> Bools:
        """A hot spot or a cliff can depart as far as these do, but its neighbours share in it. So a lone reading must
        also lie outside its neighbours' range by more than twice the width of that range.
        """
        lone = self._too_far(self.values - self.around)
        while len(found := np.flatnonzero(lone)):
            (low, high), values = self.neighbours_range(found, lone), self.values[found]
            apart = (low <= high) & (np.maximum(values - high, low - values) > _WIDTHS * (high - low))
            if apart.all():
                break
            lone[found[~apart]] = False
        return lone

    def _too_far(self, departures: Floats) -> Bools:
        """Readings that equal what was expected, as at dry gauges, say nothing about how large the others can be."""
        sizes = np.abs(departures)
        site, telling = self.site[sizes > 0], sizes[sizes > 0]
        starts = group_starts(site)
        places = starts + np.ceil(_LARGE * (np.diff(starts, append=len(site)) - 1)).astype(int)
        ranked = np.sort(telling if len(starts) == len(site) else telling[np.lexsort((telling, site))][places])[::-1]
        if len(ranked) <= _MOST_AMONG_EQUALS:
            return np.asarray(sizes > 0)
        passed_over = np.clip(len(ranked) // 2, _MOST_AMONG_EQUALS, _MOST + int(_MOST_SHARE * len(ranked)))
        return np.asarray(sizes > ranked[passed_over] * (_FACTOR + _CAUTION / len(ranked)))

    def jumps(self, lone: Bools, scales: list[Floats], least: float | None = None) -> tuple[Bools, Bools, Floats]:
        """The first readings at a level far from the site's past; those whose level lasted; and the level before.

        Args:
            scales: the values on each scale that a jump may show on.
            least: the smallest jump, in place of what the large departures at all sites suggest.
        """
        jumped, lasted = np.zeros((2, len(lone)), bool)
        if (self.previous < 0).all():
            return jumped, lasted, self.values
        starts = np.any([self._sudden(each, least) for each in scales], axis=0)
        before, done = _median(self._earlier(self.values, _OWN)), -1
        # One lone reading at the start of a site's record is no level to jump from.
        were_lone = self._earlier(lone.astype(float), _OWN)
        rests_on_one = (np.nansum(were_lone, axis=1) == 1) & (_median(were_lone) > 0)
        starts &= ~(rests_on_one & (np.abs(self.values - self.around) < np.abs(self.values - before)))
        ends = np.searchsorted(self.site, self.site, side="right")
        for start in np.flatnonzero(starts).tolist():
            level, later = before[start], self.values[start : min(ends[start], start + _NEW_LEVEL)]
            # Going back to where the site was, after a reading that stood out, is no second jump.
            returned = jumped[start - 1] and abs(later[0] - before[start - 1]) < abs(later[0] - level)
            if start > done and not returned:
                length = int(np.cumprod((later - level) / (later[0] - level or np.inf) > 0.5).sum())
                done = start + length - 1
                jumped[start : done + 1], lasted[start : done + 1] = True, length == _NEW_LEVEL
                before[start : done + 1] = level
        return jumped, lasted, before

    def _earlier(self, of: Floats, count: int) -> Floats:
        """The last few of the site's earlier rounds; NaN where there are fewer."""
        at = self.previous[:, None] - np.arange(count)
        return np.where((at >= 0) & (self.site[at.clip(0)] == self.site[:, None]), of[at.clip(0)], np.nan)

    def _sudden(self, values: Floats, least: float | None) -> Bools:
        steps, beside = values - _median(self._earlier(values, _OWN)), self._beside[self._turn]
        since = (beside >= 0) & (self.round[self._ends[beside]] > self.round[self.previous][:, None])
        shared = np.nan_to_num(_median(np.where(since, steps[self._ends[beside]], np.nan), at_least=_OWN))
        # What the neighbours did excuses a step in the same direction, but a site that stayed put did not jump.
        departures = np.where(np.abs(steps - shared) < np.abs(steps), steps - shared, steps)
        usual = _median(self._earlier(np.abs(departures), _USUAL_STEPS), at_least=_OWN)
        is_far = self._too_far(departures) if least is None else np.abs(departures) > least
        return is_far & ~(np.abs(departures) < _BEYOND_USUAL * usual)


def _nearest_sites(sites: Floats) -> Ints:
    found, _ = Index(sites).nearest(sites, min(NEIGHBOURS + 1, len(sites)))
    itself_last = np.argsort(found == np.arange(len(sites))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last[:, :-1], axis=1)


def _median(columns: Floats, at_least: int = 1) -> Floats:
    """Of each row's numbers, passing over NaN."""
    ordered, count, readings = np.sort(columns, axis=1), np.isfinite(columns).sum(axis=1), np.arange(len(columns))
    middle = (ordered[readings, (count - 1) // 2] + ordered[readings, count // 2 - (count == 0)]) / 2
    return np.where(count < at_least, np.nan, middle)
