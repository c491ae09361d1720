"""The ground as an analysis sees it: some cells that stand for the mapped area, and realisations of their values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from krigeflow.arrays import Floats, Ints
from krigeflow.kriging.dense import marginal
from krigeflow.kriging.simulation.histories import conditional_histories
from krigeflow.model.calibration import SCORES, Calibration
from krigeflow.model.correction import Correction
from krigeflow.model.distribution import Distribution
from krigeflow.model.latent import Latent
from krigeflow.model.member import Member
from krigeflow.readings.places import Places
from krigeflow.selection.ensemble import Model
from krigeflow.survey.record import Survey

WITHIN, PAST = 0, 2  # of the answers of `Threshold.passed`

_FEWEST_FREEDOMS = 3


class Threshold(Protocol):
    """A limit, as `report.limits.Limit` is one."""

    @property
    def side(self) -> str: ...

    @property
    def value(self) -> float: ...

    def passed(self, survey: Survey) -> Ints: ...


@dataclass(frozen=True, eq=False)
class Lattice:
    cells: Places  # in the model's CRS
    areas: Floats  # that each stands for, in square metres, or in square map units if there is no CRS
    crs: str | None  # the map's, in which tables give positions


def site_states(readings: Survey, limit: Threshold) -> Ints:
    """Each site's worst answer on its last date."""
    site, answers = readings.site_numbers()[0], pd.Series(limit.passed(readings))
    when = pd.Series(np.zeros(len(site)) if readings.dates is None else readings.dates.view(np.int64))
    newest = (when == when.groupby(site).transform("max")).to_numpy()
    return np.asarray(answers[newest].groupby(site[newest]).max())


def explained(member: Member, places: Places) -> Floats:
    """What the trend and the covariates add to the kriged residual."""
    trend = member.trend(places.coords)
    if member.drift is None:
        return trend
    return trend + member.drift(places.coords, places.covariates[:, member.recipe.covariates], None)[0]


def realisations(dated: Sequence[Model], cells: Places, count: int) -> Iterator[Floats]:
    """For each date of one fitted model, a row for each cell and a column for each realisation.

    A column is one history through all dates. The recipes share the columns by their weights.
    """
    model = dated[0]
    ends = np.round(np.cumsum([kept.weight for kept in model.choice.kept]) * (count // 2)).astype(int)
    pairs = np.diff(ends, prepend=0).tolist()
    each = [_of_a_member(dated, member, cells, n) for member, n in zip(model.members, pairs, strict=True) if n]
    return map(np.hstack, zip(*each, strict=True))


def _of_a_member(dated: Sequence[Model], member: Member, cells: Places, pairs: int) -> Iterator[Floats]:
    """Each error is used with both signs. Each pair has a sill of its own, since few wells leave the sill uncertain."""
    samples, seed, added = member.surface.residuals, member.recipe.method.seed, explained(member, cells)
    freedoms = max(len(np.unique(samples.site[samples.noise == 0])) - 1, _FEWEST_FREEDOMS)  # of sites with a detection
    sizes = np.sqrt(freedoms / np.random.default_rng([seed, 1]).chisquare(freedoms, pairs))
    at = [model.at for model in dated]
    histories = conditional_histories(samples, marginal(member.surface.commonest), cells.coords, at, pairs, seed)
    for model, (mean, errors) in zip(dated, histories, strict=True):
        errors = np.hstack([errors * sizes, -errors * sizes])
        std = errors.std(axis=1)
        forecast = Latent(member.transform, mean + added, std, np.empty((len(cells), 0)))
        suspects = Correction.at(cells.coords, model.shown, model.at)
        scores = (errors / np.where(std > 0, std, 1)[:, None]).clip(SCORES[0], SCORES[-1])
        yield Distribution([(1.0, forecast, Calibration())], model.choice.bounds, suspects).at_scores(scores)
