"""Which of a variable's files, and which of their rows, can be part of its survey."""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Bools
from krigeflow.errors import InputError
from krigeflow.region.description import Combining
from krigeflow.region.readings.read_delivery import Fault
from krigeflow.region.readings.samples import FRACTIONS, TOTAL, UNSTATED, fraction_in
from krigeflow.survey.api import warn_of_dates
from krigeflow.survey.joining import check_agreement, check_positions
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.rows.dates import REMEDY
from krigeflow.survey.settings import ReadingSettings

_TIME_ZONES = 2 * 86_400  # seconds by which a date may be ahead of its file's arrival


def admit(
    files: list[SurveyFile], reading: ReadingSettings, rule: Combining, entered: dict[str, float]
) -> tuple[list[SurveyFile], dict[str, Fault]]:
    """The files that agree with those which arrived before them, and the fault of each other one, by its path.

    `entered` has the time at which each came into the ledger.
    """
    usable, faults, kinds = list[SurveyFile](), {}, dict[object, SurveyFile]()
    for file in files:
        try:
            if rule.combine == "all":
                warn_of_dates(file)
            else:
                _require_dates(file, entered[file.source.path])
            read = file.measured
            kind = {(file.columns_read.crs, read.unit, read.quantity, read.name, *file.kinds.items()): file}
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
    return usable, faults


def _require_dates(file: SurveyFile, entered: float) -> None:
    """For a map that depends on which readings are the newest."""
    if file.date_problem:
        raise InputError(f"{file.log.file}: {file.date_problem}.")
    if file.dates is not None:
        file.log.lose(np.isnat(file.dates), "no readable date", REMEDY)
        # One mistyped year would otherwise hide every later reading.
        latest = np.datetime64(int(entered) + _TIME_ZONES, "s")
        file.log.lose(file.dates >= latest, "a date in the future", "correct the date")


def by_fraction(files: list[SurveyFile], has_room: bool) -> dict[str, list[SurveyFile]]:
    """The variable's own rows under an empty name, and those of each other fraction under that fraction's.

    Its own fraction is that of its first file; total, if that states several or none.

    Args:
        has_room: the region maps several variables. If not, the rows of other fractions are lost.
    """
    stated = [
        np.where(file.tags["fraction"], file.tags["fraction"], fraction_in(f"{read.name} {read.quantity or ''}"))
        for file in files
        if (read := file.measured)
    ]
    first = np.unique(stated[0]).tolist() if files else []
    own = int(first[0]) if len(first) == 1 and first[0] != UNSTATED else TOTAL
    found: dict[str, list[SurveyFile]] = {"": []}
    for file, fractions in zip(files, stated, strict=True):
        for fraction in sorted(set(np.unique(fractions[file.log.kept]).tolist()) - {own, UNSTATED}):
            rows, name = fractions == fraction, FRACTIONS[fraction]
            if has_room:
                found.setdefault(name, []).append(_part(file, rows, name))
                file.log.drop(rows, f"{name}, which has a map of its own")
            else:
                remedy = "choose one fraction with reading.where, or map each with reading.by"
                file.log.lose(rows, f"{name}, which is another variable than {FRACTIONS[own]}", remedy)
        # A file that holds nothing but another fraction may also name its column after that.
        found[""].append(file if file.log.kept.any() or not found[""] else _named_like(file, found[""][0]))
    return found


def _part(file: SurveyFile, rows: Bools, fraction: str) -> SurveyFile:
    log = replace(file.log, kept=file.log.kept & rows, notes=(), noted=(), warnings=())
    name = file.measured.name + f", {fraction}" * (not fraction_in(file.measured.name))
    return replace(file, log=log, measured=replace(file.measured, name=name))


def _named_like(file: SurveyFile, other: SurveyFile) -> SurveyFile:
    return replace(file, measured=replace(file.measured, name=other.measured.name, quantity=other.measured.quantity))
