"""From a survey to what a model is fitted on."""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.geometry import distinct
from krigeflow.observations.interval import as_reported
from krigeflow.observations.kinds import of_a_kind
from krigeflow.observations.observation import ABOVE, BELOW, Observation
from krigeflow.observations.transforms import Transform, suits
from krigeflow.planning.quantities import refuse_directions
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.readings.sites import check_sites
from krigeflow.settings.run import Settings, resolve
from krigeflow.survey.record import Survey
from krigeflow.survey.side_inputs.targets import read_targets
from krigeflow.survey.values.kinds import AMOUNT, CLASS, PRESENCE
from krigeflow.survey.values.substitution import with_factor


def readings_of(survey: Survey, places: Places, errors: Floats | None = None) -> Readings:
    return Readings.of(places, observation_of(survey, errors), survey.dates, survey.depths)


def observation_of(survey: Survey, errors: Floats | None = None) -> Observation:
    """Non-detects are intervals, unless numbers were asked for in their place."""
    if survey.kind != AMOUNT:
        return of_a_kind(survey.values, survey.trials, survey.effort, survey.kind == CLASS)
    values, sides = survey.values, None
    if survey.detection_limit_factor is None:
        values = np.where(survey.censored, survey.limits, values)
        sides = np.select([survey.above, survey.censored], [ABOVE, BELOW])
    return as_reported(values, sides, survey.errors if errors is None else errors)


def secondary_of(survey: Survey, in_time: bool) -> dict[str, Readings]:
    surveys = dict(survey.secondary)
    for name, each in surveys.items() if in_time else ():
        surveys[name] = each if each.dates is None else each.without(np.isnat(each.dates), "no date")
    return {name: readings_of(each, Places.at(each.coords)) for name, each in surveys.items()}


def substitution_warnings(survey: Survey) -> list[str]:
    if (factor := survey.detection_limit_factor) is None or not (survey.censored & ~survey.above).any():
        return []
    return [
        f"Non-detects were replaced by {factor:g} of their limit, as if that had been measured; to model them as lying "
        "anywhere under it, set reading.detection_limit_factor to null."
    ]


def check_survey(survey: Survey, settings: Settings) -> None:
    try:
        check_sites(len(distinct(survey.coords)))
        if survey.kind != AMOUNT:
            return _check_kind(survey, settings)
        refuse_directions(survey, settings)
        if not any(suits(name, survey.values) for name in settings.transform):
            Transform.fitted(settings.transform[0], survey.values)
    except InputError as error:
        raise InputError(f"{', '.join(source.path for source in survey.sources[:3])}: {error}") from None


def _check_kind(survey: Survey, settings: Settings) -> None:
    own = settings.map
    asked: dict[str, object] = {
        "exceed": own.exceed,
        "below": own.below,
        "quantiles": own.quantiles,
        "since": own.since,
    }
    asked |= {"simulation.write": own.simulation.write, "classes": own.classes, "heads": own.heads}
    if survey.kind == CLASS and (idle := [name for name, each in asked.items() if each]):
        raise InputError(
            f"{survey.name} holds classes, which have no order, so map.{idle[0]} cannot apply; leave it out."
        )


def as_amounts(survey: Survey, wanted_by: str) -> Survey:
    """For what works on plain numbers. Presence serves as ones and zeros."""
    if survey.kind not in (AMOUNT, PRESENCE):
        raise InputError(
            f"{wanted_by} takes amounts, and {survey.name} is a {survey.kind}; leave it out, or give --kind amount."
        )
    return survey if survey.kind == AMOUNT else replace(survey, kind=AMOUNT)


def with_anchors(settings: Settings, survey: Survey) -> Settings:
    """The anchors' positions in place of the name of their file, so that the cache sees when they change."""
    if not isinstance(settings.local.anchors, str):
        return settings
    anchors = read_targets(settings.local.anchors, survey, settings.reading).coords
    return settings.but(local=settings.local.but(anchors=anchors[np.isfinite(anchors).all(axis=1)].tolist()))


def as_settled(survey: Survey, settings: Settings) -> Survey:
    """A survey that was read before the settings were known, with the substitute for non-detects that they ask for."""
    own, wanted = survey.detection_limit_factor, settings.reading.detection_limit_factor
    if own is not None and wanted not in (own, resolve({"preset": settings.preset}).reading.detection_limit_factor):
        raise InputError(f"The survey was read with a detection_limit_factor of {own:g}; read it again to change that.")
    return with_factor(survey, wanted)
