"""The stage that makes one survey of each variable from a region's deliveries, and leaves out what cannot join."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Dates, Floats, Ints
from krigeflow.errors import InputError
from krigeflow.planning.limit_units import check_bare_limits
from krigeflow.planning.run_plan import averaged, given_settings
from krigeflow.region.description import Combining
from krigeflow.region.readings.admitting import admit, by_fraction
from krigeflow.region.readings.combining import combine
from krigeflow.region.readings.corrections import corrected, tags_of, with_rows_about_samples, without_repaired_losses
from krigeflow.region.readings.ranks import Ranks
from krigeflow.region.readings.read_delivery import Fault, FileRead
from krigeflow.settings.run import Settings
from krigeflow.store.artifacts import Stored
from krigeflow.survey.api import Surveys, by_variable, join_variables
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import spell_date
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.names import label_key
from krigeflow.survey.variables import ONLY, Variable


@dataclass(frozen=True, eq=False)
class Delivery:
    path: str
    rank: int  # of its version
    entered: float  # seconds since 1970
    content: Stored[FileRead]
    row_ranks: Ranks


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
    left_out: dict[str, str]  # the reason, by path

    @property
    def shown(self) -> dict[str, Survey]:
        """What each map shows; empty if no delivery could be read."""
        return self.surveys.of | self.chosen

    def ranks_of(self, variable: str, readings: Survey | None = None) -> Ints:
        """Of some of its readings, or of all that stand."""
        return self.ranks[variable][(readings or self.surveys.of[variable]).serials]


def gather(
    deliveries: tuple[Delivery, ...], arrived: Floats, settings: Settings, rule: Combining, units: dict[str, str]
) -> Gathered:
    """Joins the deliveries as `map` joins its files, except that a bad file stops nothing.

    Args:
        arrived: when the version of each rank did, from rank 1, in seconds since 1970.
        units: those of the region's earlier maps, by variable. Its limits are in them, so they must not change.
    """
    reading = settings.readings[0]
    files, variables, skipped, left_out = _usable_files(deliveries, reading, rule)
    first_units = {name: unit for name, each in files.items() for unit in [f.measured.unit for f in each[::-1]] if unit}
    surveys = join_variables(files, variables, skipped, reading, first_units | units)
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
        left_out=left_out,
    )


def _usable_files(
    deliveries: tuple[Delivery, ...], reading: ReadingSettings, rule: Combining
) -> tuple[dict[str, list[SurveyFile]], dict[str, Variable], dict[str, str], dict[str, str]]:
    """By variable: its files, itself, and why it has none. And why each other file is left out, by its path."""
    read, left_out = [], {}
    for delivery in deliveries:
        if isinstance(content := delivery.content.load(), Fault):
            left_out[delivery.path] = content.reason
        else:
            read.append({variable: (delivery.path, _ranked(each, variable, delivery)) for variable, each in content})

    files, variables, skipped, entered = {}, {}, {}, {each.path: each.entered for each in deliveries}
    serving = {path for file in read for v, (path, own) in file.items() if v.serves_as and isinstance(own, SurveyFile)}
    for variable, found in by_variable(read).items():
        faults = {path: each for path, each in found if isinstance(each, Fault)}
        in_order = sorted((each for _, each in found if isinstance(each, SurveyFile)), key=_usual_rank)
        for fraction, own in by_fraction(in_order, reading.makes_several and not variable.serves_as).items():
            name, (usable, more) = variable.name + f", {fraction}" * bool(fraction), admit(own, reading, rule, entered)
            faults |= more
            if any(file.log.kept.any() for file in usable):
                files[name] = list(map(with_rows_about_samples, without_repaired_losses(usable)))
                variables[name] = replace(variable, name=name)
            else:
                faults |= {file.source.path: _nothing_usable(file) for file in usable}
                skipped[name] = next(iter(faults.values())).reason
        for path, fault in faults.items():
            if (variable.name == ONLY and path not in serving) or not fault.is_absence:
                left_out.setdefault(path, f"{variable.name} of " * (variable.name != ONLY) + fault.reason)
    return files, variables, skipped, left_out


def _ranked(file: SurveyFile | Fault, variable: Variable, delivery: Delivery) -> SurveyFile | Fault:
    if isinstance(file, Fault):
        return file
    rank = delivery.row_ranks.get(variable.name, np.full(len(file.coords), delivery.rank))
    return replace(file, tags=file.tags | {"rank": rank.astype(np.int32)})


def _usual_rank(file: SurveyFile) -> float:
    """A file that is saved again keeps its place among the others."""
    return float(np.median(file.tags["rank"]))


def _nothing_usable(file: SurveyFile) -> Fault:
    why = "; ".join(dict.fromkeys(note.reason for note in file.log.notes if note.action == "dropped"))
    return Fault(f"{file.source.path} has no usable reading ({why}). {' '.join(file.log.warnings[-1:])}".strip())
