"""What a model knows of the ground on one date, and the uncertainty that advice is to lower."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, owens_t

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.lattice import Lattice
from krigeflow.arrays import Floats
from krigeflow.kriging.dense import DenseSystem, marginal, most_telling
from krigeflow.posterior.posterior import Posterior
from krigeflow.readings.places import Places

_SAMPLES = 2000
_STEPS = 48  # of the table of wrong calls against what new readings explain
_TIE_BREAK = 1e-6  # the weight of the error where no place is in doubt of a limit


@dataclass(frozen=True, eq=False)
class Outlook:
    """On the transformed scale. Arrays have a row for each cell."""

    system: DenseSystem
    inverse: Floats  # of its matrix
    cells: Places
    sides: Floats
    weights: Floats  # of each sample, and the Lagrange multiplier
    variance: Floats  # of the ground, without the noise of a reading
    areas: Floats
    importance: Floats  # of a unit of variance, in the mean squared error on the scale that the map is graded on
    margins: Floats  # a column for each limit: how far the map's median lies past it, or within it if negative

    @classmethod
    def of(cls, model: Posterior, lattice: Lattice, limits: tuple[Limit, ...]) -> Self:
        fitted, cells = model.model, lattice.cells.placed(model.at)
        covariance = marginal(fitted.covariance)
        used = most_telling(fitted.samples, covariance, cells.take(slice(1)), _SAMPLES, model.round)
        system = DenseSystem(fitted.samples.take(used), covariance)
        inverse, sides = np.linalg.inv(system.matrix), system.sides(cells)
        weights = sides @ inverse
        variance = (system.sill - (weights * sides).sum(axis=1)).clip(1e-12 * system.sill + 1e-200)
        transform, std = fitted.transform, np.sqrt(variance)
        medians = model.predict(cells, lambda found: found.median, model.assign(cells.coords))
        mean = transform.forward(np.where(np.isnan(medians), np.nanmedian(medians), medians)).clip(-1e50)
        slopes = (transform.back(mean + std) - transform.back(mean - std)) / (2 * std)
        if (logarithms := model.choice.held_out.logarithms) and transform.name == "log":
            slopes = np.fmax(medians, logarithms.floor) ** -transform.power / np.log(10)
        levels = np.nan_to_num(transform.forward(np.array([limit.value for limit in limits], float)), nan=-np.inf)
        margins = np.subtract.outer(mean, levels.clip(-1e100)) * [1 if lim.side == "over" else -1 for lim in limits]
        importance = lattice.areas / lattice.areas.sum() * slopes**2
        return cls(system, inverse, cells, sides, weights, variance, lattice.areas, importance, margins)

    @property
    def has_limits(self) -> bool:
        return bool(self.margins.size)

    def with_variance(self, variance: Floats) -> Floats:
        """The uncertainty for each column of variances: the area that is called wrongly, or else the RMS error."""
        squared = self.importance @ variance
        if not self.has_limits:
            return np.asarray(np.sqrt(squared))
        std = np.sqrt(variance)
        return self._untied(sum(self.areas @ ndtr(-np.abs(each)[:, None] / std) for each in self.margins.T), squared)

    def wrong_calls(self) -> Floats:
        """The area that each cell is expected to add to the wrong calls, once new readings have a correlation of
        0, 1 / `_STEPS`, ... 1 with it. For a correlation ρ and a margin of a standard deviations, the chance of a wrong
        call is 2 T(a, √(1 − ρ²) / ρ), with Owen's T.
        """
        correlations = np.linspace(0, 1, _STEPS + 1).clip(1e-9)
        scores = (np.abs(self.margins) / np.sqrt(self.variance)[:, None]).clip(max=40)
        chances = 2 * owens_t(scores[:, :, None], np.sqrt(1 - correlations**2) / correlations).sum(axis=1)
        return np.asarray(self.areas[:, None] * chances)

    def after_learning(self, learnt: Floats, wrong_calls: Floats) -> Floats:
        """The uncertainty that is expected once readings have explained each column's part of the variance."""
        squared = (self.importance @ self.variance - self.importance @ learnt).clip(0)
        if not self.has_limits:
            return np.asarray(np.sqrt(squared))
        steps = np.sqrt(learnt * (_STEPS**2 / self.variance)[:, None]).clip(max=_STEPS - 1e-6)
        whole = steps.astype(np.int64)
        at = whole + (_STEPS + 1) * np.arange(len(steps))[:, None]
        low, high = wrong_calls.take(at), wrong_calls.take(at + 1)
        return self._untied((low + (steps - whole) * (high - low)).sum(axis=0), squared)

    def _untied(self, wrong: Floats | int, squared: Floats) -> Floats:
        unit = _TIE_BREAK * self.areas.sum() / (self.importance @ self.variance or 1)
        return np.asarray(wrong + unit * squared)
