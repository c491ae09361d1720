"""The other programs, each in its automatic mode. Each returns a mean and a variance at the targets."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

LARGE, NEIGHBOURS = 2000, 50  # with more samples than the first, a peer kriges from the nearest few


def site_means(points, values):
    """Repeated sites would make a peer's matrix singular."""
    sites = pd.DataFrame(points).assign(z=values).groupby([0, 1], as_index=False).mean().to_numpy()
    return sites[:, :-1], sites[:, -1]


def in_gstat(expression, points, values, targets):
    """The table that an R expression gives, and the seconds that the expression alone took."""
    columns = ["x", "y", "covariate"][: points.shape[1]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(points, columns=columns).assign(z=values).to_csv(folder / "samples.csv", index=False)
        pd.DataFrame(targets, columns=columns).to_csv(folder / "targets.csv", index=False)
        subprocess.run(["Rscript", Path(__file__).with_name("gstat.R"), folder, expression], check=True)
        return pd.read_csv(folder / "result.csv"), float((folder / "seconds.txt").read_text())


def gstat(points, values, targets):
    """With a third column, kriging with external drift."""
    formula = "z ~ covariate" if points.shape[1] > 2 else "z ~ 1"
    return in_gstat(f"automatic({formula})", *site_means(points, values), targets)[0].to_numpy().T


def pykrige(coords, values, targets):
    from pykrige import OrdinaryKriging

    coords, values = site_means(coords, values)
    if len(values) > 5000:  # it holds all pairs in memory
        return np.full((2, len(targets)), np.nan)
    nearest = {"backend": "C", "n_closest_points": NEIGHBOURS} if len(values) > LARGE else {}
    model = OrdinaryKriging(*coords.T, values, "spherical", nlags=15, weight=True)
    return model.execute("points", *targets.T.copy(), **nearest)


def gpboost_fit(coords, values, kappa):
    """One Matérn: exact up to 1,000 points, and by Vecchia's approximation above."""
    from gpboost import GPModel

    approximation = {"gp_approx": "vecchia", "num_neighbors": 20} if len(values) > 1000 else {}
    model = GPModel(gp_coords=coords, cov_function="matern", cov_fct_shape=kappa, **approximation)
    model.fit(y=values, X=np.ones((len(values), 1)))
    return model


def gpboost(coords, values, targets, kappas=(0.5, 1.5)):
    """The Matérn with the highest likelihood, on coordinates scaled to the unit square."""
    coords, values = site_means(coords, values)
    low, side = coords.min(axis=0), np.ptp(coords, axis=0).max()
    fits = [gpboost_fit((coords - low) / side, values, kappa) for kappa in kappas]
    best = min(fits, key=lambda model: model.get_current_neg_log_likelihood())
    found = best.predict(
        gp_coords_pred=(targets - low) / side,
        X_pred=np.ones((len(targets), 1)),
        predict_var=True,
        predict_response=True,
    )
    return found["mu"], found["var"]


def gstlearn(coords, values, targets):
    import gstlearn as gl

    def database(points, measured=None):
        table = gl.Db()
        table["x"], table["y"] = points.T.copy()
        table.setLocators(["x", "y"], gl.ELoc.X)
        if measured is not None:
            table["z"] = measured.copy()
            table.setLocator("z", gl.ELoc.Z)
        return table

    coords, values = site_means(coords, values)
    large, diagonal = len(values) > LARGE, float(np.hypot(*np.ptp(coords, axis=0)))
    some = np.random.RandomState(1).permutation(len(values))[:10_000]
    directions = gl.VarioParam.createMultiple(ndir=4, nlag=15, dlag=diagonal * (0.09 if large else 0.35) / 15)
    experimental, model = gl.Vario.computeFromDb(directions, database(coords[some], values[some])), gl.Posterior()
    model.fit(experimental, [gl.ECov.NUGGET, gl.ECov.EXPONENTIAL, gl.ECov.SPHERICAL])
    model.setDriftIRF(0)
    neighbourhood, places = gl.NeighUnique(), database(targets)
    if large:
        neighbourhood = gl.NeighMoving.create(nmaxi=NEIGHBOURS, radius=diagonal)
        neighbourhood.setBallSearch(True, 10)
    gl.kriging(database(coords, values), places, model, neighbourhood)
    return np.ravel(places["*.estim"]), np.ravel(places["*.stdev"]) ** 2


PEERS = {"gstat": gstat, "pykrige": pykrige, "gpboost": gpboost, "gstlearn": gstlearn}
