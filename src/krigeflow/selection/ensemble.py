"""A fitted model, which is a weighted few recipes, and the pipeline that fits it."""

import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints, subsample
from krigeflow.compiled.threads import chunks, on_threads, one_of_many
from krigeflow.geometry import z_order
from krigeflow.model.bounds import Bounds
from krigeflow.model.correction import Correction
from krigeflow.model.distribution import Distribution
from krigeflow.model.member import Member, fit_recipe
from krigeflow.model.roughness import roughness_of_each
from krigeflow.model.runner import Runner
from krigeflow.model.secondary import fit_secondary
from krigeflow.model.stages import ExaminedSurvey, examine
from krigeflow.preprocess.suspects import Suspects
from krigeflow.readings.intervals import BELOW
from krigeflow.readings.measured import Measured
from krigeflow.readings.places import Places
from krigeflow.readings.rounds import ROUNDS_TO_LEARN, Rounds
from krigeflow.selection.choice import Choice, choose
from krigeflow.selection.cross_validation import as_known_then
from krigeflow.selection.held_out import HeldOut
from krigeflow.selection.settings import ModelSettings

Shares = tuple[Floats, ...]  # for each member, each target's share in each cluster

_CHUNKS = 8  # enough to share among cores; more would cut more patches, which are then solved twice
_CHUNK_SIZES = (2048, 16_384)  # targets: at least and at most
# Individuals times rows. A smaller generation spends its time in Python, where threads only wait for each other.
_WORTH_THREADS = 5000
# Among so many sites, fewer targets than sites share too few patches to pay for them. Among fewer it costs no time.
_SITES_FOR_LONE_TARGETS = 3000
_SECONDARY = "secondary variables"
_LEARN_FROM = 100_000  # readings: the rounds that hold the newest so many choose the model; more would take longer


