"""Fitting the drift. Its coefficients are solved against the prior's field by generalised least squares, and what they
leave is then kriged.

The prior is fitted by L-BFGS on up to 900 sites. Up to 200 sites then carry its smooth part, and the coefficients are
solved from up to 20,000.
"""

import hashlib
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack, solve_triangular

from krigeflow.arrays import Floats, subsample
from krigeflow.covariance.parts import Covariance
from krigeflow.inference.dense_propagation import StandIns
from krigeflow.mean.columns import Columns
from krigeflow.mean.drift import Drift
from krigeflow.mean.features import Features
from krigeflow.mean.prior import LARGE, LEVEL, SMALL_BLOCK, Prior, in_blocks
from krigeflow.observations.counted import Counted
from krigeflow.readings.samples import Samples

SITES = 20_000  # that the coefficients are solved from
_BLOCK = 600  # sites at most, in each of their independent blocks
_SWEEPS = 3


def fit_drift(sites: Samples) -> Drift | None:
    """None if the values or all covariates are constant."""
    sites = sites.take(subsample(len(sites), SITES))
    arrays = (sites.coords, sites.covariates, sites.values, sites.noise, np.array([*sites.classes, -1, *sites.dated]))
    return _fitted(_Sites(hashlib.sha256(b"".join(each.tobytes() for each in arrays)).digest(), sites))


@dataclass(frozen=True, eq=False)
class MeanOfCounts:
    """All that is global in a model of counts."""

    drift: Drift
    level: float  # the constant beside it
    level_variance: float
    covariance: Covariance  # of what they leave
    values: Floats  # the noisy numbers that stand for the sites' counts
    noise: Floats

    @classmethod
    def fitted(cls, sites: Samples) -> "MeanOfCounts":
        assert isinstance(sites.observation, Counted)
        stand_ins, columns = StandIns.of(sites.observation), Columns.of(sites)
        sites, at_sites, unit = stand_ins.samples(sites), columns(sites), stand_ins.unit
        prior = Prior.of_counts(sites, at_sites, columns.owners, stand_ins)
        features = Features.of(prior, at_sites, columns.owners)
        mean, covariance = _solved(sites, at_sites, prior, features, stand_ins)
        of_level = np.append(features(at_sites).mean(axis=0), LEVEL**0.5)
        return cls(
            drift=_drift(columns, prior, features, unit, mean, covariance),
            level=stand_ins.centre + unit * LEVEL**0.5 * mean[-1],
            level_variance=unit**2 * of_level @ covariance @ of_level,
            covariance=prior.covariance.scaled(unit**2),
            values=stand_ins.centre + unit * stand_ins.values,
            noise=unit**2 * stand_ins.noise,
        )


@dataclass(frozen=True)
class _Sites:
    digest: bytes
    samples: Samples = field(compare=False)


@lru_cache(maxsize=24)  # each recipe of a search asks again for each fold's
def _fitted(given: _Sites) -> Drift | None:
    sites = given.samples
    if not (sites.variance and (columns := Columns.of(sites)).kinds):
        return None
    unit, at_sites, complete = sites.variance**0.5, columns(sites), ~columns.lacking(sites).any(axis=1)
    sites = replace(sites, values=(sites.values - sites.values.mean()) / unit, noise=sites.noise / unit**2)
    taught = complete | (complete.mean() < 0.5)
    prior = Prior.fitted(sites.take(taught), at_sites[taught], columns.owners)
    features = Features.of(prior, at_sites, columns.owners)
    found = _drift(columns, prior, features, unit, *_solved(sites.take(taught), at_sites[taught], prior, features))
    if complete.all():
        return found
    sites = replace(sites, noise=sites.noise + found.unknown(sites) / unit**2)
    return _drift(columns, prior, features, unit, *_solved(sites, at_sites, prior, features))


def _drift(columns: Columns, prior: Prior, features: Features, unit: float, mean: Floats, covariance: Floats) -> Drift:
    sizes, directions = np.linalg.eigh(covariance[:-1, :-1])
    return Drift(columns, prior, features, unit, mean[:-1], directions * np.sqrt(sizes.clip(0)))


def _solved(
    sites: Samples, columns: Floats, prior: Prior, features: Features, stand_ins: StandIns | None = None
) -> tuple[Floats, Floats]:
    """The mean and the covariance of the coefficients. A constant is solved for with them, and comes last."""
    blocks, size = [], SMALL_BLOCK if stand_ins and len(sites) > LARGE else _BLOCK
    for rows in in_blocks(sites.coords, np.arange(len(sites)), size):
        found = features(columns[rows])
        matrix = prior.field(sites.take(rows)) + np.diag(features.left_out(found))
        blocks.append((rows, matrix, np.column_stack([found, np.full(len(rows), LEVEL**0.5)])))
    for left in reversed(range(1 + _SWEEPS * bool(stand_ins))):
        roots = [np.linalg.cholesky(matrix + np.diag(sites.noise[rows])) for rows, matrix, _ in blocks]
        white = [
            solve_triangular(root, np.column_stack([found, sites.values[rows]]), lower=True)
            for root, (rows, _, found) in zip(roots, blocks, strict=True)
        ]
        products = np.sum([each.T @ each for each in white], axis=0)
        covariance = np.linalg.inv(products[:-1, :-1] + np.eye(len(products) - 1))
        mean = covariance @ products[:-1, -1]
        if not left or stand_ins is None:
            break
        for root, own, (rows, _, _) in zip(roots, white, blocks, strict=True):
            inverse = lapack.dtrtri(root, lower=True)[0]
            solved = inverse.T @ own  # by Woodbury's identity, the coefficients' uncertainty lowers the precision
            precision = (inverse**2).sum(axis=0) - ((solved[:, :-1] @ covariance) * solved[:, :-1]).sum(axis=1)
            stand_ins.sweep(rows, precision, solved @ np.append(-mean, 1))
    return mean, covariance
