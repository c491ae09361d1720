"""The stage that makes one survey of each variable from a region's deliveries, and leaves out what cannot join."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Dates, Floats, Ints
from krigeflow.errors import InputError
from krigeflow.planning.limit_units import check_bare_limits
from krigeflow.planning.run_plan import averaged, given_settings
from krigeflow.region.description import Combining
from krigeflow.region.readings.admitting import Delivery, admit
from krigeflow.region.readings.combining import combine
from krigeflow.region.readings.corrections import corrected, tags_of
from krigeflow.settings.run import Settings
from krigeflow.survey.api import Surveys, join_variables
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import spell_date
from krigeflow.survey.text.names import label_key
from krigeflow.survey.variables import ONLY


@dataclass(frozen=True, eq=False)
class Gathered:
    surveys: Surveys  # every reading that stands
    replaced: dict[str, Survey]  # the readings that a later row has rejected, or given another value
    chosen: dict[str, Survey]  # those that a map shows, where they are not all
    ranks: dict[str, Ints]  # of each variable's readings, by their serial numbers
    undated: tuple[str, ...]  # the variables whose files have no dates
    rule: Combining  # by which they are shown
    period: tuple[str, ...]  # their first and last dates
    newest: float | None  # the last, in seconds since 1970
    units: dict[str, str]  # those of the earlier maps, and of each new variable
    fractions: dict[str, str]  # likewise
    left_out: dict[str, str]  # the reason, by path

    @property
    def shown(self) -> dict[str, Survey]:
        """What each map shows; empty if no delivery could be read."""
        return self.surveys.of | self.chosen

    def ranks_of(self, variable: str, readings: Survey | None = None) -> Ints:
        """Of some of its readings, or of all that stand."""
        return self.ranks[variable][(readings or self.surveys.of[variable]).serials]


def gather(
    deliveries: tuple[Delivery, ...],
    arrived: Floats,
    settings: Settings,
    rule: Combining,
    units: dict[str, str],
    fractions: dict[str, str],
) -> Gathered:
    """Joins the deliveries as `map` joins its files, except that a bad file stops nothing.

    Args:
        arrived: when the version of each rank did, from rank 1, in seconds since 1970.
        units: those of the region's earlier maps, by variable. Its limits are in them, so they must not change.
        fractions: likewise.
    """
    reading = settings.readings[0]
    admitted = admit(deliveries, reading, rule, fractions)
    files, variables = admitted.files, admitted.variables
    first_units = {name: unit for name, each in files.items() for unit in [f.measured.unit for f in each[::-1]] if unit}
    surveys = join_variables(files, variables, admitted.skipped, reading, first_units | units)
    if not units:  # the first map fixes them
        surveys = surveys.checked(lambda name, own: check_bare_limits(own, given_settings(name, surveys, settings).map))
    undated = tuple(name for name, survey in surveys.of.items() if survey.dates is None)
    if rule.combine is None:
        rule = rule.but(combine="history" if len(undated) < len(surveys.of) else "latest")
    tags = {name: tags_of(files.pop(name)) for name in list(files)}  # which frees the files
    serving = {label_key(each.serves_as): tags[name] for name, each in variables.items() if each.serves_as}

    def dated(survey: Survey, ranks: Ints) -> Dates:
        """A reading with no date has that of its arrival."""
        if survey.dates is not None and not np.isnat(survey.dates).any():
            return survey.dates
        dates = (1000 * arrived[ranks[survey.serials] - 1]).astype("datetime64[ms]")
        return dates if survey.dates is None else np.where(np.isnat(survey.dates), dates, survey.dates)

    replaced, ranks, others = {}, {}, {}
    for name in list(surveys.of):
        own = corrected(surveys.of[name], tags[name])
        found = {each: corrected(survey, serving[label_key(each)]) for each, survey in own.standing.secondary.items()}
        others[name] = {each: other for each, other in found.items() if len(other.standing.values)}
        surveys.of[name] = replace(
            own.standing, secondary={each: o.standing for each, o in others[name].items()}, unit_factors=None
        )
        replaced[name], ranks[name] = own.replaced, own.ranks
        if not len(own.standing.values):
            surveys.skipped[name] = f"a later file has rejected every reading of {surveys.of.pop(name).name}."
    try:
        surveys = averaged(surveys, settings)
    except InputError as error:
        surveys = Surveys({}, {}, {ONLY: str(error)})

    shown, ends = {}, []
    for name, survey in surveys.of.items():
        secondary = {
            each: combine(other, dated(other, others[name][each].ranks), rule)[0]
            for each, other in survey.secondary.items()
        }
        shown[name], dates = combine(replace(survey, secondary=secondary), dated(survey, ranks[name]), rule)
        if rule.combine == "history":
            surveys.of[name] = shown.pop(name)
        ends += [dates.min(), dates.max()]
    return Gathered(
        surveys=surveys,
        replaced=replaced,
        chosen=shown,
        ranks=ranks,
        undated=undated,
        rule=rule,
        period=(spell_date(min(ends)), spell_date(max(ends))) if ends else (),
        newest=float(max(ends).astype("datetime64[s]").astype(np.int64)) if ends else None,
        units=units | {name: survey.unit for name, survey in surveys.of.items() if survey.unit},
        fractions=fractions | admitted.fractions,
        left_out=admitted.left_out,
    )
