"""Which samples a fit predicts, and from which others."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, Ints, group_starts, subsample
from krigeflow.geometry import spacing
from krigeflow.neighbours.gaps import is_line_survey, measure_gaps
from krigeflow.neighbours.neighbourhood import Neighbourhood, NeighbourhoodSettings
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.visits import Slice, Visits
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.samples import Samples

_GAPS_PER_SAMPLE = 8  # each sample draws one, so more would tell nothing new
_FROM_ANYWHERE = 8
_SITES_AROUND, _STEPS_AROUND = 17, (7, 3, 1, 1)  # of those sites, how many give the visits one step away, two, …

_SECONDARY_NEAR, _SECONDARY_BESIDE = 15, 24  # neighbours, of all secondary variables together
_WITH_SECONDARY = 600  # predicted samples, whose lists are then long

_ACROSS_SLICES, _SLICES = 900, 36  # predicted samples, in so many slices or more
_OF_THE_SLICE, _MOST = NeighbourhoodSettings(neighbours=18), 64  # neighbours: of the sample's own slice, and in all
_FORECASTS = 2  # in each round
_FAR_PAIRS = 1200  # of each kind. They overlap, so each is worth a part of an independent sample:
_WORTH_IN_SPACE, _WORTH_IN_TIME = 0.1, 0.25


class Lists(NamedTuple):
    predicted: Ints
    neighbours: Ints  # a row for each, padded with −1
    weights: Floats  # what each is worth beside an independent sample


def from_the_others(samples: Samples, most: int, size: int, radius: float | None, seed: int) -> Lists:
    """Leave-one-out for up to `most` samples; those with no neighbour in the radius are passed over."""
    if samples.axes:
        return _with_secondary(samples, _joined(_near(samples, seed)))
    predicted = subsample(len(samples), most, seed)
    buffer = np.zeros(len(predicted))
    if radius is None and is_line_survey(samples.coords):
        buffer = np.random.default_rng(seed).choice(measure_gaps(samples.coords), len(predicted))
    found, _ = Index(samples.coords).nearest(samples.coords[predicted], size, radius, buffer)
    return _with_secondary(samples, _joined([Lists(predicted, found, np.ones(len(found)))]))


def from_earlier_ones(samples: Samples, most: int, size: int, seed: int) -> Lists:
    """Vecchia's scheme, in a random order: early samples have distant neighbours, late ones near ones.

    Where only `most` samples are predicted, the early ones are favoured. They are few, but they alone speak of
    the long lags that bridge a survey's gaps. Where most gaps are wider than the spacing, as between flight lines,
    a disc of that width is hidden, or the model would learn only to predict along a line.

    Samples on further axes have their own order, and lists of their own sizes.
    """
    if samples.axes:
        return _with_secondary(samples, _joined([*_near(samples, seed), *_far(samples, seed)]))
    most = min(most, _WITH_SECONDARY) if samples.secondary else most
    return _with_secondary(samples, _in_random_order(samples.coords.tobytes(), most, size, seed))


def nearest_of(secondary: Samples, samples: Samples, count: int) -> tuple[Floats, Ints]:
    """Each sample's nearest ones of another variable, and their distances. A horizon or a round counts as the usual
    distance between that variable's sites."""
    step = spacing(secondary.by_site().coords, 2)

    def points(of: Samples) -> Floats:
        steps = {TIME: lambda times: times / of.rounds.interval, DEPTH: of.horizons.positions}
        return np.column_stack([of.coords / step, *(steps[axis](of.axes[axis]) for axis in sorted(of.axes))])

    distances, found = KDTree(points(secondary)).query(points(samples), list(range(1, min(count, len(secondary)) + 1)))
    return distances, found


