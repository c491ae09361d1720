"""What every kind of observation offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints, group_means
from krigeflow.quantile_table import SCORES

BELOW, ABOVE = -1, 1  # the side of its limit that a censored reading lies on

_NUGGET = 0.01  # of the mean noise: it stands for the unknown nugget, so that no reading outweighs others without end


@dataclass(frozen=True, eq=False)
class Observation(ABC):
    """Of some readings. Every field is an array with an entry for each."""

    values: Floats  # a number that stands for each, for what needs one
    noise: Floats  # the variance of each one's own error, beside the nugget

    @abstractmethod
    def tilted(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of a normal latent value, once its density is multiplied by the likelihood."""

    @property
    def inexact(self) -> Bools:
        """The readings whose likelihood is not the normal one of their value and noise."""
        return np.zeros(len(self), bool)

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The lowest and the highest number that each reading may be."""
        return self.values, self.values

    def mapped(self, rising: Callable[[Floats], Floats]) -> Self:
        """On another scale. An error becomes as large as one standard deviation goes there."""
        values = rising(self.values)
        noise = (rising(self.values + np.sqrt(self.noise)) - values) ** 2 if self.noise.any() else self.noise
        return replace(self, values=values, noise=noise)

    def pooled(self, group: Ints) -> Self:
        """One reading for each run of a label: the repeats of a visit, of which the more precise count for more."""
        weights = 1 / (self.noise / self.noise.mean() + _NUGGET) if self.noise.any() else np.ones(len(self))
        noise = np.bincount(group, weights**2 * self.noise) / np.bincount(group, weights) ** 2
        return replace(self, values=group_means(self.values[:, None], group, weights)[:, 0], noise=noise)

    def averaged(self, group: Ints) -> Self:
        """One reading for each run of a label: a site's mean over several dates."""
        noise = np.bincount(group, self.noise) / np.bincount(group) ** 2
        return replace(self, values=group_means(self.values[:, None], group)[:, 0], noise=noise)

    def with_stand_ins(self, site: Ints) -> Self:
        """With better `values`, if the other readings of each one's site suggest any."""
        return self

    def without_false_pattern(self, newest: Bools) -> Self:
        """Without differences that say nothing of the ground."""
        return self

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: Ints | Bools | slice) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return type(parts[0])(*map(np.concatenate, columns))

    def misses(self, predicted: Floats) -> Floats:
        """How far each prediction, or each in a row of them, lies above its reading, or below it."""
        return np.asarray((predicted.T - predicted.T.clip(*self.ends)).T)

    def sampling_variance(self, table: Floats) -> float:
        """What readings like these would vary by, on average, beside the distributions in a table."""
        return 0.0

    def new_readings(self, table: Floats, scores: Floats) -> Floats:
        """The quantiles of readings like these, from a table of what the map shows at their places."""
        return np.asarray(table @ np.array([np.interp(scores, SCORES, unit) for unit in np.eye(len(SCORES))]))

    @property
    def usual_limit(self) -> float:
        """The non-detects' median limit; −inf if there are none."""
        low, high = self.ends
        return float(np.quantile(high[np.isinf(low)], 0.5, method="higher")) if np.isinf(low).any() else -np.inf

    @property
    def only_side(self) -> int:
        """`BELOW` or `ABOVE` if every reading lies on that side of a limit; else 0."""
        low, high = self.ends
        return BELOW if np.isinf(low).all() else ABOVE if np.isinf(high).all() else 0
