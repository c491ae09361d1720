"""The local correction that shows suspects on a map that was fitted without them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.outliers.suspects import Suspects
from krigeflow.readings.places import TIME

# At its own site a suspect may still be a mistake. Below the first normal score the quantiles ignore it, and above the
# second they equal it. So the chance is 60% for its whole value, and about 80% for half of it.
_IGNORED_BELOW, _BELIEVED_ABOVE = -1.45, -0.25
_OUT_OF_DATE = 1.5  # added to both once its site's next visit is due: then the chances are 10% and 25%


@dataclass(frozen=True, eq=False)
class Correction:
    """It moves each quantile part of the way to the suspects' value. Column 0 is for low suspects, and 1 for high."""

    targets: Ints  # those within a suspect's reach
    closeness: Floats  # for each of them: 1 at a suspect's site, 0 at its neighbours and beyond its reach
    values: Floats
    spreads: Floats
    trust: Floats  # 1 for confirmed suspects, and 0 for others
    doubt: Floats  # in normal scores

    @classmethod
    def at(cls, targets: Floats, suspects: Suspects, at: Mapping[str, float]) -> "Correction | None":
        """None if no suspect reaches a target."""
        if not len(suspects) or not len(targets):
            return None
        sums, sites = np.zeros((5, len(targets), 2)), suspects.coords
        doubt = _OUT_OF_DATE * (at.get(TIME, -np.inf) >= suspects.doubted)
        reaches = suspects.reaches
        to_box = np.maximum(np.fmin.reduce(targets) - sites, sites - np.fmax.reduce(targets)).max(axis=1)
        for number in np.flatnonzero((to_box < reaches) & (reaches > 0)):
            own = _closeness(targets, sites[number], suspects.neighbours[number], reaches[number])
            side = int(suspects.values[number] > suspects.expected[number])
            spread = suspects.spreads[number]
            sums[:, :, side] += np.outer([1, suspects.values[number], spread, spread > 0, doubt[number]], own)
        if not len(reached := np.flatnonzero(sums[0].any(axis=1))):
            return None
        closeness, *others = sums[:, reached]
        return cls(reached, closeness, *(each / np.where(closeness > 0, closeness, 1) for each in others))

    def apply(self, quantiles: Floats, scores: Floats, bounds: tuple[float, float]) -> None:
        """Correct the quantiles at these normal scores, in place.

        How far a spill has spread is unknown, so a high value reaches farther in the upper quantiles than in the
        lower ones, and a low one does the opposite. At the site of a confirmed suspect, only that counts.
        """
        before, scores = quantiles[self.targets], np.broadcast_to(scores, quantiles.shape)[self.targets]
        moved, total = np.zeros(before.shape), np.maximum(1 - self.closeness.sum(axis=1, keepdims=True), 0)
        for side, sign in enumerate((-1, 1)):
            closeness, value, spread, trust, doubt = (
                each[:, [side]] for each in (self.closeness, self.values, self.spreads, self.trust, self.doubt)
            )
            floor, ceiling = np.minimum(bounds[0], value), np.maximum(bounds[1], value)
            move = (value + spread * scores).clip(floor, ceiling) - before
            belief = np.interp(sign * scores - doubt, [_IGNORED_BELOW, _BELIEVED_ABOVE], [0.0, 1.0]) * (sign * move > 0)
            weight = closeness * np.exp(np.sign(move) * scores)
            moved, total = moved + weight * (trust + (1 - trust) * belief) * move, total + weight
        highest = np.maximum(bounds[1], self.values.max(axis=1, keepdims=True))  # which rounding could pass
        quantiles[self.targets] = np.minimum(before + moved / total, highest)


def _closeness(targets: Floats, site: Floats, neighbours: Floats, reach: float) -> Floats:
    """The site's share of inverse squared distance weights among its neighbours, tapered to 0 at `reach`."""
    squared, closeness = ((targets - site) ** 2).sum(axis=1), np.zeros(len(targets))
    inside = np.flatnonzero(squared < reach**2)
    with np.errstate(divide="ignore"):
        others = (squared[inside, None] / ((targets[inside, None] - neighbours) ** 2).sum(axis=2)).sum(axis=1)
    closeness[inside] = (1 - squared[inside] / reach**2) ** 2 / (1 + others)
    return closeness
