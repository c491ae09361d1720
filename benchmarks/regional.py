"""Covariates beside gstat's kriging with external drift, and the honesty of zones' intervals on Walker Lake."""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from measuring import show
from peers import gstat

from krigeflow import AutoKriging
from krigeflow.analysis.zones import sum_zones
from krigeflow.compiled.threads import one_of_many
from krigeflow.raster.area import MapArea
from krigeflow.raster.grid import Grid
from krigeflow.raster.layers import Layers
from krigeflow.raster.realisations import simulate_tile
from krigeflow.raster.settings import SimulationSettings
from krigeflow.raster.tiles import assign_tile
from krigeflow.store.artifacts import Store, Stored


def fold_errors(table, held_out):
    points, values, targets = table[~held_out, :3], table[~held_out, 3], table[held_out, :3]
    with one_of_many():
        means = {
            "with the covariate": AutoKriging().fit(points, values).predict(targets),
            "without it": AutoKriging().fit(points[:, :2], values).predict(targets[:, :2]),
            "gstat, external drift": gstat(points, values, targets)[0],
        }
    return pd.DataFrame(means).sub(table[held_out, 3], axis=0)


def covariates(surveys):
    rows = {}
    for name, table in surveys.items():
        fold = np.random.default_rng(0).permutation(len(table)) % 10
        with ProcessPoolExecutor() as pool:
            errors = pd.concat(pool.map(fold_errors, [table.to_numpy(float)] * 10, [fold == k for k in range(10)]))
        rows[name] = (errors**2).mean() ** 0.5
    show("RMSE over ten folds", pd.DataFrame(rows).T)


def zones_held(field, seed):
    """The share of 20 m blocks, and of 50 m blocks, whose true mean is inside the 90% interval, from 400 samples."""
    some = field.sample(400, random_state=seed)
    coords, grid = some[["x", "y"]].to_numpy(float), Grid(0.5, 300.5, 1.0, 260, 300, None)
    corners = [
        (x, y, side) for side in (20, 50) for x in range(0, 261 - side, side) for y in range(0, 301 - side, side)
    ]
    truth = np.array(
        [field.value[field.x.between(x + 1, x + s) & field.y.between(y + 1, y + s)].mean() for x, y, s in corners]
    )
    outlines = tuple(shapely.box(x + 0.5, y + 0.5, x + s + 0.5, y + s + 0.5).wkb_hex for x, y, s in corners)
    with tempfile.TemporaryDirectory() as folder, one_of_many():
        store, area = Store(folder), MapArea(grid, None, coords, None, None)
        model = AutoKriging(random_state=seed).fit(coords, some.value).model_
        assigned = Stored(store, store.save(assign_tile(model, area, *grid.tiles(512))))
        simulated = simulate_tile(model, area, assigned, None, outlines, (), SimulationSettings())
        found = sum_zones((Stored(store, store.save(simulated)),), Layers(), 0.9)
    return pd.Series((found["low"] <= truth) & (truth <= found["high"])).groupby([side for *_, side in corners]).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walker", type=Path, help="fields/walker.csv, which cases.R writes")
    parser.add_argument("--meuse", action="store_true")
    parser.add_argument("--scotland", type=Path, help="Scotland_Temperatures.csv, from gstlearn's example data")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    surveys = {}
    if options.meuse:
        surveys["Meuse"] = pd.read_csv(Path(__file__).parents[1] / "data/meuse.csv")[["x", "y", "dist", "zinc"]]
    if options.scotland:
        surveys["Scotland"] = pd.read_csv(options.scotland, na_values="MISS").dropna()
    if surveys:
        covariates(surveys)
    if options.walker:
        with ProcessPoolExecutor() as pool:
            held = pd.DataFrame(pool.map(zones_held, [pd.read_csv(options.walker)] * 6, range(6)))
        show(
            "Share of block means inside their 90% interval, by side, over six samplings",
            held.agg(["mean", "min", "max"]),
        )
