"""A run's covariates, and their values at the samples."""

import numpy as np

from krigeflow.errors import InputError, listed
from krigeflow.raster.covariates.contents import are_void, fills_among
from krigeflow.raster.covariates.covariate import Covariate, find_covariates
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.readings.places import Places
from krigeflow.settings.run import Settings
from krigeflow.survey.record import Survey


def covariates_of(settings: Settings, survey: Survey) -> tuple[Covariate, ...]:
    return find_covariates(settings.covariates, settings.class_covariates, survey.source_crs)


def covered(survey: Survey, covariates: tuple[Covariate, ...]) -> tuple[Survey, Places]:
    """The survey's own column of a covariate comes before the raster. The survey gains any warning."""
    places = with_covariates(survey.coords, survey.crs, covariates)
    for name, own in zip(survey.covariate_names, () if survey.covariates is None else survey.covariates.T, strict=True):
        if len(numbers := [n for n, each in enumerate(covariates) if each.is_called(name)]) != 1:
            offered = listed([each.name for each in covariates]) if covariates else "the rasters given to --covariate"
            raise InputError(f"covariate_columns names {name}, which is not one covariate; name one of {offered}.")
        known = ~are_void(own, fills_among(own))
        places.covariates[known, numbers[0]] = own[known]
    lacking = dict(zip(covariates, np.isnan(places.covariates).sum(axis=0).tolist(), strict=True))
    for covariate, count in lacking.items():
        if count == len(places):
            raise InputError(f"{covariate.path} has no value at any sample; check its CRS and extent, or leave it out.")
    if named := [f"{each.name} at {count:,}" for each, count in lacking.items() if count]:
        survey = survey.warning(
            f"Covariates have no value at some of the {len(places):,} samples: {listed(named)}. Those samples are kept."
        )
    return survey, places
