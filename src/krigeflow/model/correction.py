"""The local correction that shows suspects on a map that was fitted without them."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.model.bounds import Bounds
from krigeflow.preprocess.suspects import Suspects

_REACH = 4  # the correction ends at the distance of this neighbour, counted from the nearest
# At its own site a suspect may still be a mistake. Below the first normal score the quantiles ignore it, and above the
# second they equal it. So the chance is 60% for its whole value, and about 80% for half of it.
_IGNORED_BELOW, _BELIEVED_ABOVE = -1.45, -0.25


@dataclass(frozen=True, eq=False)
class Correction:
    """It moves each quantile part of the way to the suspects' value. Column 0 is for low suspects, and 1 for high."""

    targets: Ints  # those within a suspect's reach
    closeness: Floats  # for each of them: 1 at a suspect's site, 0 at its neighbours and beyond its reach
    values: Floats

    @classmethod
    def at(cls, targets: Floats, suspects: Suspects) -> "Correction | None":
        """None if no suspect reaches a target."""
        if not len(suspects) or not len(targets):
            return None
        closeness, sums = np.zeros((2, len(targets), 2))
        sites, targets = suspects.points[:, :2], targets[:, :2]
        reaches = np.hypot(*(suspects.neighbours[:, :_REACH][:, -1] - sites).T)
        to_box = np.maximum(np.fmin.reduce(targets) - sites, sites - np.fmax.reduce(targets)).max(axis=1)
        for number in np.flatnonzero(to_box < reaches):
            own = _closeness(targets, sites[number], suspects.neighbours[number], reaches[number])
            side = int(suspects.values[number] > suspects.expected[number])
            closeness[:, side] += own
            sums[:, side] += own * suspects.values[number]
        reached = np.flatnonzero(closeness.any(axis=1))
        closeness, sums = closeness[reached], sums[reached]
        return cls(reached, closeness, sums / np.where(closeness > 0, closeness, 1)) if len(reached) else None

    def apply(self, quantiles: Floats, scores: Floats) -> None:
        """Correct the quantiles at these normal scores, in place.

        How far a spill has spread is unknown, so a high suspect reaches farther in the upper quantiles than in the
        lower ones. A low suspect does the opposite.
        """
        before, scores = quantiles[self.targets], np.broadcast_to(scores, quantiles.shape)[self.targets]
        down, up = self.closeness[:, :1] * np.exp(-scores), self.closeness[:, 1:] * np.exp(scores)
        total = down + up + np.maximum(1 - self.closeness.sum(axis=1, keepdims=True), 0)
        fall = down / total * _belief(-scores) * np.maximum(before - self.values[:, :1], 0)
        rise = up / total * _belief(scores) * np.maximum(self.values[:, 1:] - before, 0)
        quantiles[self.targets] = before - fall + rise


def _closeness(targets: Floats, site: Floats, neighbours: Floats, reach: float) -> Floats:
    """The site's share of inverse squared distance weights among its neighbours, tapered to 0 at `reach`."""
    squared, closeness = ((targets - site) ** 2).sum(axis=1), np.zeros(len(targets))
    inside = np.flatnonzero(squared < reach**2)
    with np.errstate(divide="ignore"):
        others = (squared[inside, None] / ((targets[inside, None] - neighbours) ** 2).sum(axis=2)).sum(axis=1)
    closeness[inside] = (1 - squared[inside] / reach**2) ** 2 / (1 + others)
    return closeness


def _belief(scores: Floats) -> Floats:
    return np.interp(scores, [_IGNORED_BELOW, _BELIEVED_ABOVE], [0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Confirmation:
    """The same for exceptional readings that a second one has confirmed. At their sites only they count."""

    targets: Ints
    closeness: Floats
    values: Floats
    spreads: Floats

    @classmethod
    def at(cls, targets: Floats, confirmed: Suspects) -> "Confirmation | None":
        if not len(confirmed) or not len(targets):
            return None
        sites, sums = confirmed.points[:, :2], np.zeros((len(targets), 3))
        for number, reach in enumerate(np.hypot(*(confirmed.neighbours[:, :_REACH][:, -1] - sites).T)):
            own = _closeness(targets[:, :2], sites[number], confirmed.neighbours[number], reach)
            sums += own[:, None] * [1, confirmed.values[number], confirmed.spreads[number]]
        reached = np.flatnonzero(sums[:, 0] > 0)
        closeness, values, spreads = np.hsplit(sums[reached], 3)
        return cls(reached, closeness.clip(max=1), values / closeness, spreads / closeness)

    def apply(self, quantiles: Floats, scores: Floats, bounds: Bounds) -> None:
        before, scores = quantiles[self.targets], np.broadcast_to(scores, quantiles.shape)[self.targets]
        own = bounds.clip(self.values + self.spreads * scores)
        # As with a suspect, the upper quantiles carry a high level farther than the lower ones do.
        near = self.closeness * np.exp(np.where(own > before, scores, -scores))
        quantiles[self.targets] = before + near / (near + 1 - self.closeness) * (own - before)
