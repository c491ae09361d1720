"""The posterior. Maps, zones, change, plumes and advice all ask it, so their figures cannot disagree."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.covariance.packed import TINY
from krigeflow.geometry import z_order
from krigeflow.mean.effects import importance_shares
from krigeflow.model.arranging import Arrangement
from krigeflow.model.model import Model
from krigeflow.observations.counted import Counted
from krigeflow.observations.observation import BELOW
from krigeflow.outliers.correction import Correction
from krigeflow.outliers.screening import Outliers
from krigeflow.outliers.suspects import Suspects
from krigeflow.posterior.copula import normal_scores
from krigeflow.predictive.distribution import Distribution
from krigeflow.predictive.far_errors import FarErrors
from krigeflow.quantile_table import table_mean
from krigeflow.readings.places import Places
from krigeflow.readings.rounds import Rounds
from krigeflow.selection.choice import Choice
from krigeflow.selection.scores import Scores
from krigeflow.selection.skill import Skill

FARTHER, UNLIKE = 1, 2

_CHUNKS = 8  # enough to share among cores; more would cut more patches, which are then solved twice
_CHUNK_SIZES = (2048, 16_384)  # targets: at least and at most
# Among so many sites, fewer targets than sites share too few patches to pay for them. Among fewer it costs no time.
_SITES_FOR_LONE_TARGETS = 3000


@dataclass(frozen=True, eq=False)
class Posterior:
    """`shares` are each target's share in each cluster, as `assign` gives them. Only a map's cells come with them."""

    model: Model
    choice: Choice
    far: FarErrors
    arrangement: Arrangement
    outliers: Outliers
    has_structure: bool  # whether a test found nearby samples more alike than distant ones
    notes: tuple[str, ...] = ()  # warnings about the settings
    secondary: tuple[str, ...] = ()  # the names of all that were offered
    at_sites: "Posterior | None" = None  # for targets that are sites where something was measured
    time: float | None = None  # as it was asked for. `on_date` and `at_depth` set this and the rest
    round: int = 0
    horizon: int | None = None
    at: dict[str, float] = field(default_factory=dict)  # where the targets lie on the further axes
    change: "tuple[Posterior, Posterior] | None" = None  # on an earlier date and on this one, from the same readings
    # Of classes, each one's against the rest; of two, only the second's. The other fields are then the commonest one's.
    classes: tuple["Posterior", ...] = ()
    class_power: float = 1.0
    class_skill: Skill | None = None
    without_rasters: "Posterior | None" = None  # fitted without the dated covariates, for these times:
    unrastered: tuple[float, ...] = ()

    def predict(self, targets: Places, read: Callable[[Distribution], Floats], shares: Floats | None = None) -> Floats:
        """What `read` takes from the distribution of a new reading, a row for each target."""
        return self.in_chunks(targets, shares, lambda own, rows, part: read(own.distribution(targets.take(rows), part)))

    def chances(self, targets: Places, shares: Floats | None = None) -> Floats:
        """A column for each class."""
        means = [each.predict(targets, lambda found: found.mean, shares) for each in self.classes]
        return as_chances(np.column_stack(means), self.class_power)

    def sample(
        self, targets: Places, count: int, shares: Floats | None = None, seed: int | None = None, noise: bool = True
    ) -> Floats:
        """Joint draws of new readings, a column each. Each target's have the distribution that `predict` gives it.

        With one seed, a column is one realisation at all places, dates and depths, in however many calls.

        Args:
            noise: False leaves out the noise of a reading, and draws the ground itself.
        """
        seed = self.model.recipe.method.seed if seed is None else seed

        def drawn(own: Posterior, rows: Ints, part: Floats) -> Floats:
            some = targets.take(rows)
            return own.distribution(some, part).at_scores(
                normal_scores(self.model, self.choice.calibration.far, some.placed(self.at), count, seed, noise)
            )

        return self.in_chunks(targets, shares, drawn)

    def distribution(self, targets: Places, shares: Floats) -> Distribution:
        latent, choice = self.model.latent(targets.placed(self.at), shares), self.choice
        return Distribution(
            latent, choice.calibration, choice.bounds, Correction.at(targets.coords, self.shown, self.at)
        )

    def extrapolation(self, targets: Places) -> Ints:
        """0 where validation speaks for a target. `FARTHER` is added where it lies farther from the samples, and
        `UNLIKE` where its covariates are unlike theirs."""
        unlike = self.model.drift is not None and self.model.drift.are_unlike(targets)
        return np.asarray(FARTHER * self.model.are_farther(targets.coords, self.far.widest) + UNLIKE * unlike, np.int64)

    def assign(self, targets: Floats) -> Floats:
        return self.model.surface.assign(targets)

    def in_chunks(
        self, targets: Places, shares: Floats | None, work: Callable[["Posterior", Ints, Floats], Floats]
    ) -> Floats:
        """`work` on some targets at a time. Those on a site go to `at_sites`, but never cells."""
        coords, are_lone = targets.coords, shares is None and self.sites >= max(len(targets), _SITES_FOR_LONE_TARGETS)
        order, size = z_order(coords), int(np.clip(len(targets) // _CHUNKS, *_CHUNK_SIZES))
        kinds = [(self._without_patches if are_lone else self, order)]
        if self.at_sites is not None and shares is None and (on_site := self._are_sites(coords)[order]).any():
            kinds = [(self.at_sites, order[on_site]), *[(kinds[0][0], order[~on_site])] * (not on_site.all())]
        jobs = [(own, some[rows]) for own, some in kinds for rows in chunks(len(some), size)]

        def part(job: tuple[Posterior, Ints]) -> Floats:
            own, rows = job
            return work(own, rows, own.assign(coords[rows]) if shares is None else shares[rows])

        found = np.concatenate(on_threads(part, jobs))
        found[np.concatenate([rows for _, rows in jobs])] = found.copy()
        return found

    def _are_sites(self, targets: Floats) -> Bools:
        visits = (self.at_sites or self).model.surface.visits
        return np.asarray(np.any([each.sites_at(targets) >= 0 for _, each in [(0, visits), *visits.secondary]], axis=0))

    @cached_property
    def _without_patches(self) -> "Posterior":
        surface = replace(self.model.surface, kriging=self.model.surface.kriging.but(patches=False))
        return replace(self, model=replace(self.model, surface=surface))

    def importances(self, covariates: int) -> Floats:
        """Their shares. Each class counts as often as it was seen."""
        every = self.classes or (self,)
        weights = np.array([each.choice.held_out.truth.values.mean() + TINY for each in self.classes] or [1.0])
        return np.asarray(
            weights
            / weights.sum()
            @ [importance_shares(each.model.drift, each.model.slopes, covariates) for each in every]
        )

    @property
    def skill(self) -> Skill | None:
        """Under validation, unless the readings are amounts."""
        found = self.choice.held_out
        if self.class_skill or not isinstance(found.truth, Counted):
            return self.class_skill
        return Skill.of_counts(found.truth, table_mean(found.table))

    @property
    def scores(self) -> Scores:
        return self.class_skill.class_scores() if self.class_skill else self.choice.scores

    @property
    def sites(self) -> int:
        return self.arrangement.sites

    @property
    def rounds(self) -> Rounds | None:
        """If it was fitted to map dates."""
        return self.arrangement.rounds

    @property
    def shown(self) -> Suspects:
        """Those that the map shows near their sites."""
        return self.outliers.suspects.in_slice(self.round, self.horizon)

    @property
    def suspects(self) -> Suspects:
        """Those of them that are not yet confirmed."""
        return self.shown.take(self.shown.spreads == 0)

    @property
    def only_limit(self) -> str | None:
        """Such as `below 0.5`, if that is all that the ordinary readings say."""
        found = self.choice.held_out
        truth = found.truth.take(found.ordinary)
        if not (len(truth) and self.model.recipe.flat and truth.only_side):
            return None
        return f"below {truth.ends[1][0]:.6g}" if truth.only_side == BELOW else f"above {truth.ends[0][0]:.6g}"


def as_chances(against_the_rest: Floats, power: float) -> Floats:
    """From a column for each of a posterior's `classes`."""
    if against_the_rest.shape[1] == 1:
        return np.hstack([1 - against_the_rest, against_the_rest])
    return np.asarray((raised := against_the_rest**power) / raised.sum(axis=1, keepdims=True))