def _with_secondary(samples: Samples, lists: Lists) -> Lists:
    """Adds each secondary variable's samples near the predicted one, and those beside its first neighbours."""
    if not samples.secondary:
        return lists
    near, beside = (-(-count // max(len(samples.secondary), 3)) for count in (_SECONDARY_NEAR, _SECONDARY_BESIDE))
    columns = [lists.neighbours]
    for offset, secondary in zip(samples.offsets, samples.secondary, strict=True):
        found, first = offset + nearest_of(secondary, samples, near)[1], lists.neighbours[:, :beside]
        both = np.sort(np.hstack([found[lists.predicted], np.where(first < 0, -1, found[first, 0])]))
        columns.append(np.where(np.diff(both, prepend=-1) == 0, -1, both))
    return lists._replace(neighbours=_padded_last(np.hstack(columns)))


def _padded_last(found: Ints) -> Ints:
    found = np.take_along_axis(found, np.argsort(found < 0, axis=1, kind="stable"), axis=1)
    return np.ascontiguousarray(found[:, : (found >= 0).sum(axis=1).max(initial=1)])


@lru_cache(maxsize=12)  # each recipe of a search asks again for each fold's
def _in_random_order(positions: bytes, most: int, size: int, seed: int) -> Lists:
    rng, coords = np.random.default_rng(seed), np.frombuffer(positions).reshape(-1, 2).copy()
    order, ranks = rng.permutation(len(coords)), np.arange(1, len(coords))
    if len(ranks) > most:
        ranks = np.unique((1 + np.linspace(0, 1, most) ** 4 * (len(ranks) - 1)).astype(np.int64))
    gaps, apart = measure_gaps(coords, _GAPS_PER_SAMPLE * len(coords)), spacing(coords, 4)
    buffer = rng.choice(gaps, len(ranks))
    buffer[(buffer < apart) | (np.median(gaps) < apart)] = 0
    found, _ = Index(coords[order]).nearest(coords[order[ranks]], size, buffer=buffer, before=ranks)
    return _joined([Lists(order[ranks], np.where(found < 0, -1, order[found]), np.ones(len(found)))])


def on_all_sides(samples: Samples, which: Ints) -> Ints:
    """The neighbours of some samples: the nearest sites' visits nearest in time, and their own site's other visits.

    A few from anywhere stand for the survey's mean. Amid many non-detects, nothing else would hold the values up.
    """
    first = group_starts(samples.site)
    near = Index(samples.coords[first]).nearest(samples.coords[which], min(_SITES_AROUND, len(first)))[0]
    then = np.maximum(samples.last_visits(near, samples.slice_number[which, None]), first[near])
    steps = [then[:, :sites] + sign * step for step, sites in enumerate(_STEPS_AROUND, 1) for sign in (-1, 1)]
    lists = [np.where(samples.site.take(each, mode="clip") == near[:, : each.shape[1]], each, -1) for each in steps]
    found = np.hstack([then, *lists])
    anywhere = np.sort(np.random.default_rng(0).integers(len(samples), size=(len(which), _FROM_ANYWHERE)))
    is_repeat = (anywhere[:, :, None] == found[:, None]).any(axis=2) | (np.diff(anywhere, prepend=-1) == 0)
    found = np.hstack([found, np.where(is_repeat, -1, anywhere)])
    found[(found == which[:, None]) | (found >= len(samples))] = -1
    return _with_secondary(samples, Lists(which, _padded_last(found), np.ones(len(which)))).neighbours


def _joined(parts: list[Lists]) -> Lists:
    width = max(part.neighbours.shape[1] for part in parts)
    neighbours = np.full((sum(len(part.predicted) for part in parts), width), -1)
    for start, part in zip(np.cumsum([0, *(len(part.predicted) for part in parts)]), parts, strict=False):
        neighbours[start : start + len(part.predicted), : part.neighbours.shape[1]] = part.neighbours
    predicted, weights = np.concatenate([part.predicted for part in parts]), np.concatenate([p.weights for p in parts])
    reached = neighbours[:, 0] >= 0
    return Lists(predicted[reached], neighbours[reached], weights[reached])


def _near(samples: Samples, seed: int) -> list[Lists]:
    """Three kinds of prediction. With its own site hidden a sample tells of the fields. With its site's other samples
    it tells how fast readings change along the axes. With its whole round hidden it tells of the region's level.
    """
    alone = replace(samples, secondary=())

    def lists(visits: Ints, when: Slice) -> Lists:
        neighbourhood = Neighbourhood(Visits(alone, when), _OF_THE_SLICE, None)
        found, _ = neighbourhood.around(samples.coords[visits], None if when.on_sites else np.zeros(len(visits)))
        return Lists(visits, found[:, :_MOST], np.ones(len(visits)))

    rng, number = np.random.default_rng(seed), samples.slice_number
    slices, sizes = np.unique(number, return_counts=True)
    slices = slices[subsample(len(slices), max(_SLICES, round(_ACROSS_SLICES / 2 / np.median(sizes))), seed)]
    hidden, others, share = [], [], -(-_ACROSS_SLICES // (2 * len(slices)))
    for each in slices.tolist():
        visits, when = rng.permutation(np.flatnonzero(number == each)), Slice.of_slice(samples, each)
        hidden.append(lists(visits[:share], when))
        if len(missed := visits[samples.last_visits(samples.site[visits], each - 1) >= 0][-share:]):
            for some in np.array_split(missed, min(len(missed), -(-3 * len(missed) // len(visits)))):
                others.append(lists(some, replace(when, on_sites=True, missed=tuple(samples.site[some].tolist()))))
        if (last := each // len(samples.horizons)) > slices[0] // len(samples.horizons):
            ahead = replace(when, last=last - 1, on_sites=True, time=float(samples.rounds.ends[last]))
            others.append(lists(visits[-_FORECASTS:], ahead))
    # A hidden site has much the same error in every slice, so its many samples are worth less.
    joined = _joined(hidden)
    site = samples.site[joined.predicted]
    return [joined._replace(weights=1 / np.sqrt(np.bincount(site)[site])), *others]


def _far(samples: Samples, seed: int) -> Iterator[Lists]:
    """Near samples screen off far ones, so a few far ones tell of the sills, and of how long the ageing goes on."""
    rng, visits = np.random.default_rng(seed), subsample(len(samples), _FAR_PAIRS, seed)
    site, number = samples.site, samples.slice_number
    by_round, sizes = np.argsort(number, kind="stable"), np.bincount(number)
    beside = by_round[(sizes.cumsum() - sizes)[number[visits]] + rng.integers(sizes[number[visits]])]  # in its slice
    beside[site[beside] == site[visits]] = -1
    yield Lists(visits, beside[:, None], np.full(len(visits), _WORTH_IN_SPACE))

    count = visits - np.searchsorted(site, site[visits])
    earlier = np.where(count > 0, visits - ((count + 1.0) ** rng.random(len(visits))).astype(int), -1)
    then = samples.last_visits(site[beside], number[earlier])
    # Another site's change over the same time takes the region's level out of half of the steps.
    paired = (np.min([earlier, beside, then], axis=0) >= 0) & (number[then] == number[earlier]) & (then != beside)
    paired &= rng.random(len(visits)) < 0.5
    columns = [earlier, np.where(paired, beside, -1), np.where(paired, then, -1)]
    yield Lists(visits, np.column_stack(columns), np.full(len(visits), _WORTH_IN_TIME))
