"""Which covariates matter, and how."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.mean.columns import Classes
from krigeflow.mean.dated_slopes import DatedSlopes
from krigeflow.mean.drift import Drift

_STEPS = 25


def importance_shares(drift: Drift | None, slopes: DatedSlopes | None, count: int) -> Floats:
    """Of each of all `count` covariates. They sum to 1, unless none varies."""
    found = np.zeros(count)
    if drift is not None:
        found[list(drift.columns.kinds)] = drift.importances
    if slopes is not None:
        found[list(slopes.numbers)] = slopes.explained
    return found / (found.sum() or 1)


def effect(drift: Drift, number: int) -> tuple[Floats, Floats, Floats]:
    """Values of one covariate, the mean drift if all sites had each, and its standard error: a partial dependence.
    It is centred on 0."""
    kind, known = drift.columns.kinds[number], drift.columns.sites.covariates[:, number]
    values = kind.codes if isinstance(kind, Classes) else np.linspace(np.nanmin(known), np.nanmax(known), _STEPS)
    features = np.array([_features_with(drift, number, np.array([each])) for each in values])
    return values, *_combined(drift, features - features.mean(axis=0))


def slope(drift: Drift, number: int) -> tuple[float | None, float | None]:
    """The mean slope at the sites, per unit of a covariate, and its standard error. Classes have none."""
    if isinstance(drift.columns.kinds[number], Classes):
        return None, None
    known = drift.columns.sites.covariates[:, number]
    own, step = np.nan_to_num(drift.typical.covariates[:, number], nan=np.nanmedian(known)), np.nanstd(known) / 100
    rise = _features_with(drift, number, own + step) - _features_with(drift, number, own - step)
    mean, error = _combined(drift, rise[None] / (2 * step))
    return float(mean[0]), float(error[0])


def _features_with(drift: Drift, number: int, values: Floats) -> Floats:
    """Their mean over the sites, if one covariate had these values."""
    columns, kinds = drift.columns(drift.typical), drift.columns.kinds
    columns[:, drift.columns.owners == list(kinds).index(number)] = kinds[number](values)
    return np.asarray(drift.features(columns).mean(axis=0))


def _combined(drift: Drift, features: Floats) -> tuple[Floats, Floats]:
    return drift.unit * features @ drift.coefficients, drift.unit * np.linalg.norm(features @ drift.uncertainty, axis=1)
