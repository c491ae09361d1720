"""Dissolved values are another variable than total ones."""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Bools, Tags
from krigeflow.region.readings.samples import FRACTIONS, TOTAL, UNSTATED, fraction_in
from krigeflow.survey.reading import SurveyFile


def own_fraction(files: list[SurveyFile]) -> str:
    """Of a variable that has had no map: the one that every file states, or else total."""
    stated = {frozenset(np.unique(_stated(file)).tolist()) - {UNSTATED} for file in files}
    return FRACTIONS[min(only) if len(stated) == 1 and len(only := stated.pop()) == 1 else TOTAL]


def by_fraction(files: list[SurveyFile], own: str, has_room: bool) -> dict[str, list[SurveyFile]]:
    """The rows of the variable's `own` fraction under an empty name, and those of each other one under its name.

    Args:
        has_room: the region maps several variables. If not, the rows of other fractions are lost.
    """
    found: dict[str, list[SurveyFile]] = {"": []}
    for file in files:
        for fraction in np.unique((stated := _stated(file))[file.log.kept]):
            if (name := FRACTIONS[fraction]) in ("", own):
                continue
            if has_room:
                found.setdefault(name, []).append(_part(file, stated == fraction, name))
                file.log.drop(stated == fraction, f"{name}, which has a map of its own")
            else:
                remedy = "choose one fraction with reading.where, or map each with reading.by"
                file.log.lose(stated == fraction, f"{name}, which is another variable than {own}", remedy)
        # A file that holds nothing but another fraction may also name its column after that.
        found[""].append(file if file.log.kept.any() or not found[""] else named_like(file, found[""][0]))
    return found


def named_like(file: SurveyFile, other: SurveyFile) -> SurveyFile:
    return replace(file, measured=replace(file.measured, name=other.measured.name, quantity=other.measured.quantity))


def _stated(file: SurveyFile) -> Tags:
    in_name = fraction_in(f"{file.measured.name} {file.measured.quantity or ''}")
    return np.where(file.tags["fraction"], file.tags["fraction"], in_name)


def _part(file: SurveyFile, rows: Bools, fraction: str) -> SurveyFile:
    log = replace(file.log, kept=file.log.kept & rows, notes=(), noted=(), warnings=())
    name = file.measured.name + f", {fraction}" * (not fraction_in(file.measured.name))
    return replace(file, log=log, measured=replace(file.measured, name=name))
