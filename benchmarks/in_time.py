"""The model of time: the published test on the German PM10 of 2005, and the cost of a long record."""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import show, timed
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from whole_runs import run

from krigeflow import AutoKriging
from krigeflow.posterior.on_date import on_date
from krigeflow.predictive.distribution import Distribution
from krigeflow.readings.places import Places
from krigeflow.readings.rounds import as_days


def left_out(model, readings):
    """Each reading's mean and standard deviation, kriged without any reading of its own station.

    As in the published test, the model is fitted once, to all stations. Unlike there, no later date is used.
    """
    found = np.empty((len(readings), 2))
    for day, rows in readings.groupby(as_days(readings.date.to_numpy())).indices.items():
        dated = on_date(model, day)
        targets = Places.at(readings[["x", "y"]].to_numpy()[rows]).placed(dated.at)
        latent = dated.model.latent(targets, buffer=np.zeros(len(rows)))
        distribution = Distribution(latent, dated.choice.calibration, dated.choice.bounds)
        found[rows] = np.column_stack([distribution.mean, distribution.std])
    return found


def pm10(folder, every):
    subprocess.run(["Rscript", Path(__file__).with_name("pm10.R"), folder, str(every)], check=True)
    readings = pd.read_csv(folder / "readings.csv", parse_dates=["date"])
    shared, gstat_seconds = readings.dropna(), float((folder / "seconds.txt").read_text())
    fitted, fitting = timed(lambda: AutoKriging().fit(readings[["x", "y"]], readings.value, dates=readings.date))
    ours, seconds = timed(lambda: left_out(fitted.model_, shared), repeats=3)

    def rmse(predicted, rows):
        return np.sqrt(np.mean((predicted - rows.value) ** 2))

    table = {
        "krigeflow": {"RMSE": rmse(ours[:, 0], shared), "seconds": seconds},
        "gstat": {"RMSE": rmse(shared.gstat, shared), "seconds": gstat_seconds},
    }
    show(f"On {len(shared):,} targets: {gstat_seconds / seconds:.0f} times as fast", table)
    print(f"The automatic fit took {fitting:.1f} s; gstat was given its model.")
    print(f"RMSE on all {len(readings):,} readings: {rmse(left_out(fitted.model_, readings)[:, 0], readings):.3f}")


def years(folder, _):
    """Daily readings at 300 stations."""
    rng, rows = np.random.default_rng(0), {}
    sites = rng.uniform(0, 3e5, (300, 2)).round() + np.array([4e6, 3e6])
    root = np.linalg.cholesky(np.exp(-cdist(sites, sites) / 6e4))
    for count in (0.1, 1, 10):  # the first only compiles the kernels
        days = int(365 * count)
        passing = lfilter([0.6], [1, -0.8], root @ rng.normal(size=(300, days)))
        values = 20 + 2 * root @ rng.normal(size=(300, 1)) + 3 * passing + rng.normal(0, 0.5, passing.shape)
        table = pd.DataFrame({"station": [f"S{n}" for n in range(300)], "x": sites[:, 0], "y": sites[:, 1]})
        table = table.merge(pd.DataFrame({"date": pd.date_range("2015-01-01", periods=days)}), how="cross")
        table.assign(value=values.ravel().round(2)).to_csv(folder / "daily.csv", index=False)
        flags = ["--crs", 3035, "--at", "latest", "--direct", "--out", folder / "out"]
        rows[count] = run(folder, "-m", "krigeflow", "map", folder / "daily.csv", *flags)
    table = pd.DataFrame(rows).T.loc[[1, 10]]
    show(f"Ten years take {table.seconds[10] / table.seconds[1]:.1f} times as long as one", table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["pm10", "years"])
    parser.add_argument("--every", type=int, default=10, help="gstat is slow, so it predicts only every n-th day")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        {"pm10": pm10, "years": years}[options.what](Path(name), options.every)
