"""From a chain of links to a linear model of coregionalisation, whose every sill is a matrix between the variables.

Each variable's rest reaches the later variables through their slopes. With a as the column of these loadings, a part of
that rest has the matrix a aᵀ. So every matrix is positive semi-definite, and slopes of 0 are independence.
"""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.parts import Covariance, Part


def joint_parts(covariance: Covariance) -> tuple[Part, ...]:
    """Parts that differ only in their sills are added up."""
    if covariance.coregionalisation is None:
        return covariance.parts
    chain = [covariance]
    while coregionalisation := chain[0].coregionalisation:
        chain.insert(0, coregionalisation.secondary)
    slopes = np.zeros((2, len(chain), len(chain)))
    for number, each in enumerate(chain):
        if each.coregionalisation:
            slopes[:, number, :number] = each.coregionalisation.slopes, each.coregionalisation.own_slopes
    of_fields, of_own = np.linalg.inv(np.eye(len(chain)) - slopes)
    sills = {Part(1.0, None): covariance.coregionalisation.level * np.eye(len(chain))}
    for number, each in enumerate(chain):
        for part in each.parts:
            loadings = (of_own if isinstance(part.spatial, Microscale) else of_fields)[:, number]
            shape = replace(part, sill=1.0)
            sills[shape] = sills.get(shape, 0.0) + part.sill * np.outer(loadings, loadings)
    return tuple(_with_sills(shape, matrix) for shape, matrix in sills.items())


def _with_sills(shape: Part, matrix: Floats) -> Part:
    sill = float(matrix.max()) or 1.0
    return replace(shape, sill=sill, between=tuple(map(tuple, (matrix / sill).tolist())))
