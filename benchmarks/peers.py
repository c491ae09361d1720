"""The other programs, as their users run them untuned. Each returns a mean and a variance at the targets."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd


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
    """With a third column, kriging with external drift. Repeated sites would make its matrix singular."""
    sites = pd.DataFrame(points).assign(z=values).groupby([0, 1], as_index=False).mean().to_numpy()
    formula = "z ~ covariate" if points.shape[1] > 2 else "z ~ 1"
    return in_gstat(f"automatic({formula})", sites[:, :-1], sites[:, -1], targets)[0].to_numpy().T


def pykrige(coords, values, targets):
    from pykrige import OrdinaryKriging

    if len(values) > 5000:  # it holds all pairs in memory
        return np.full((2, len(targets)), np.nan)
    return OrdinaryKriging(*coords.T, values, "spherical", weight=True, pseudo_inv=True).execute("points", *targets.T)


def gpboost(coords, values, targets):
    from gpboost import GPModel

    approximation = {"gp_approx": "vecchia", "num_neighbors": 20} if len(values) > 1000 else {}
    model = GPModel(gp_coords=coords, cov_function="matern", cov_fct_shape=1.5, **approximation)
    model.fit(y=values, X=np.ones((len(values), 1)))
    found = model.predict(gp_coords_pred=targets, X_pred=np.ones((len(targets), 1)), predict_var=True)
    return found["mu"], found["var"]


def gstlearn(coords, values, targets):
    import gstlearn as gl

    def database(points):
        table = gl.Db()
        table["x"], table["y"] = points.T.copy()
        table.setLocators(["x", "y"], gl.ELoc.X)
        return table

    samples, places = database(coords), database(targets)
    samples["z"] = values
    samples.setLocator("z", gl.ELoc.Z)
    directions = gl.VarioParam.createMultiple(4, 15, np.hypot(*np.ptp(coords, axis=0)) / 45)
    model = gl.Model()
    model.fit(gl.Vario.computeFromDb(directions, samples), [gl.ECov.NUGGET, gl.ECov.EXPONENTIAL, gl.ECov.SPHERICAL])
    model.setDriftIRF(0)
    gl.kriging(samples, places, model, gl.NeighMoving.create(False, 32) if len(values) > 1000 else gl.NeighUnique())
    return np.ravel(places["*.estim"]), np.ravel(places["*.stdev"]) ** 2


PEERS = {"gstat": gstat, "pykrige": pykrige, "gpboost": gpboost, "gstlearn": gstlearn}
