"""A fitted model, and the pipeline that fits it."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from krigeflow.arrays import Bools, Dates, Floats, Ints, subsample
from krigeflow.compiled.threads import chunks, on_threads, one_of_many
from krigeflow.geometry import z_order
from krigeflow.history.exceptions import Exceptions
from krigeflow.history.readings import ROUNDS_TO_LEARN
from krigeflow.model.correction import Confirmation, Correction
from krigeflow.model.dated_surface import DatedSurface
from krigeflow.model.distribution import Distribution
from krigeflow.model.member import Member, fit_recipe
from krigeflow.model.runner import Runner
from krigeflow.model.stages import SAME_SITE, ExaminedSurvey, examine
from krigeflow.model.surface import roughness_of_each
from krigeflow.preprocess.suspects import Suspects
from krigeflow.readings.rounds import Rounds
from krigeflow.readings.samples import spacing
from krigeflow.selection.choice import Choice, choose
from krigeflow.selection.settings import ModelSettings

Shares = tuple[Floats, ...]  # for each member, each target's share in each cluster

_CHUNKS = 8  # enough to share among cores; more would cut more patches, which are then solved twice
_CHUNK_SIZES = (2048, 16_384)  # targets: at least and at most
# Individuals times sites. A smaller generation spends its time in Python, where threads only wait for each other.
_WORTH_THREADS = 5000
_LEARN_FROM = 100_000  # the newest readings choose a model of time; more would only take longer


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
    # The rest belongs to a model of time, of which `dating.on_date` makes one that can predict.
    rounds: Rounds | None = None
    exceptions: Exceptions | None = None
    at_sites: "Model | None" = None  # for targets that are sites
    time: float | None = None
    confirmed: Suspects = field(default_factory=Suspects)
    earlier: "Model | None" = None  # on the date that a change is measured from

    @property
    def zoned(self) -> Member:
        """The member whose clusters are mapped: the heaviest that has several."""
        return next((member for member in self.members if len(member.fits) > 1), self.members[0])

    def are_sites(self, targets: Floats) -> Bools:
        """Which targets have had a reading, on this model's date and on any earlier one that it is compared with."""
        surface = (self.earlier or self).members[0].surface
        assert isinstance(surface, DatedSurface)
        sites = surface.snapshot.newest.coords
        reach = SAME_SITE * spacing(sites, 4)
        return np.asarray(surface.snapshot.index.nearest(targets[:, :2], 1, radius=reach)[0][:, 0] >= 0)

    def assign(self, targets: Floats) -> Shares:
        return tuple(member.surface.assign(targets[:, :2]) for member in self.members)

    def labels(self, shares: Shares) -> Ints:
        """Each target's main cluster, from 1."""
        own = shares[self.members.index(self.zoned)]
        return own.argmax(axis=1) + 1 if own.shape[1] else np.ones(len(own), np.int64)

    def distribution(self, targets: Floats, shares: Shares) -> Distribution:
        roughness = roughness_of_each([member.roughness for member in self.members], targets[:, :2])
        parts = [
            (kept.weight, member.forecast(targets, share, rough=rough), kept.calibration)
            for kept, member, share, rough in zip(self.choice.kept, self.members, shares, roughness, strict=True)
        ]
        return Distribution(
            parts, self.choice.bounds, Correction.at(targets, self.suspects), Confirmation.at(targets, self.confirmed)
        )

    def predict(self, targets: Floats, read: Callable[[Distribution], Floats], shares: Shares | None = None) -> Floats:
        """What `read` takes from the predictive distribution, a row for each target."""
        return self.for_each_kind(targets, shares, lambda model, some, own: read(model.distribution(some, own)))

    def for_each_kind(
        self, targets: Floats, shares: Shares | None, work: Callable[["Model", Floats, Shares], Floats]
    ) -> Floats:
        """`work` on chunks of the targets. Those on a site go to `at_sites`, but never cells, which have shares."""
        if self.at_sites is not None and shares is None and (on_site := self.at_sites.are_sites(targets)).any():
            found = replace(self.at_sites, at_sites=None).for_each_kind(targets[on_site], None, work)
            joined = np.empty((len(targets), *found.shape[1:]))
            joined[on_site] = found
            joined[~on_site] = replace(self, at_sites=None).for_each_kind(targets[~on_site], None, work)
            return joined

        def part(rows: Ints) -> Floats:
            own = self.assign(targets[rows]) if shares is None else tuple(each[rows] for each in shares)
            return work(self, targets[rows], own)

        order, size = z_order(targets), int(np.clip(len(targets) // _CHUNKS, *_CHUNK_SIZES))
        found = np.concatenate(on_threads(part, [order[rows] for rows in chunks(len(targets), size)]))
        found[order] = found.copy()
        return found


def fit_model(
    points: Floats,
    values: Floats,
    settings: ModelSettings,
    run: Runner,
    dates: Dates | None = None,
    in_time: bool = False,
) -> Model:
    """`points` holds x, y, then any covariates. The dates tell equal readings from copies of a row.

    With `in_time` the model is one of space and time. Otherwise a site's readings are averaged.
    """
    survey = run("examine", examine, points, values, settings.outliers, settings.z_limit, dates, in_time)
    if survey.rows.times is not None:
        return _fit_in_time(survey, len(values), settings, run)
    with one_of_many() if settings.fit.ga.population * survey.sites < _WORTH_THREADS else nullcontext():
        return _fit_in_space(survey, len(values), settings, run)


def _fit_in_space(survey: ExaminedSurvey, count: int, settings: ModelSettings, run: Runner) -> Model:
    choice, rows = choose(survey, settings, run), survey.rows
    members: tuple[Member, ...] = ()
    for number, kept in enumerate(choice.kept, 1):
        known = next((each.whole for each in members if each.recipe.unzoned == kept.recipe.unzoned), None)
        calibrated, suffix = len(kept.calibration.coefficients) > 0, f"-recipe-{number}" * (number > 1)
        members += (fit_recipe(rows, kept.recipe, calibrated, run, suffix, known),)
    shared = np.sort(rows.origin[np.bincount(rows.site)[rows.site] > 1])
    model = Model(
        members=members,
        choice=choice,
        suspects=Suspects(),
        has_structure=survey.has_structure,
        rows=count,
        sites=survey.sites,
        repeats=survey.repeats,
        shared=shared,
        rounds=survey.rounds,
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


def _fit_in_time(survey: ExaminedSurvey, count: int, settings: ModelSettings, run: Runner) -> Model:
    rows, fitted = survey.rows, dict[int, Member]()
    assert rows.times is not None and rows.rounds is not None
    numbers = rows.rounds.numbers(rows.times)
    oldest = min(np.sort(numbers)[-_LEARN_FROM:][0], len(rows.rounds) - ROUNDS_TO_LEARN)
    choice = choose(replace(survey, rows=run.derived(rows.take(numbers >= oldest), rows)), settings, run)

    def model_of(choice: Choice) -> Model:
        places = [choice.candidates.index(kept) for kept in choice.kept]
        for place, kept in zip(places, choice.kept, strict=True):
            if place not in fitted:
                suffix = f"-recipe-{len(fitted) + 1}" * bool(fitted)
                fitted[place] = fit_recipe(rows, kept.recipe, calibrated=True, run=run, suffix=suffix, known=kept.fit)
        return Model(
            members=tuple(fitted[place] for place in places),
            choice=choice,
            suspects=survey.exceptions.in_round(numbers.max())[0] if survey.exceptions else Suspects(),
            has_structure=True,
            rows=count,
            sites=survey.sites,
            repeats=survey.repeats,
            shared=np.empty(0, np.int64),
            rounds=rows.rounds,
            exceptions=survey.exceptions,
        )

    return replace(model_of(choice), at_sites=model_of(choice.at_sites) if choice.at_sites else None)
