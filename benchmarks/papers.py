"""The papers' results, repeated. The folder holds cases.R's files, and wolfcamp.csv if that is to be run."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import splits
from measuring import show, timed

from krigeflow import AutoKriging, fit_variogram, krige
from krigeflow.analysis.comparison.compare import compare
from krigeflow.compiled.threads import one_of_many
from krigeflow.model.runner import Runner
from krigeflow.settings.run import resolve

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fields import JURA, gaussian_field, rmse, spherical, turn_between


def jura(_):
    start = {"range": 1.4, "psill": 70, "nugget": 10}
    found = fit_variogram(JURA, model="spherical", optimiser="random-walk", start=start, polish=False)
    table = {"paper": [1.362, 74.802, 10.572], "ours": [found.range, found.psill, found.nugget]}
    print("\nJura\n", pd.DataFrame(table, index=["range", "sill", "nugget"]).round(4))


def walker_fit(case, weight, seed):
    ((coords, values, targets, truth),) = splits(case)
    settings = resolve({"preset": "fio"}).fit.model_dump() | {
        "fio_weight": weight,
        "lags": {"boundaries": np.arange(5, 206, 10).tolist(), "azimuths": [0, 45, 90, 135], "bandwidth": 50},
        "bounds": {"nugget": (0, 50_000), "range": (10, 200), "ratio": (0.05, 1)},
    }
    with one_of_many():
        found = fit_variogram(coords, values, max_distance=25, random_state=seed, **settings)
        error = rmse(krige(coords, values, targets, found, None, 25)[0], truth)
    shape = {"azimuth": found.angle, "major": found.range, "minor": found.range * found.ratio, "nugget": found.nugget}
    return {"method": {0: "FO", 0.5: "FIO", 1: "IO"}[weight], "model": found.model, "rmse": error} | shape


def walker(folder):
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(walker_fit, folder / "walker.csv", *each) for each in product((0, 0.5, 1), range(1, 13))]
    table = pd.DataFrame([job.result() for job in jobs])
    print(
        "\nWalker Lake, over 12 seeds\n",
        table.drop(columns="model").groupby("method").agg(["mean", "std"]).round(2).to_string(),
    )
    print(table.groupby("method").model.value_counts().to_string())


def ranking(case, protocol):
    table, settings = pd.read_csv(case), resolve({"preset": "paper", "compare.protocol": protocol})
    with one_of_many():
        found = compare(
            table[["x", "y"]].to_numpy(float), table.value.to_numpy(float), settings, settings.compare, Runner()
        )
    return pd.DataFrame(map(asdict, found)).assign(case=case.stem)


def clustered(folder):
    cases = [case for name in ("meuse-zinc", "wolfcamp") if (case := folder / f"{name}.csv").exists()]
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(ranking, *each) for each in product(cases, ("paper", "leak-free"))]
    table, runs = pd.concat([job.result() for job in jobs]), ["case", "protocol"]
    for factor in ("method", "clusters", "clusterer", "trend_degree"):
        show(f"Mean NMSE by {factor}", table.pivot_table(["nmse", "nmse_sum"], factor, runs))
    show(
        "The best of each run",
        table.sort_values("rmse").groupby(runs).first()[["method", "clusterer", "clusters", "trend_degree", "nmse"]],
    )
    shares = table.query("protocol == 'paper'").pivot_table(
        "trend_share", ["case", "trend_degree"], ["clusterer", "clusters"]
    )
    show("Share of clusters with a trend", shares)


def two_zones(_):
    """The size and the anchors' spacing of Machuca-Mory and Deutsch's first example."""
    rows = []
    for seed in range(3):
        coords = np.random.default_rng(seed).uniform(0, [220, 100], (6000, 2))
        values, east = np.empty(6000), coords[:, 0] > 110
        for zone, angle in ((~east, 0), (east, 90)):
            values[zone] = 0.9**0.5 * gaussian_field(coords[zone], 20, angle, 0.25, 1 / 9, spherical, seed + angle)
        settings = {"validation": {"folds": 2, "sites": 100}, "local.anchors": 220}
        local, whole = (
            AutoKriging("local", settings=settings | {"local_models": each}).fit(coords[:5000], values[:5000])
            for each in (True, False)
        )
        field = local.model_.model.surface.field
        x, azimuth = field.anchors[:, 0], field.layers(field.parameters)["azimuth"]
        errors = [rmse(model.predict(coords[5000:]), values[5000:]) for model in (local, whole)]
        rows.append([np.mean(turn_between(azimuth, 90 * (x > 110))[np.abs(x - 110) > 20] < 15), *errors])
    show("Two zones, three fields", pd.DataFrame(rows, columns=["anchors within 15°", "local RMSE", "global RMSE"]))


PAPERS = {each.__name__: each for each in (jura, walker, clustered, two_zones)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=PAPERS, default=PAPERS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in options.only:
        print(f"({timed(lambda name=name: PAPERS[name](options.folder))[1]:.0f} s)", flush=True)
