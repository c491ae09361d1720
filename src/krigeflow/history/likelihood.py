"""How well a space-time variogram predicts readings from earlier ones and from those of their own round."""

from collections.abc import Iterator, Sequence

import numpy as np

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.compiled.threads import on_threads
from krigeflow.covariance.packed import TINY
from krigeflow.covariance.space_time import SpaceTimeVariogram
from krigeflow.covariance.variogram import Variogram
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.problem import Objective
from krigeflow.history.readings import History
from krigeflow.history.space import TimeSpace
from krigeflow.kriging.in_time import pack_in_time
from krigeflow.kriging.moving import POINT, UNUSED, krige_moving

FREEDOM = 5.0  # of Student's t: under a normal law the few wildest readings would decide the model

_PREDICTED, _ROUNDS = 900, 36
_RECENT, _MOST = 16, 48  # neighbours: of the reading's own round, and in all
_THINNER = 0.6  # the share of the earlier readings that a map would use
_FORECASTS = 2  # in each round
_FAR_PAIRS = 1200  # of each kind. They overlap, so each is worth a part of an independent reading:
_WORTH_IN_SPACE, _WORTH_IN_TIME = 0.1, 0.25
_WILDEST = 6.0  # standard deviations; a larger error counts as this in the scale


class TimeLikelihood(Objective):
    """Twice the mean negative log posterior, over several kinds of prediction.

    With its own site hidden a reading tells of the fields. With its site's past it tells how fast readings age. With
    its whole round hidden it tells of the region's level. Near readings screen off far ones, so further predictions
    from a few far readings tell of the sills, and of how long the ageing goes on.
    """

    is_sum_of_squares, kriges = False, True

    def __init__(self, inputs: FitInputs, history: History) -> None:
        super().__init__(inputs)
        self.space = TimeSpace(inputs, history)
        near = [np.concatenate(part) for part in zip(*_lists(history, inputs.seed), strict=True)]
        # A hidden site's lasting error is the same on every date, so its repeats are worth less.
        site, hidden = history.site[near[0]], near[2]
        near[2] = np.where(hidden, 1 / np.sqrt(np.bincount(site, hidden)[site].clip(1)), 1.0)
        parts = zip(near, *_far_lists(history, inputs.seed), strict=True)
        predicted, lists, weights = (np.concatenate(part) for part in parts)
        order = np.argsort((lists >= 0).sum(axis=1), kind="stable")  # so that a batch's lists are equally long
        order = order[lists[order, 0] >= 0]
        predicted, lists, self.weights = predicted[order], lists[order], weights[order]
        used, place = np.unique(lists.clip(0), return_inverse=True)
        self._known, self._predicted = history.visits.take(used), history.visits.take(predicted)
        self._lists = np.where(lists < 0, -1, place.reshape(lists.shape))

    def errors(self, variogram: Variogram) -> tuple[Floats, Floats]:
        """Each predicted reading's error and its variance."""
        assert isinstance(variogram, SpaceTimeVariogram)
        known, predicted = self._known, self._predicted
        mean, variance = krige_moving(
            known.coords, known.values, known.counts, predicted.coords, self._lists, UNUSED,
            *pack_in_time(variogram), POINT, UNUSED,
        )  # fmt: skip
        return predicted.values - mean, np.maximum(variance - variogram.noise * (1 - 1 / predicted.counts), TINY)

    def deviance(self, errors: Floats, variances: Floats) -> float:
        terms = np.log(variances / (self._known.variance or 1)) + (FREEDOM + 1) * np.log1p(
            errors**2 / variances / (FREEDOM - 2)
        )
        return float(self.weights @ terms)

    def costs(self, variograms: Sequence[Variogram]) -> list[float]:
        return [self.deviance(*found) / float(self.weights.sum()) for found in on_threads(self.errors, variograms)]

    def scale(self, variogram: Variogram) -> float:
        errors, variances = self.errors(variogram)
        return float(np.average(np.minimum(errors**2 / variances, _WILDEST**2), weights=self.weights))


def _lists(history: History, seed: int) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The readings to predict; their neighbours; and whether each has its own site hidden."""
    rng, sizes = np.random.default_rng(seed), np.bincount(history.round, minlength=len(history.rounds))
    rounds = np.flatnonzero(sizes)
    rounds = rounds[subsample(len(rounds), max(_ROUNDS, round(_PREDICTED / 2 / np.median(sizes[rounds]))), seed)]
    for last in rounds.tolist():
        visits = rng.permutation(np.flatnonzero(history.round == last))
        share = -(-_PREDICTED // (2 * len(rounds)))
        has_past = (history.round[visits - 1] < last) & (history.site[visits - 1] == history.site[visits])
        yield _neighbours(history, visits[:share], last, hidden=True)
        if last > 0 and len(missed := visits[has_past][-share:]):
            for some in np.array_split(missed, min(len(missed), -(-3 * len(missed) // len(visits)))):
                yield _neighbours(history, some, last, missed=history.site[some])
        if last > rounds[0]:
            yield _neighbours(history, visits[-_FORECASTS:], last - 1)


def _far_lists(history: History, seed: int) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The readings to predict, their few neighbours, and their weights."""
    rng, visits = np.random.default_rng(seed), subsample(len(history.site), _FAR_PAIRS, seed)
    by_round, sizes = np.argsort(history.round, kind="stable"), np.bincount(history.round)
    number = history.round[visits]
    beside = by_round[(sizes.cumsum() - sizes)[number] + rng.integers(sizes[number])]  # any visit of the same round
    beside[history.site[beside] == history.site[visits]] = -1
    count = visits - np.searchsorted(history.site, history.site[visits])
    earlier = np.where(count > 0, visits - ((count + 1.0) ** rng.random(len(visits))).astype(int), -1)
    beside_earlier = history.visit_in(history.site[beside], history.round[earlier])
    # Another site's change over the same time takes the region's level out of half of the steps.
    paired = (np.minimum(earlier, np.minimum(beside, beside_earlier)) >= 0) & (rng.random(len(visits)) < 0.5)
    in_time = [earlier, np.where(paired, beside, -1), np.where(paired, beside_earlier, -1)]
    for columns, worth in (([beside], _WORTH_IN_SPACE), (in_time, _WORTH_IN_TIME)):
        lists = np.full((len(visits), _MOST), -1)
        lists[:, : len(columns)] = np.column_stack(columns)
        yield visits, lists, np.full(len(visits), worth)


def _neighbours(
    history: History, visits: Ints, last: int, hidden: bool = False, missed: Ints | None = None
) -> tuple[Ints, Ints, Floats]:
    snapshot, targets = history.up_to(last, missed), history.visits.coords[visits, :2].copy()
    found, _ = snapshot.neighbours(
        targets, _RECENT, None, np.zeros(len(visits)) if hidden else None, not hidden, _THINNER
    )
    lists = np.full((len(visits), _MOST), -1)
    lists[:, : found.shape[1]] = np.where(found < 0, -1, snapshot.origin[found])[:, :_MOST]
    return visits, lists, np.full(len(visits), float(hidden))
