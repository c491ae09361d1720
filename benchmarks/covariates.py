"""Covariates beside a random forest, and what many of them cost."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import show, timed
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import KFold, cross_val_predict

from krigeflow import AutoKriging

sys.path.append(str(Path(__file__).parents[1] / "demos"))
from simulated_soil import CRS, district, sampled, write


def beside_a_forest(X, y):
    forest, folds = RandomForestRegressor(300, max_features=1 / 3, min_samples_leaf=2, random_state=0), KFold(5)
    order = np.random.default_rng(0).permutation(len(y))
    X, y, row = X.iloc[order], y.iloc[order], {}
    for name, model, columns in (("krigeflow", AutoKriging(), X), ("forest", forest, pd.get_dummies(X))):
        predicted, seconds = timed(lambda: cross_val_predict(model, columns, y, cv=folds))  # noqa: B023
        row |= {f"{name} RMSE": np.sqrt(np.mean((predicted - y) ** 2)), f"{name} s": seconds}
    return row


def idle_covariates():
    rasters, carbon = district(idle=40)
    table, rows = sampled(rasters, carbon, 2400).drop(columns="rock"), {}
    y = table.pop("carbon")
    for name, X in (("2 real", table.iloc[:, :4]), ("and 40 idle", table)):
        model, seconds = timed(lambda: AutoKriging().fit(X[:400], y[:400]))  # noqa: B023
        rows[name] = {"seconds": seconds, "RMSE": np.sqrt(np.mean((model.predict(X[400:]) - y[400:]) ** 2))}
    return pd.DataFrame(rows).T


def large_map():
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), samples=20_000, side=1000, idle=27)
        for name, flags in (("without", []), ("with 30 covariates", ["--covariate", "rasters"])):
            command = ["map", "survey.csv", "--crs", CRS, "--like", "rasters/height.tif", "--direct", *flags]
            command += ["--out", name, "--set", f"store={name} store"]
            start = time.perf_counter()
            run = subprocess.Popen([sys.executable, "-m", "krigeflow", *command], cwd=folder, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(run.pid, 0)
            assert not status
            rows[name] = {
                "seconds": time.perf_counter() - start,
                "CPU s": usage.ru_utime,
                "GiB": usage.ru_maxrss / 2**20,
            }
    return pd.DataFrame(rows).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", type=Path, help="CSV files of x, y, value and covariates; class_ marks classes"
    )
    parser.add_argument("--costs", action="store_true", help="time 40 idle covariates, and a million cells")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if options.costs:
        show("400 samples", idle_covariates())
        show("20,000 samples to a million cells", large_map())
        return
    tables = {path.stem: pd.read_csv(path).drop(columns="fold", errors="ignore") for path in options.cases}
    tables["simulated"] = sampled(*district(), 300).rename(columns={"carbon": "value", "rock": "class_rock"})
    rows = {}
    for name, table in tables.items():
        X = table.drop(columns="value").astype({each: "category" for each in table if each.startswith("class_")})
        rows[name] = beside_a_forest(X, table.value)
    show("Over five folds", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main()
