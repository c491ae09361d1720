"""A fitted model, and the pipeline that fits it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.modelling.choice import Choice, choose
from krigeflow.modelling.member import Member, fit_recipe
from krigeflow.modelling.settings import ModelSettings
from krigeflow.modelling.stages import examine
from krigeflow.runner import Runner
from krigeflow.validation.distribution import Distribution

Shares = tuple[Floats, ...]  # for each member, each target's share in each cluster

_CHUNK = 4096  # targets


@dataclass(frozen=True, eq=False)
class Model:
    members: tuple[Member, ...]  # of `choice.kept`, the heaviest first
    choice: Choice
    rows: int
    sites: int
    repeats: Ints  # rows that are identical to an earlier one, as indices into the survey
    shared: Ints  # rows that were averaged with others at their site

    def assign(self, targets: Floats) -> Shares:
        return tuple(member.surface.assign(targets) for member in self.members)

    def labels(self, shares: Shares) -> Ints:
        """Each target's main cluster, from 1, in the heaviest member that has several."""
        zoned = [each for each in shares if each.shape[1]]
        return zoned[0].argmax(axis=1) + 1 if zoned else np.ones(len(shares[0]), np.int64)

    def predict(self, targets: Floats, read: Callable[[Distribution], Floats], shares: Shares | None = None) -> Floats:
        """What `read` takes from the predictive distribution, a row for each target."""

        def part(rows: slice) -> Floats:
            own = self.assign(targets[rows]) if shares is None else tuple(each[rows] for each in shares)
            forecasts = [
                (kept.weight, member.forecast(targets[rows], share), kept.calibration)
                for kept, member, share in zip(self.choice.kept, self.members, own, strict=True)
            ]
            return read(Distribution(forecasts, self.choice.floor))

        return np.concatenate(on_threads(part, chunks(len(targets), _CHUNK)))


def fit_model(coords: Floats, values: Floats, settings: ModelSettings, run: Runner) -> Model:
    survey = run("examine", examine, coords, values, settings.outliers, settings.z_limit)
    choice, rows = choose(survey, settings, run), survey.rows
    members = tuple(
        fit_recipe(rows, kept.recipe, len(kept.calibration.coefficients) > 0, run, f"-recipe-{n}" if n > 1 else "")
        for n, kept in enumerate(choice.kept, 1)
    )
    shared = np.sort(rows.origin[np.bincount(rows.site)[rows.site] > 1])
    return Model(members, choice, len(values), rows.sites, survey.repeats, shared)
