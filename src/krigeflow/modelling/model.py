"""A fitted model, and the pipeline that fits it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Dates, Floats, Ints, subsample
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.modelling.choice import Choice, choose
from krigeflow.modelling.member import Member, fit_recipe
from krigeflow.modelling.runner import Runner
from krigeflow.modelling.settings import ModelSettings
from krigeflow.modelling.stages import examine
from krigeflow.preprocess.suspects import Suspects
from krigeflow.validation.correction import Correction
from krigeflow.validation.distribution import Distribution

Shares = tuple[Floats, ...]  # for each member, each target's share in each cluster

_CHUNK = 4096  # targets


@dataclass(frozen=True, eq=False)
class Model:
    members: tuple[Member, ...]  # of `choice.kept`, the heaviest first
    choice: Choice
    suspects: Suspects  # the members were chosen and fitted without them
    has_structure: bool  # whether a test found nearby samples more alike than distant ones
    rows: int
    sites: int
    repeats: Ints  # rows that are identical to an earlier one, as indices into the survey
    shared: Ints  # rows that were averaged with others at their site

    @property
    def zoned(self) -> Member:
        """The member whose clusters are mapped: the heaviest that has several."""
        return next((member for member in self.members if len(member.fits) > 1), self.members[0])

    def assign(self, targets: Floats) -> Shares:
        return tuple(member.surface.assign(targets[:, :2]) for member in self.members)

    def labels(self, shares: Shares) -> Ints:
        """Each target's main cluster, from 1."""
        own = shares[self.members.index(self.zoned)]
        return own.argmax(axis=1) + 1 if own.shape[1] else np.ones(len(own), np.int64)

    def distribution(self, targets: Floats, shares: Shares) -> Distribution:
        members = zip(self.choice.kept, self.members, shares, strict=True)
        parts = [(kept.weight, member.forecast(targets, share), kept.calibration) for kept, member, share in members]
        return Distribution(parts, self.choice.bounds, Correction.at(targets, self.suspects))

    def predict(self, targets: Floats, read: Callable[[Distribution], Floats], shares: Shares | None = None) -> Floats:
        """What `read` takes from the predictive distribution, a row for each target."""

        def part(rows: slice) -> Floats:
            own = self.assign(targets[rows]) if shares is None else tuple(each[rows] for each in shares)
            return read(self.distribution(targets[rows], own))

        return np.concatenate(on_threads(part, chunks(len(targets), _CHUNK)))


def fit_model(
    points: Floats, values: Floats, settings: ModelSettings, run: Runner, dates: Dates | None = None
) -> Model:
    """`points` holds x, y, then any covariates. The dates tell equal readings from copies of a row."""
    survey = run("examine", examine, points, values, settings.outliers, settings.z_limit, dates)
    choice, rows = choose(survey, settings, run), survey.rows
    members = tuple(
        fit_recipe(rows, kept.recipe, len(kept.calibration.coefficients) > 0, run, f"-recipe-{n}" if n > 1 else "")
        for n, kept in enumerate(choice.kept, 1)
    )
    shared = np.sort(rows.origin[np.bincount(rows.site)[rows.site] > 1])
    model = Model(
        members=members,
        choice=choice,
        suspects=Suspects(),
        has_structure=survey.has_structure,
        rows=len(values),
        sites=survey.sites,
        repeats=survey.repeats,
        shared=shared,
    )
    return _with_suspects(model, survey.suspects, scored_share=len(choice.observed) / len(rows))


def _with_suspects(model: Model, suspects: Suspects, scored_share: float) -> Model:
    """No fit saw the suspects, so the model without them predicts them as held-out rows.

    Args:
        scored_share: of the other rows. The same share of the suspects is scored.
    """
    if not len(suspects):
        return model
    scored = subsample(len(suspects), math.ceil(scored_share * len(suspects)))
    table = model.predict(suspects.points[scored], lambda found: found.table)
    return replace(model, suspects=suspects, choice=model.choice.also_scored_on(suspects.values[scored], table))
