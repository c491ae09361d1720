"""What kind of quantity the values are: whether zero bounds them, and whether they wrap round."""

import numpy as np
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, subsample
from krigeflow.errors import InputError
from krigeflow.raster.covariates.covariate import Covariate
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.readings.places import Places
from krigeflow.settings.run import Settings
from krigeflow.survey.record import Survey
from krigeflow.survey.text import headings
from krigeflow.survey.values.units import is_concentration, is_level

_DIRECTION = headings.Mention(
    r"dire[ck]+\w*ion \w*richtung \w*richting \w*retning \w*riktning direcao direzione w?dir wd bearings? azimuth? "
    r"aspect heading"
)
_STEEP = 0.7  # of the variance: covariates that explain so much are believed beyond the samples' values
_PROBES = 60  # along each side of the samples' bounding box


def free_to_pass_zero(
    settings: Settings, survey: Survey, places: Places, covariates: tuple[Covariate, ...]
) -> Settings:
    """The settings without the floor or the ceiling at 0, if a limit, the unit or a covariate speaks against it.

    A logarithm or a root would keep the sign too, so they go with it.
    """
    values, shown = survey.values, settings.map
    sign = 1 if values.min() >= 0 else -1
    is_bounded = 0 in (shown.physical_bounds or ()) or survey.censored.any()
    if not settings.non_negative or is_bounded or (sign * values).min() < 0:
        return settings
    inward, outward = (shown.exceed, shown.below)[::sign]
    by_limit = any(sign * limit <= 0 for limit in outward) or any(sign * limit < 0 for limit in inward)
    is_near_zero = np.abs(values).min() < 2 * np.ptp(values)
    by_unit = is_level(survey.unit) if survey.unit else headings.LEVEL(survey.name)
    by_covariate = bool(covariates) and _slopes_through_zero(sign * values, survey, places, covariates)
    if not (by_limit or (by_unit and is_near_zero) or by_covariate):
        return settings
    transforms = ("identity",) if "identity" in settings.transform else settings.transform
    return settings.but(non_negative=False, transform=transforms)


def _slopes_through_zero(sizes: Floats, survey: Survey, places: Places, covariates: tuple[Covariate, ...]) -> bool:
    """Whether the values follow a straight line in the covariates, which runs well past zero among the samples.

    An amount levels off towards zero, so its logarithm fits better, or it has readings of zero.
    """
    if any(each.is_dated for each in covariates):
        return False
    is_amount = headings.PRECIPITATION(survey.name) or (survey.unit and is_concentration(survey.unit))
    amounts = [not each.is_class for each in covariates]
    terms = np.column_stack([np.ones(len(sizes)), places.covariates[:, amounts]])
    sizes, terms = sizes[known := ~np.isnan(terms).any(axis=1)], terms[known]
    if is_amount or not sizes.all() or len(sizes) < 10 * len(covariates):
        return False
    line, curve = (np.linalg.lstsq(terms, each)[0] for each in (sizes, np.log(sizes)))
    scatter = np.std(sizes - terms @ line)
    if scatter**2 > (1 - _STEEP) * sizes.var() or scatter > np.std(sizes - np.exp(terms @ curve)):
        return False
    sides = np.linspace(survey.coords.min(axis=0), survey.coords.max(axis=0), _PROBES).T
    probes = with_covariates(np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2), survey.crs, covariates)
    return bool(np.mean(line[0] + probes.covariates[:, amounts] @ line[1:] < -2 * scatter) > 0.01)


def refuse_directions(survey: Survey, settings: Settings) -> None:
    """The mean of 359° and 1° is south. Directions show by their name, or by neighbours on either side of north."""
    values = survey.values
    if settings.map.physical_bounds or values.min() < -180 or values.max() > 360 or not 180 < np.ptp(values) <= 360:
        return
    some = subsample(len(values), 5000)
    near = KDTree(survey.coords[some]).query(survey.coords[some], range(2, min(6, len(some) + 1)))[1]
    steps = np.abs(values[some, None] - values[some][near])
    wraps = (steps > 300).mean() > 0.03 and np.minimum(steps, 360 - steps).mean() < 0.4 * steps.mean()
    has_other_unit = survey.unit and not survey.unit.lower().startswith(("°", "deg", "gra"))
    if not has_other_unit and (wraps or _DIRECTION(survey.name)):
        raise InputError(
            f"{survey.name} looks like directions in degrees, which cannot be averaged across north; map their sine "
            "and cosine apart, or give --set 'map.physical_bounds=[-180, 360]' if they are plain numbers."
        )
