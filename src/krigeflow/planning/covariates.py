"""A run's covariates, and their values at the samples."""

from collections.abc import Iterator

import numpy as np

from krigeflow.errors import InputError, listed
from krigeflow.raster.covariates.contents import are_void, fills_among
from krigeflow.raster.covariates.covariate import ByDate, Covariate, find_covariates
from krigeflow.raster.covariates.reading import with_covariates_at
from krigeflow.raster.settings import LATEST
from krigeflow.readings.places import Places
from krigeflow.readings.rounds import as_days, spell_day
from krigeflow.settings.run import Settings
from krigeflow.survey.files.dated import is_dated
from krigeflow.survey.record import Survey


def covariates_of(settings: Settings, survey: Survey) -> tuple[Covariate, ...]:
    return find_covariates(settings.covariates, settings.class_covariates, survey.source_crs, survey.dates)


def covered(survey: Survey, covariates: tuple[Covariate, ...]) -> tuple[Survey, Places, ByDate]:
    """The survey's own column of a covariate comes before the raster. The survey gains any warning.

    The last result has the dated covariates' rasters at the readings' times.
    """
    if (dated := [each.name for each in covariates if each.is_dated]) and survey.dates is None:
        raise InputError(
            f"{dated[0]} changes with the date, and the readings have none; name their column with --date, leave out "
            "--statistic, or give one raster, such as FILE#1."
        )
    times = None if survey.dates is None or not dated else as_days(survey.dates)
    places, rasters = with_covariates_at(survey.coords, times, survey.crs, covariates)
    for name, own in zip(survey.covariate_names, () if survey.covariates is None else survey.covariates.T, strict=True):
        if len(numbers := [n for n, each in enumerate(covariates) if each.is_called(name)]) != 1:
            offered = listed([each.name for each in covariates]) if covariates else "the rasters given to --covariate"
            raise InputError(f"covariate_columns names {name}, which is not one covariate; name one of {offered}.")
        known = ~are_void(own, fills_among(own))
        places.covariates[known, numbers[0]] = own[known]
    lacking = dict(zip(covariates, np.isnan(places.covariates).sum(axis=0).tolist(), strict=True))
    for number, name in enumerate(dated):
        if absent := [time for time, own in rasters.items() if not own[number].band and time is not None]:
            days = listed(list(dict.fromkeys(map(spell_day, absent[::-1]))))
            survey = survey.warning(f"{name} has no raster for {days}, so the readings of then are used without it.")
            lacking[covariates[places.dated[number]]] -= int(np.isin(np.asarray(times), absent).sum())
    for covariate, count in lacking.items():
        if count == len(places):
            raise InputError(f"{covariate.path} has no value at any sample; check its CRS and extent, or leave it out.")
    if named := [f"{each.name} at {count:,}" for each, count in lacking.items() if count]:
        survey = survey.warning(
            f"Covariates have no value at some of the {len(places):,} samples: {listed(named)}. Those samples are kept."
        )
    return survey, places, rasters


def unrastered(rasters: ByDate) -> tuple[float, ...]:
    """The times at which every dated covariate lacks its raster."""
    return tuple(
        time
        for time, own in rasters.items()
        if time is not None and not any(each.band for each in own if each.is_dated)
    )


def missing_rasters(mapped: ByDate) -> Iterator[str]:
    missing: dict[str, list[str]] = {}
    for time, own in mapped.items():
        for each in (each for each in own if not each.band):
            missing.setdefault(each.name, []).append(spell_day(time or 0))
    for name, days in missing.items():
        yield f"The raster of {name} is missing for {listed(days)}, so that map is made without it, with a wider error."


def on_the_newest_date(settings: Settings, survey: Survey | None) -> Settings:
    """A dated covariate asks for a map of one date, not for a mean over time."""
    if settings.map.in_time or settings.map.statistic or not settings.covariates or survey is None or not survey.period:
        return settings
    suspected = [path for path in settings.covariates if is_dated(path) or ".nc" in path.lower()]
    if not any(
        each.is_dated for each in covariates_of(settings.but(covariates=suspected, class_covariates=()), survey)
    ):
        return settings
    return settings.but(map=settings.map.but(at=LATEST))
