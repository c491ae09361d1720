"""From a survey to what a model is fitted on."""

from collections.abc import Iterable

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.geometry import distinct
from krigeflow.observations.interval import as_reported
from krigeflow.observations.observation import ABOVE, BELOW
from krigeflow.observations.transforms import Transform, suits
from krigeflow.planning.quantities import refuse_directions
from krigeflow.raster.covariates import Covariate, with_covariates
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.readings.sites import check_sites
from krigeflow.settings.run import Settings, resolve
from krigeflow.survey.record import Survey
from krigeflow.survey.side_inputs.targets import read_targets
from krigeflow.survey.values.substitution import with_factor


def readings_of(survey: Survey, places: Places, errors: Floats | None = None) -> Readings:
    """Non-detects are intervals, unless numbers were asked for in their place."""
    values, sides = survey.values, None
    if survey.detection_limit_factor is None:
        values = np.where(survey.censored, survey.limits, values)
        sides = np.select([survey.above, survey.censored], [ABOVE, BELOW])
    return Readings.of(
        places, as_reported(values, sides, survey.errors if errors is None else errors), survey.dates, survey.depths
    )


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


def covariates_of(paths: Iterable[str], survey: Survey) -> tuple[Covariate, ...]:
    return tuple(Covariate.at(given, survey.source_crs) for given in dict.fromkeys(paths))


def covered(survey: Survey, covariates: tuple[Covariate, ...]) -> tuple[Survey, Places]:
    places = with_covariates(survey.coords, survey.crs, covariates)
    for column, covariate in enumerate(covariates):
        lacking = np.isnan(places.covariates[:, column])
        if lacking.mean() > 0.5:
            raise InputError(
                f"{covariate.path} has no value at {lacking.sum():,} of {len(places):,} samples; "
                "check its CRS and extent, or leave it out."
            )
        if lacking.any():
            warning = f"{lacking.sum():,} samples lie outside {covariate.name} or on its nodata, and were left out; "
            warning += "to use them, widen that raster or do without it."
            survey = survey.without(lacking, f"no value in {covariate.name}").warning(warning)
            places = places.take(~lacking)
    return survey, places


def check_survey(survey: Survey, settings: Settings) -> None:
    try:
        check_sites(len(distinct(survey.coords)))
        refuse_directions(survey, settings)
        if not any(suits(name, survey.values) for name in settings.transform):
            Transform.fitted(settings.transform[0], survey.values)
    except InputError as error:
        raise InputError(f"{', '.join(source.path for source in survey.sources[:3])}: {error}") from None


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
