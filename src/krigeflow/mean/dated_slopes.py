"""The slopes on covariates that have a raster for each date, as a radar has.

A radar's bias changes from day to day, so a slope is a lasting part plus one that fades with the lag. Each round's
generalised least squares measures the slopes, and a Kalman filter joins the rounds. So no round sees a later one.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from krigeflow.arrays import Bools, Floats, Ints, subsample
from krigeflow.observations.transforms import TRANSFORMS, Transform, suits
from krigeflow.readings.places import TIME, Places
from krigeflow.readings.samples import Samples

_SITES, _ROUNDS = 300, 12  # of one round, that measure its slopes; and the newest rounds, which choose the field
_FIELDS = tuple(product((0.1, 0.5), (0.1, 0.5, 0.9)))  # the range over the sites' spread, and the nugget's share
# For standardised values and covariates: the fading part's standard deviation, and its life in usual intervals.
_SPREADS, _LIVES = np.array(list(product((0.03, 0.1, 0.25, 0.5, 1.0), (0.3, 2.0, 10.0)))).T
_USUAL = 0.5  # samples of the usual variance that are added to each round's own


class _Evidence(NamedTuple):
    """What one round says of the slopes, once its own level is taken out."""

    products: Floats  # of the whitened covariates and, last, the values
    freedom: int
    log_determinant: float

    @classmethod
    def of(cls, some: Samples, columns: Floats, reach: float, nugget: float) -> Self:
        matrix = (1 - nugget) * np.exp(-cdist(some.coords, some.coords) / reach) + np.diag(nugget + some.noise)
        root = np.linalg.cholesky(matrix)
        white = solve_triangular(root, np.column_stack([np.ones(len(some)), columns, some.values]), lower=True)
        whole = white.T @ white
        products = whole[1:, 1:] - np.outer(whole[0, 1:], whole[0, 1:]) / whole[0, 0]
        return cls(products, len(some) - 1, 2 * np.log(root.diagonal()).sum() + np.log(whole[0, 0]))

    @property
    def left(self) -> float:
        """The sum of squares that its own best slopes leave."""
        among, with_values = self.products[:-1, :-1], self.products[:-1, -1]
        return max(self.products[-1, -1] - with_values @ np.linalg.pinv(among, 1e-9) @ with_values, 0.0)


@dataclass(frozen=True, eq=False)
class DatedSlopes:
    """From `times` on, the arrays have a row for each round. Slopes are in the values' unit."""

    numbers: tuple[int, ...]  # of the covariates
    transforms: tuple[Transform, ...]  # like the values', so that a proportion stays a line
    centres: Floats
    units: Floats
    explained: Floats  # the variance that each one explains within a round
    times: Floats  # at which each round starts
    ends: Floats
    levels: Floats  # the covariates' means at the sites
    states: Floats  # the lasting slopes, and then the fading ones
    covariances: Floats
    spread: float
    life: float  # in days

    @classmethod
    def fitted(cls, samples: Samples, transform: str) -> Self | None:
        """None if no dated covariate varies within a round."""
        given = {n: samples.covariates[:, n] for n in samples.dated if not np.isnan(samples.covariates[:, n]).all()}
        names = [
            transform if transform in TRANSFORMS and suits(transform, z[~np.isnan(z)]) else "identity"
            for z in given.values()
        ]
        transforms = tuple(
            Transform.fitted(name, z[~np.isnan(z)]) for name, z in zip(names, given.values(), strict=True)
        )
        if not given:
            return None
        raw = np.column_stack([each.forward(z) for each, z in zip(transforms, given.values(), strict=True)])
        rounds, centres = samples.round, np.nanmean(raw, axis=0)
        count = len(samples.rounds)
        means = np.column_stack([_round_means(z, rounds, count) for z in (*(raw - centres).T, samples.values)])
        within = np.nan_to_num(np.column_stack([raw - centres, samples.values]) - means[rounds])
        *units, unit = scales = np.sqrt((within**2).mean(axis=0))
        if not (unit and any(units)):
            return None
        scales[scales == 0] = np.inf
        standard = samples.with_values(within[:, -1] / unit)
        evidence = _measured(standard, within[:, :-1] / scales[:-1], np.isfinite(raw).sum(axis=1) > 0, unit)
        times = samples.rounds.starts
        states, covariances, best = _filtered(evidence, times, _LIVES * samples.rounds.interval)
        slopes = states[rounds, : len(given)] + states[rounds, len(given) :]
        return cls(
            numbers=tuple(given),
            transforms=transforms,
            centres=centres,
            units=scales[:-1],
            explained=((slopes * within[:, :-1] / scales[:-1]) ** 2).sum(0) * unit**2 / np.isfinite(raw).sum(axis=0),
            times=times,
            ends=samples.rounds.ends,
            levels=means[:, :-1] / scales[:-1],
            states=unit * states,
            covariances=unit**2 * covariances,
            spread=float(unit * _SPREADS[best]),
            life=float(_LIVES[best] * samples.rounds.interval),
        )

    def __call__(self, places: Places, last: int | None = None) -> tuple[Floats, Floats]:
        """What the covariates explain, and the variance of that. Where one has no value, it explains nothing, and all
        that it usually does is added to the variance.

        Args:
            last: the last round that may be used.
        """
        times = places.axes.get(TIME, np.full(len(places), self.times[-1]))
        rounds = (np.searchsorted(self.times, times, side="right") - 1).clip(0, last)
        raw = np.column_stack(
            [t.forward(places.covariates[:, n]) for t, n in zip(self.transforms, self.numbers, strict=True)]
        )
        is_known, levels = np.isfinite(raw), self.levels[rounds]
        within = np.where(is_known, (raw - self.centres) / self.units - levels, 0)
        kept = np.exp(-np.maximum(times - self.ends[rounds], 0) / self.life)[:, None]
        weights = np.hstack([within, kept * within])
        mean = (weights * self.states[rounds]).sum(axis=1) + (levels * self.states[rounds, : levels.shape[1]]).sum(
            axis=1
        )
        variance = np.einsum("ti,tij,tj->t", weights, self.covariances[rounds], weights)
        return mean, variance + (self.spread**2 * (1 - kept**2) * within**2).sum(axis=1) + ~is_known @ self.explained


