"""Conditional realisations of the ground at several points of the further axes together, such as every round.

Each part of the covariance is a field in the plane times a process along the axes, so it is simulated as a few
independent fields, mixed by a square root of that process's correlations. Kriging then conditions the sum.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.threads import chunks
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.covariance.variogram import Variogram
from krigeflow.geometry import spacing, z_order
from krigeflow.kriging.dense import DenseSystem, correlation_along, most_telling, noise_of, positions, reduced
from krigeflow.kriging.simulation.field import RandomField
from krigeflow.readings.places import Places
from krigeflow.readings.samples import Samples

_MOST_SAMPLES, _MOST_SITES = 1500, 500  # in one system; a larger survey is conditioned block by block
_LOT = 50  # realisations that are in memory in double precision
_UNRELATED = 1e6  # reduced lags


def conditional_histories(
    samples: Samples, covariance: Covariance, cells: Floats, at: Sequence[Mapping[str, float]], count: int, seed: int
) -> Iterator[tuple[Floats, Floats]]:
    """For each point of `at`: the kriged mean of each cell, and its errors, a column for each realisation.

    They have no noise of measurement, and the samples on both sides of a point condition it.
    """
    axes = {name: np.array([each[name] for each in at]) for name in samples.axes}
    points = Places(coords=np.zeros((len(at), 2)), covariates=np.empty((len(at), 0)), axes=axes)
    fields, simulated = _unconditional(samples, covariance, cells, points, count, np.random.default_rng(seed))
    misses, blocks = np.column_stack([samples.values, -simulated]), list(_blocks(samples, cells))
    solved: tuple[Ints, DenseSystem, Floats] | None = None
    for number, field in enumerate(fields):
        realised = np.column_stack([np.zeros(len(cells)), field])
        for rows, near in blocks:
            used = near[
                most_telling(samples.take(near), covariance, points.take(slice(number, number + 1)), _MOST_SAMPLES)
            ]
            if solved is None or not np.array_equal(used, solved[0]):
                solved = used, (system := DenseSystem(samples.take(used), covariance)), system.dual(misses[used])
            realised[rows] += solved[1].sides(Places.at(cells[rows]).placed(at[number])) @ solved[2]
        yield realised[:, 0], realised[:, 1:]


def _blocks(samples: Samples, cells: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Compact lots of cells, each with the samples of the sites nearest to it."""
    sites, site = positions(samples.coords)
    if len(sites) <= _MOST_SITES:
        yield np.arange(len(cells)), np.arange(len(samples))
        return
    for rows in np.array_split(z_order(cells), min(3 * len(sites) // _MOST_SITES, -(-len(cells) // 25))):
        nearest = np.argsort(KDTree(cells[rows]).query(sites)[0], kind="stable")[:_MOST_SITES]
        yield rows, np.flatnonzero(np.isin(site, nearest))


def _unconditional(
    samples: Samples, covariance: Covariance, cells: Floats, points: Places, count: int, rng: np.random.Generator
) -> tuple[NDArray[np.float32], Floats]:
    """The fields, by point, cell and realisation; and what the samples would have read in each realisation."""
    places, which = positions(np.vstack([cells, samples.coords]))
    of_cells, of_samples = which[: len(cells)], which[len(cells) :]
    fields, simulated = np.zeros((len(points), len(cells), count), np.float32), np.zeros((len(samples), count))
    unexplained = noise_of(samples, covariance)
    for part in (part for part in covariance.parts if part.sill):
        sizes, directions = np.linalg.eigh(correlation_along(part, points, points))
        sizes, directions = sizes[kept := sizes > 1e-9 * sizes[-1]], directions[:, kept]
        mixes = directions * np.sqrt(sizes)
        own_mixes = correlation_along(part, samples, points) @ (directions / np.sqrt(sizes))
        # What the points leave open at a sample between them is drawn for that sample alone.
        unexplained = unexplained + part.sill * (1 - (own_mixes**2).sum(axis=1)).clip(0)
        for lot in chunks(count, _LOT):
            drawn = _in_the_plane(part, places, samples.coords, len(sizes) * (lot.stop - lot.start), rng)
            drawn = drawn.reshape(len(places), len(sizes), -1)
            fields[:, :, lot] += (mixes @ drawn[of_cells]).transpose(1, 0, 2)
            for number in range(len(sizes)):
                simulated[:, lot] += own_mixes[:, [number]] * drawn[of_samples, number]
    return fields, simulated + np.sqrt(unexplained)[:, None] * rng.standard_normal(simulated.shape)


def _in_the_plane(part: Part, places: Floats, sites: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Independent fields with the part's sill and its spatial factor, a column each."""
    if part.spatial is None:
        return np.tile(np.sqrt(part.sill) * rng.standard_normal(count), (len(places), 1))
    sites = reduced(part.spatial, positions(sites)[0] - places[0])
    if spacing(sites) > _UNRELATED:
        return np.asarray(np.sqrt(part.sill) * rng.standard_normal((len(places), count)))
    model, kappa = part.spatial.shape
    variogram = Variogram(model, psill=part.sill, range=1.0, kappa=kappa or None)
    return RandomField(variogram, sites, count, int(rng.integers(2**62))).at(reduced(part.spatial, places - places[0]))
