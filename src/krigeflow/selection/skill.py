"""How much better presences, classes and counts are predicted than by the survey's plain share or rate."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.observations.counted import Counted
from krigeflow.selection.scores import Scores

NO_SKILL = 0.02  # chance alone leaves so much to a single count that a good map may gain only a tenth

_BINS = 10


@dataclass(frozen=True, eq=False)
class Skill:
    measure: str  # brier or deviance
    score: float
    plain: float
    seen: Bools | None = None  # with `chances`, a row for each reading and a column for each class; one of presence
    chances: Floats | None = None

    @classmethod
    def of_counts(cls, truth: Counted, predicted: Floats) -> Self:
        """Presence has the Brier score. Other counts have the deviance, in which each counts by its size."""
        plain = np.full(len(truth), truth.counts.sum() / truth.sizes.sum())
        if truth.is_presence and truth.sizes.max() == 1:
            return cls.of_chances(truth.values[:, None] > 0.5, predicted[:, None])
        best = truth.log_likelihood(truth.values)
        own, of_all = (2 * float(np.mean(best - truth.log_likelihood(each))) for each in (predicted, plain))
        return cls("deviance", own, of_all)

    @classmethod
    def of_chances(cls, seen: Bools, chances: Floats) -> Self:
        score, plain = (float(((seen - each) ** 2).sum(axis=1).mean()) for each in (chances, seen.mean(axis=0)))
        return cls("brier", score, plain, seen, chances)

    @property
    def gain(self) -> float:
        return 1 - self.score / self.plain if self.plain else 0.0

    @property
    def confusion(self) -> Ints | None:
        """How often each class was seen, by row, where each was the likeliest, by column. Absence comes first."""
        if self.seen is None or self.chances is None:
            return None
        if self.seen.shape[1] == 1:
            return self.two_sided().confusion
        return np.asarray(self.seen.T @ np.eye(self.seen.shape[1])[self.chances.argmax(axis=1)], np.int64)

    def two_sided(self) -> Self:
        """With absence as a class of its own."""
        if self.seen is None or self.chances is None or self.seen.shape[1] > 1:
            return self
        return self.of_chances(np.hstack([~self.seen, self.seen]), np.hstack([1 - self.chances, self.chances]))

    def reliability(self) -> tuple[Floats, Floats, Ints]:
        """In bins of the chance: its mean, the share that came true, and their number."""
        assert self.seen is not None and self.chances is not None
        bins = (self.chances.ravel() * _BINS).astype(int).clip(max=_BINS - 1)
        chances, seen, counts = (np.bincount(bins, each) for each in (self.chances.ravel(), self.seen.ravel(), None))
        return chances[counts > 0] / counts[counts > 0], seen[counts > 0] / counts[counts > 0], counts[counts > 0]

    def class_scores(self) -> Scores:
        """The usual scores, of the classes as 0/1 columns. The bias is how much surer than right the likeliest class
        is, and the interval is the fewest classes whose chances add up to 95%."""
        assert self.seen is not None and self.chances is not None and self.confusion is not None
        given, rows = (self.chances * self.seen).sum(axis=1), len(self.seen)
        held = (self.chances * (self.chances > given[:, None])).sum(axis=1) < 0.95
        bias = self.chances.max(axis=1).mean() - np.trace(self.confusion) / rows
        errors = {"rmse": self.score**0.5, "mae": float(1 - given.mean()), "bias": float(bias), "crps": self.score / 2}
        return Scores(rows=rows, nmse=1 - self.gain, coverage95=float(held.mean()), **errors)

    def described(self) -> dict[str, Any]:
        """For `run.json`."""
        found: dict[str, Any] = {self.measure: self.score, f"plain_{self.measure}": self.plain, "skill": self.gain}
        if (table := self.confusion) is None:
            return found
        return found | {"accuracy": float(np.trace(table) / max(table.sum(), 1)), "confusion": table.tolist()}
