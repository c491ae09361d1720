"""Which rows each fold holds out, and how far from the remaining ones they are scored."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.neighbours.gaps import measure_gaps
from krigeflow.neighbours.search import Index
from krigeflow.readings.record import Readings
from krigeflow.settings_group import SettingsGroup

_LEFT_OUT = 200  # sites; each costs a whole fit
_BLOCKS_PER_FOLD = 5
_READINGS = 400  # that a fold scores, if there are many slices
_SLICES = 6, 24  # in at least and at most so many of them


class ValidationSettings(SettingsGroup):
    scheme: Literal["map", "random", "blocks", "leave-one-out"] = "map"
    """`map` takes random folds and hides a disc around each held-out site, so that it is as far from the data as the
    places inside the samples' hull are. `leave-one-out` refits for each site, up to a seeded 200."""
    folds: Annotated[int, Field(ge=2)] = 5
    """The number of folds."""
    sites: Annotated[int, Field(ge=10)] = 12_000
    """The most sites that are scored. A survey that fills them with two folds runs only those."""


@dataclass(frozen=True, eq=False)
class Fold:
    held_out: Ints  # rows that the fit does not see
    scored: Ints  # all of them, or some
    buffer: Floats | None  # for each scored row, the radius within which it may use no sample

    def training(self, readings: Readings) -> Readings:
        return readings.take(~np.isin(np.arange(len(readings)), self.held_out))


def make_folds(readings: Readings, settings: ValidationSettings, seed: int) -> tuple[Fold, ...]:
    """All rows of a site go to one fold, or a repeat would predict its twin."""
    rng, coords = np.random.default_rng(seed), readings.site_coords
    count = min(settings.folds, readings.sites)
    if settings.scheme == "leave-one-out":
        number, chosen = np.arange(readings.sites), subsample(readings.sites, min(_LEFT_OUT, settings.sites), seed)
    else:
        number = _blocks(coords, count, rng) if settings.scheme == "blocks" else rng.permutation(readings.sites) % count
        chosen = np.unique(number)[: max(2, -(-settings.sites * count // readings.sites))]
    gaps = measure_gaps(coords) if settings.scheme == "map" else None

    folds = []
    for fold in chosen:
        sites = np.flatnonzero(number == fold)
        sites = sites[subsample(len(sites), settings.sites // len(chosen), seed)]
        scored, buffer = in_some_slices(np.flatnonzero(np.isin(readings.site, sites)), readings, rng), None
        if gaps is not None:
            buffer = _discs(coords[number != fold], coords[sites], gaps, rng)[
                np.searchsorted(sites, readings.site[scored])
            ]
        folds.append(Fold(np.flatnonzero(number[readings.site] == fold), scored, buffer))
    return tuple(folds)


def in_some_slices(scored: Ints, readings: Readings, rng: np.random.Generator) -> Ints:
    """Each slice costs a neighbourhood of its own. Later rounds are favoured, since they have a past as maps do."""
    numbers = readings.slice_number[scored]
    present, sizes = np.unique(numbers, return_counts=True)
    chances = sizes * (present // len(readings.horizons) + 1.0)
    count = min(len(present), int(np.clip(_READINGS / np.median(sizes), *_SLICES)))
    if count == len(present):
        return scored
    return scored[np.isin(numbers, rng.choice(present, count, replace=False, p=chances / chances.sum()))]


def _blocks(coords: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Deal out the cells around randomly chosen sites."""
    centres = coords[rng.choice(len(coords), min(_BLOCKS_PER_FOLD * count, len(coords)), replace=False)]
    return Index(centres).nearest(coords, 1)[0][:, 0] % count


def _discs(training: Floats, scored: Floats, gaps: Floats, rng: np.random.Generator) -> Floats:
    """Match the sites' distances from the data to the gaps, rank for rank. A site that is far enough hides nothing."""
    distances = np.sqrt(Index(training).nearest(scored, 1)[1][:, 0])
    ranks = np.argsort(np.argsort(distances * (1 + 1e-3 * rng.random(len(scored)))))
    wanted = np.quantile(gaps, (ranks + 0.5) / len(scored))
    return np.asarray(np.where(wanted > distances, wanted, 0.0))