def _round_means(values: Floats, rounds: Ints, count: int) -> Floats:
    known = ~np.isnan(values)
    return np.asarray(
        np.bincount(rounds[known], values[known], count) / np.bincount(rounds[known], None, count).clip(1)
    )


def _measured(samples: Samples, columns: Floats, covered: Bools, unit: float) -> list[Floats]:
    """For each round, the products over the round's own variance, since a wet day varies more than a dry one."""
    spread, samples = float(np.sqrt(samples.coords.var(axis=0).sum())), replace(samples, noise=samples.noise / unit**2)
    order = np.flatnonzero(covered)[np.argsort(samples.round[covered], kind="stable")]
    groups = np.split(order, np.searchsorted(samples.round[order], np.arange(1, len(samples.rounds))))
    telling = {number: rows[subsample(len(rows), _SITES)] for number, rows in enumerate(groups) if len(rows) > 1}

    def of_rounds(numbers: list[int], field: tuple[float, float]) -> list[_Evidence]:
        return [
            _Evidence.of(samples.take(telling[n]), columns[telling[n]], field[0] * spread, field[1]) for n in numbers
        ]

    def deviance(field: tuple[float, float]) -> float:
        return sum(
            e.freedom * np.log(e.left + 1e-6) + e.log_determinant for e in of_rounds([*telling][-_ROUNDS:], field)
        )

    found, size = of_rounds([*telling], min(_FIELDS, key=deviance)), columns.shape[1]
    left, freedom = np.array([each.left for each in found]), np.array([max(each.freedom - size, 0) for each in found])
    variances = (left + _USUAL * (left.sum() / max(freedom.sum(), 1) + 1e-6)) / (freedom + _USUAL)
    weighed = {number: each.products / v for number, each, v in zip(telling, found, variances, strict=True)}
    return [weighed.get(number, np.zeros((size + 1, size + 1))) for number in range(len(groups))]


def _filtered(evidence: list[Floats], times: Floats, lives: Floats) -> tuple[Floats, Floats, int]:
    """Each round's state and its covariance, under the likeliest of the priors; and that prior's number."""
    size = len(evidence[0]) - 1
    fades, summed = np.repeat([0.0, 1.0], size), np.hstack([np.eye(size)] * 2)
    prior = np.eye(2 * size) * (1 - fades + fades * _SPREADS[:, None] ** 2)[:, None]
    state, covariance, deviance, steps = np.zeros((len(lives), 2 * size, 1)), prior, np.zeros(len(lives)), []
    for products, lag in zip(evidence, np.diff(times, prepend=times[0]), strict=True):
        kept = np.exp(-lag / lives[:, None] * fades)[:, :, None]
        state, covariance = kept * state, kept * kept.swapaxes(1, 2) * (covariance - prior) + prior
        among, with_values = summed.T @ products[:-1, :-1] @ summed, summed.T @ products[:-1, -1:]
        narrowing, score = np.eye(2 * size) + covariance @ among, with_values - among @ state
        covariance = np.linalg.solve(narrowing, covariance)
        step = covariance @ score
        deviance += np.linalg.slogdet(narrowing)[1] - (state * (with_values + score) + score * step).sum(axis=(1, 2))
        steps.append((state := state + step, covariance))
    best = int(deviance.round(6).argmin())
    return np.array([each[best, :, 0] for each, _ in steps]), np.array([each[best] for _, each in steps]), best
