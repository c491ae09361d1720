"""`fit_variogram`, for callers who want the model itself."""

from typing import Any

from numpy.typing import ArrayLike

from krigeflow.arrays import as_points
from krigeflow.compiled.threads import serial_blas
from krigeflow.covariance.experimental import ExperimentalVariogram
from krigeflow.covariance.variogram import Variogram
from krigeflow.errors import InputError
from krigeflow.fitting.fit import FitSettings, fit
from krigeflow.fitting.optimisers import OPTIMISERS
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.record import Readings
from krigeflow.readings.samples import Samples
from krigeflow.readings.sites import check_sites


def fit_variogram(
    coords: ArrayLike | ExperimentalVariogram,
    values: ArrayLike | None = None,
    model: str | list[str] = "matern",
    *,
    objective: str | None = None,
    optimiser: str = "ga",
    neighbours: int | None = None,
    max_distance: float | None = None,
    random_state: int = 0,
    **settings: Any,
) -> Variogram:
    """Fit a variogram to samples, or to an experimental variogram given in place of `coords` and `values`.

    `polish`, a final local search, is on by default. To fit a published table of lags, make an experimental variogram
    of it with `from_table(lag, semivariance, pairs)`, as the example does.

    Args:
        coords: the samples' x and y in a projected CRS, or the result of `experimental_variogram`.
        values: the samples' measured values; None with an experimental variogram.
        model: a name, a nested sum such as "spherical+exponential", or a list of these for the search to choose from.
        objective: least-squares, cressie, pairs-squared, short-lags, reweighted, leave-one-out, fio or likelihood.
            Unless given, it is the likelihood where the input and the optimiser allow, else cressie.
        optimiser: ga, random-walk, levenberg-marquardt, gauss-newton or differential-evolution.
        neighbours: how many of the nearest samples predict each one, for the leave-one-out error.
        max_distance: the search radius for that error.
        random_state: the seed of the search.
        settings: any other of the `fit` settings, such as `fixed={"nugget": 0}` or `bounds={"range": (10, 200)}`.

    Returns:
        The best variogram that the search found, ready for `krige`.

    Example:
        >>> from krigeflow import Variogram, experimental_variogram
        >>> lags, true = [10, 20, 40, 60, 90, 120], Variogram("spherical", psill=4, range=80, nugget=1)
        >>> table = type(experimental_variogram(X, y)).from_table(lags, true(lags), pairs=[100] * 6)
        >>> found = fit_variogram(table, model="spherical", optimiser="levenberg-marquardt")
        >>> round(found.nugget), round(found.psill), round(found.range)
        (1, 4, 80)
        >>> fit_variogram(X, y, "exponential", fixed={"nugget": 0}).nugget
        0.0
    """
    source: Samples | ExperimentalVariogram
    if isinstance(coords, ExperimentalVariogram) and values is None:
        source = coords
    elif not isinstance(coords, ExperimentalVariogram) and values is not None:
        source = Readings.plain(*as_points(coords, values)).merged()
        check_sites(len(source))
    else:
        raise InputError("Give either coords and values, or an experimental variogram alone with model= by name.")
    if objective is None:
        needs_residuals = optimiser in OPTIMISERS and OPTIMISERS[optimiser].needs_residuals
        objective = "likelihood" if isinstance(source, Samples) and not needs_residuals else "cressie"
    defaults = {"polish": True, "log_scale": objective == "likelihood"}
    chosen = FitSettings.parse(defaults | settings | {"model": model, "objective": objective, "optimiser": optimiser})
    neighbourhood = NeighbourhoodSettings.parse({"neighbours": neighbours, "max_distance": max_distance})
    with serial_blas():
        return fit(source, chosen, neighbourhood, random_state).variogram
