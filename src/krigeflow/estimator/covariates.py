"""The rasters of the covariates that a model was fitted with."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from krigeflow.errors import InputError
from krigeflow.estimator.training import Training
from krigeflow.raster.covariates.covariate import Covariate, find_covariates
from krigeflow.settings_group import as_tuple


def rasters_for(training: Training, given: Any) -> tuple[Covariate, ...]:
    """`given` are paths: in the order of the covariates, or by their names. A folder's or a stack's names serve too."""
    names, crs = training.covariates, training.survey.source_crs
    if given is None and len(training.rasters) == len(names):
        return training.rasters
    if not names:
        raise InputError(
            "The model was fitted without covariates; give them as further columns of X, or for a survey as "
            "AutoKriging(settings={'covariates': [...]})."
        )
    if isinstance(given, Mapping):
        given = [given[name] for name in names] if set(given) >= set(names) else ()
    found = [each for path in as_tuple(given or ()) for each in find_covariates([str(path)], (), crs)]
    if len(by_name := [each for name in names for each in found if each.is_called(name)]) == len(names):
        found = by_name
    elif len(found) != len(names) or len(found) != len(as_tuple(given)):
        raise InputError(
            f"A grid needs a raster of each covariate ({', '.join(names)}); give their files in covariates=, in that "
            "order or by those names."
        )
    for name, codes in getattr(training.layout, "codes", {}).items():
        if any(label != code for label, code in codes.items()):
            raise InputError(f"The classes of {name} are text, which no raster holds; fit on the raster's codes.")
    return tuple(replace(each, is_class=n in training.readings.classes) for n, each in enumerate(found))
