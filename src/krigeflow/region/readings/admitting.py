"""Which deliveries, and which of their rows, can be part of each variable's survey."""

from dataclasses import dataclass, field, replace

import numpy as np

from krigeflow.errors import InputError
from krigeflow.region.description import Combining
from krigeflow.region.readings.corrections import with_rows_about_samples, without_repaired_losses
from krigeflow.region.readings.fractions import by_fraction, named_like, own_fraction
from krigeflow.region.readings.ranks import Ranks
from krigeflow.region.readings.read_delivery import Fault, FileRead
from krigeflow.store.artifacts import Stored
from krigeflow.survey.api import by_variable, warn_of_dates
from krigeflow.survey.joining import check_agreement, check_positions
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.rows.dates import REMEDY
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.names import label_key
from krigeflow.survey.variables import ONLY, Variable

_TIME_ZONES = 2 * 86_400  # seconds by which a date may be ahead of its file's arrival


@dataclass(frozen=True, eq=False)
class Delivery:
    path: str
    rank: int  # of its version
    entered: float  # seconds since 1970
    content: Stored[FileRead]
    row_ranks: Ranks


@dataclass(eq=False)
class Admitted:
    """By variable, except `left_out`."""

    files: dict[str, list[SurveyFile]] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    fractions: dict[str, str] = field(default_factory=dict)  # each one's own, under its name and its column
    skipped: dict[str, str] = field(default_factory=dict)  # why it has no file
    left_out: dict[str, str] = field(default_factory=dict)  # why a file is, by its path


def admit(
    deliveries: tuple[Delivery, ...], reading: ReadingSettings, rule: Combining, fractions: dict[str, str]
) -> Admitted:
    """`fractions` are those of the region's earlier maps."""
    read, found, entered = [], Admitted(), {each.path: each.entered for each in deliveries}
    for delivery in deliveries:
        if isinstance(content := delivery.content.load(), Fault):
            found.left_out[delivery.path] = content.reason
        else:
            read.append({variable: (delivery.path, _ranked(each, variable, delivery)) for variable, each in content})

    parts: dict[str, tuple[Variable, list[SurveyFile], dict[str, Fault]]] = {}
    for variable, pairs in by_variable(read).items():
        files, key = [each for _, each in pairs if isinstance(each, SurveyFile)], f"{variable.name}: {reading.value}"
        own = fractions.get(key) or own_fraction(files)
        found.fractions |= {key: own} if files else {}
        for fraction, split in by_fraction(files, own, reading.makes_several and not variable.serves_as).items():
            name = variable.name + f", {fraction}" * bool(fraction)  # which a file may also give an analyte
            _, every, faults = parts.setdefault(label_key(name), (replace(variable, name=name), [], {}))
            every += [named_like(each, every[0]) for each in split] if every else split
            faults |= {path: each for path, each in pairs if isinstance(each, Fault) and not fraction}

    serving = {path for file in read for v, (path, own) in file.items() if v.serves_as and isinstance(own, SurveyFile)}
    for variable, files, faults in parts.values():
        name, usable = variable.name, _agreeing(sorted(files, key=_usual_rank), faults, reading, rule, entered)
        if any(file.log.kept.any() for file in usable):
            found.files[name] = list(map(with_rows_about_samples, without_repaired_losses(usable)))
            found.variables[name] = variable
        else:
            faults |= {file.source.path: _nothing_usable(file) for file in usable}
            found.skipped[name] = next(iter(faults.values())).reason
        for path, fault in faults.items():
            if (name == ONLY and path not in serving) or not fault.is_absence:
                found.left_out.setdefault(path, f"{name} of " * (name != ONLY) + fault.reason)
    return found


def _agreeing(
    files: list[SurveyFile],
    faults: dict[str, Fault],
    reading: ReadingSettings,
    rule: Combining,
    entered: dict[str, float],
) -> list[SurveyFile]:
    """The files that agree with those which arrived before them. The others are added to the `faults`, by path."""
    usable, kinds = list[SurveyFile](), dict[object, SurveyFile]()
    for file in files:
        try:
            if rule.combine == "all":
                warn_of_dates(file)
            else:
                _require_dates(file, entered[file.source.path])
            read = file.measured
            kind = {(file.columns_read.crs, read.unit, read.quantity, read.name, read.kind, *file.kinds.items()): file}
            check_agreement([*kinds.values(), file], reading)  # one of each kind speaks for all that are like it
            if file.log.kept.any():
                check_positions(file, next((each for each in usable if each.log.kept.any()), file), reading)
        except InputError as error:
            faults[file.source.path] = Fault.of(error)
        else:
            usable.append(file)
            kinds = kind | kinds
    if rule.combine != "all" and any(file.dates is not None and file.log.kept.any() for file in usable):
        for file in (file for file in usable if file.dates is None):  # its arrival does not make it the newest
            file.log.lose(file.log.kept, "no date, though other surveys have dates", "add a column of dates")
    return usable


def _require_dates(file: SurveyFile, entered: float) -> None:
    """For a map that depends on which readings are the newest."""
    if file.date_problem:
        raise InputError(f"{file.log.file}: {file.date_problem}.")
    if file.dates is not None:
        file.log.lose(np.isnat(file.dates), "no readable date", REMEDY)
        # One mistyped year would otherwise hide every later reading.
        latest = np.datetime64(int(entered) + _TIME_ZONES, "s")
        file.log.lose(file.dates >= latest, "a date in the future", "correct the date")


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
