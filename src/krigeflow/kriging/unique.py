"""Ordinary kriging in a unique neighbourhood: every sample takes part, and one factorisation serves all targets.

As in a moving neighbourhood, the system is that of the increments from sample 0.
"""

from functools import reduce

import numpy as np
from scipy.linalg import lapack

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, get, put, rows_of_lanes
from krigeflow.covariance.packed import JITTER, PER_STRUCTURE, TINY, Packed
from krigeflow.covariance.table import ROWS, look_up
from krigeflow.errors import InputError
from krigeflow.readings.samples import Samples

MAX_SAMPLES = 20_000  # a matrix of 3.2 GB


class UniqueSystem:
    def __init__(self, samples: Samples, packed: Packed) -> None:
        if len(samples) > MAX_SAMPLES:
            raise InputError(
                f"Kriging from all {len(samples):,} samples at once needs too much memory (the limit is "
                f"{MAX_SAMPLES:,}); set neighbours to a number such as 32."
            )
        self._samples, self._packed = samples, packed
        self._nugget = packed.parameters[0, 0]
        self._coords = samples.coords - samples.coords[0]
        jitter = JITTER
        while not self._factorise(jitter):  # the rounding in a large, smooth system can exceed the usual jitter
            jitter *= 100
        self._whitened = self._root @ (samples.values[1:] - samples.values[0])

    def _factorise(self, jitter: float) -> bool:
        """Find the inverse of the Cholesky factor, which turns the increments into independent ones."""
        matrix = semivariances(self._coords[1:], self._coords[1:], self._packed)
        self._to_first = semivariances(self._coords[:1], self._coords[1:], self._packed)[0]
        noise = self._nugget / self._samples.counts + self._samples.noise
        noise += jitter * self._to_first.max(initial=self._nugget + TINY)
        self._shared = noise[0]
        _to_increments(matrix, self._to_first, noise)
        if not matrix.size:
            self._root = matrix
            return True
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failed:
            self._root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        return not failed

    def predict(self, targets: Floats, support: Floats) -> tuple[Floats, Floats]:
        offsets = targets - self._samples.coords[0]
        gamma = reduce(np.add, (p[2] * semivariances(offsets + p[:2], self._coords, self._packed) for p in support))
        own = gamma[:, 0] + self._shared
        weights = (own[:, None] + self._to_first - gamma[:, 1:]) @ self._root.T
        variance = own + gamma[:, 0] + self._nugget - np.einsum("ij,ij->i", weights, weights)
        return self._samples.values[0] + weights @ self._whitened, np.maximum(variance, 0)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Each sample's error and kriging variance when the others predict it, from the one inverse (Dubrule's)."""
        total = self._root.sum(axis=1)
        precision = np.append(total @ total, np.einsum("ij,ij->j", self._root, self._root))
        scores = self._whitened @ self._root
        return np.append(-scores.sum(), scores) / precision, 1 / precision


@kernel
def semivariances(rows: Floats, columns: Floats, packed: Packed) -> Floats:
    """γ without the noise between two sets of positions."""
    parameters, tables, _, _ = packed
    blocks = (len(columns) + WIDTH - 1) // WIDTH
    x, y, line = rows_of_lanes(blocks), rows_of_lanes(blocks), rows_of_lanes(blocks)
    for j in range(len(columns)):
        x[j // WIDTH, j % WIDTH], y[j // WIDTH, j % WIDTH] = columns[j, 0], columns[j, 1]
    gamma, flat = np.zeros((len(rows), len(columns))), line.reshape(-1)
    for structure in range(parameters.shape[1] // PER_STRUCTURE):
        psill, a, b, c, d = parameters[0, 1 + PER_STRUCTURE * structure : 1 + PER_STRUCTURE * (structure + 1)]
        for i in range(len(rows)):
            for block in range(blocks):
                east, north = get(x, block) - rows[i, 0], get(y, block) - rows[i, 1]
                along, across = a * east + b * north, c * east + d * north
                put(line, block, psill * look_up(tables, structure * ROWS, along * along + across * across))
            for j in range(len(columns)):
                gamma[i, j] += flat[j]
    return gamma


@kernel
def _to_increments(matrix: Floats, to_first: Floats, noise: Floats) -> None:
    for i in range(len(matrix)):
        own = to_first[i] + noise[0]
        for j in range(len(matrix)):
            matrix[i, j] = own + to_first[j] - matrix[i, j]
        matrix[i, i] += noise[i + 1]