@dataclass(frozen=True, eq=False)
class Model:
    members: tuple[Member, ...]  # of `choice.kept`, the heaviest first
    choice: Choice
    all_suspects: Suspects  # of every round. The members were chosen and fitted without them
    has_structure: bool  # whether a test found nearby samples more alike than distant ones
    rows: int
    sites: int
    repeats: Ints  # rows that are identical to an earlier one, as indices into the survey
    shared: Ints  # rows that were averaged with others
    notes: tuple[str, ...] = ()  # warnings about the settings
    at_sites: "Model | None" = None  # for targets that are sites where something was measured
    rounds: Rounds | None = None  # if it was fitted to map dates. `on_date` then sets the rest
    time: float | None = None  # as it was asked for
    round: int = 0
    horizon: int | None = None  # once `at_depth` has set it
    secondary: tuple[str, ...] = ()  # the names of all that were offered
    at: dict[str, float] = field(default_factory=dict)  # where the targets lie on the further axes
    change: "tuple[Model, Model] | None" = None  # on an earlier date and on this one, from the same readings

    @property
    def shown(self) -> Suspects:
        """Those that the map shows near their sites."""
        return self.all_suspects.in_slice(self.round, self.horizon)

    @property
    def suspects(self) -> Suspects:
        """Those of them that are not yet confirmed."""
        return self.shown.take(self.shown.spreads == 0)

    @property
    def only_limit(self) -> str | None:
        """Such as `below 0.5`, if that is all that the ordinary readings say."""
        found = self.choice.held_out
        truth = found.truth.take(found.ordinary)
        if not (len(truth) and self.members[0].recipe.flat and truth.only_side):
            return None
        return f"below {truth.high[0]:.6g}" if truth.only_side == BELOW else f"above {truth.low[0]:.6g}"

    @property
    def zoned(self) -> Member:
        """The member whose clusters are mapped: the heaviest that has several."""
        return next((member for member in self.members if len(member.fits) > 1), self.members[0])

    def are_sites(self, targets: Floats) -> Bools:
        visits = self.members[0].surface.visits
        others = max((each.surface.visits.secondary for each in (self.at_sites or self).members), key=len)
        return np.asarray(np.any([each.sites_at(targets) >= 0 for _, each in [(0, visits), *others]], axis=0))

    def assign(self, targets: Floats) -> Shares:
        return tuple(member.surface.assign(targets) for member in self.members)

    def labels(self, shares: Shares) -> Ints:
        """Each target's main cluster, from 1."""
        own = shares[self.members.index(self.zoned)]
        return own.argmax(axis=1) + 1 if own.shape[1] else np.ones(len(own), np.int64)

    def distribution(self, targets: Places, shares: Shares) -> Distribution:
        roughness = roughness_of_each([member.roughness for member in self.members], targets.coords)
        parts = [
            (kept.weight, member.forecast(targets.placed(self.at), share, rough=rough), kept.calibration)
            for kept, member, share, rough in zip(self.choice.kept, self.members, shares, roughness, strict=True)
        ]
        return Distribution(parts, self.choice.bounds, Correction.at(targets.coords, self.shown, self.at))

    def predict(self, targets: Places, read: Callable[[Distribution], Floats], shares: Shares | None = None) -> Floats:
        """What `read` takes from the predictive distribution, a row for each target."""
        are_lone = shares is None and self.sites >= max(len(targets), _SITES_FOR_LONE_TARGETS)
        return (self._without_patches if are_lone else self).in_chunks(
            targets.coords, shares, lambda model, rows, own: read(model.distribution(targets.take(rows), own))
        )

    @cached_property
    def _without_patches(self) -> "Model":
        surfaces = (replace(m.surface, kriging=m.surface.kriging.but(patches=False)) for m in self.members)
        return replace(self, members=tuple(replace(m, surface=s) for m, s in zip(self.members, surfaces, strict=True)))

    def in_chunks(
        self, targets: Floats, shares: Shares | None, work: Callable[["Model", Ints, Shares], Floats]
    ) -> Floats:
        """`work` on some targets at a time. Those on a site go to `at_sites`, but never cells, which have shares."""
        order, size = z_order(targets), int(np.clip(len(targets) // _CHUNKS, *_CHUNK_SIZES))
        kinds = [(self, order)]
        if self.at_sites is not None and shares is None and (on_site := self.are_sites(targets)[order]).any():
            kinds = [(self.at_sites, order[on_site]), *[(self, order[~on_site])] * (not on_site.all())]
        jobs = [(model, some[rows]) for model, some in kinds for rows in chunks(len(some), size)]

        def part(job: tuple[Model, Ints]) -> Floats:
            model, rows = job
            return work(model, rows, model.assign(targets[rows]) if shares is None else tuple(s[rows] for s in shares))

        found = np.concatenate(on_threads(part, jobs))
        found[np.concatenate([rows for _, rows in jobs])] = found.copy()
        return found


def fit_model(
    measured: Measured,
    settings: ModelSettings,
    run: Runner,
    in_time: bool = False,
    physical_bounds: tuple[float | None, float | None] | None = None,
    secondary: Mapping[str, Measured] | None = None,
) -> Model:
    """With `in_time` the model is one of space and time. Otherwise a site's readings are averaged."""
    survey, values = run("examine", examine, measured, settings.outliers, settings.z_limit, in_time), measured.values
    rows, fitted, bounds = survey.rows, dict[int, Member](), Bounds(*physical_bounds or ())
    if secondary:
        method = settings.for_axes([_SECONDARY])[0].method()
        chain = run("fit-secondary-variables", fit_secondary, dict(secondary), rows, survey.rounds, method)
        survey = run.derived(replace(survey, secondary=chain), survey, chain)
    settings, notes = settings.for_axes([*rows.axes, *[_SECONDARY] * bool(survey.secondary)])
    if beyond := np.count_nonzero(values != values.clip(*bounds.ends)):
        notes.append(f"{beyond:,} readings lie beyond map.physical_bounds; check the bounds, and the readings' unit.")
    if np.isinf(rows.low).any() and values.min() >= 0 and not settings.non_negative:
        notes.append("A non-detect may lie any way under its limit, so the map can fall below 0; set non_negative.")
    with one_of_many() if settings.fit.ga.population * len(rows) < _WORTH_THREADS else nullcontext():
        choice = choose(_newest(survey, run), settings, bounds, run)
        run.derived(rows, rows, choice)  # they are fitted by the recipes that were chosen

        def model_of(choice: Choice) -> Model:
            places = [choice.candidates.index(kept) for kept in choice.kept]
            for place, kept in zip(places, choice.kept, strict=True):
                if place not in fitted:
                    alike = (each.whole for each in fitted.values() if each.recipe.stationary == kept.recipe.stationary)
                    suffix = f"-recipe-{len(fitted) + 1}" * bool(fitted)
                    known = next(alike, kept.fit)
                    fitted[place] = fit_recipe(
                        rows, kept.recipe, choice.calibrates, run, suffix, known, survey.secondary
                    )
            return Model(
                members=tuple(fitted[place] for place in places),
                choice=choice,
                all_suspects=replace(survey.suspects, values=survey.suspects.values.clip(*bounds.ends)),
                has_structure=survey.has_structure,
                rows=len(values),
                sites=survey.sites,
                repeats=survey.repeats,
                shared=survey.shared,
                notes=tuple(notes),
                rounds=survey.rounds,
                round=len(rows.rounds) - 1,
                secondary=tuple(secondary or ()),
            )

        model = _scored_on_suspects(model_of(choice), survey)
        return replace(model, at_sites=model_of(choice.at_sites) if choice.at_sites else None)


def _newest(survey: ExaminedSurvey, run: Runner) -> ExaminedSurvey:
    rows = survey.rows
    oldest = min(np.sort(rows.round)[-_LEARN_FROM:][0], len(rows.rounds) - ROUNDS_TO_LEARN)
    return replace(survey, rows=run.derived(rows.take(rows.round >= oldest), rows)) if oldest > 0 else survey


def _scored_on_suspects(model: Model, survey: ExaminedSurvey) -> Model:
    """No fit saw the suspects, so they are predicted as held-out rows: the same share of them as of the others."""
    if not (count := len(survey.withheld)):
        return model
    held_out = model.choice.held_out
    rows = survey.withheld.take(subsample(count, math.ceil(count * len(held_out.truth) / len(survey.rows))))
    parts = [
        (kept.weight, as_known_then(member, rows, buffer=np.zeros(len(rows))), kept.calibration)
        for kept, member in zip(model.choice.kept, model.members, strict=True)
    ]
    table = Distribution(parts, model.choice.bounds).table
    held_out += HeldOut.of(rows, table, np.zeros(len(rows), bool), survey.rows, held_out.logarithms)
    return replace(model, choice=replace(model.choice, held_out=held_out))
