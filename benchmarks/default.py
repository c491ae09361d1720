"""The time that `AutoKriging` takes to fit and to map, beside GPBoost, krigekit, bare `krige` and any other install.

The samples are random places in the terrain model of the Jacksboro fault that comes with matplotlib.
"""

import argparse
import json
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.cbook import get_sample_data
from measuring import show, timed
from peers import gpboost_fit
from scipy.ndimage import map_coordinates

from krigeflow import AutoKriging, Variogram, krige

SIDE, CELLS_ACROSS = 30_000.0, 450
WIDEST_SPACING = 8  # pixels; a few samples get a part of the terrain, since over all of it they would look like noise
GRID = np.stack(np.meshgrid(*[(np.arange(CELLS_ACROSS) + 0.5) * SIDE / CELLS_ACROSS] * 2), axis=-1).reshape(-1, 2)
CASES = ["auto:40", "auto:200", "auto:2000", "auto:20000", "paper:2000", "fio:470", "dated:20", "dated:300"]
ROUNDS = 12


def terrain(count, seed=0):
    heights = get_sample_data("jacksboro_fault_dem.npz")["elevation"].astype(float)
    coords = np.random.default_rng(seed).uniform(0, SIDE, (count, 2))
    pixels = min(min(heights.shape) - 1, WIDEST_SPACING * count**0.5)
    return coords, map_coordinates(heights, coords.T[::-1] / SIDE * pixels, order=1)


def monitored(count):
    """Monthly readings of the terrain, which sinks and tilts, with some noise."""
    (coords, heights), rng = terrain(count), np.random.default_rng(0)
    tilts = rng.normal(0, 1e-3, (ROUNDS, 2)).cumsum(axis=0)
    values = heights + tilts @ coords.T + rng.normal(0, 5, (ROUNDS, count))
    return (
        np.tile(coords, (ROUNDS, 1)),
        values.ravel(),
        np.datetime64("2025-01-15") + 30 * np.arange(ROUNDS).repeat(count),
    )


def ours(case, repeats):
    """The seconds of the install that runs this, once its kernels and tables are loaded."""
    preset, count = case.split(":")
    survey, preset = (monitored, "auto") if preset == "dated" else (terrain, preset)
    readings = survey(int(count))
    AutoKriging(preset).fit(*survey(min(int(count), 100) - 1)).predict(GRID[::50])
    model, fit = timed(lambda: AutoKriging(preset).fit(*readings), repeats)
    if preset != "auto":
        return {"fit": fit}
    return {"fit": fit, "map": timed(lambda: model.predict(GRID, return_std=True), repeats)[1]}


def of_the_peers(case, repeats):
    import krigekit

    coords, values = terrain(int(case.split(":")[1]))
    theirs = {"vtype": "exp", "nugget": 100, "sill": 25_000, "a_major": 9000}  # it takes the practical range
    model = Variogram("exponential", psill=25_000, range=3000, nugget=100)
    krige(coords, values, GRID[::50], model)
    fit = {"GPBoost": timed(lambda: gpboost_fit(coords / SIDE, values, 1.5), repeats)[1]} if len(values) <= 2000 else {}
    return fit | {
        "krigekit": timed(lambda: krigekit.ordinary_kriging(coords, values, GRID, theirs, nmax=32), repeats)[1],
        "krige": timed(lambda: krige(coords, values, GRID, model), repeats)[1],
    }


def few_targets(repeats):
    """Scattered targets among 20,000 samples."""
    samples, rows = terrain(20_000), {}
    models = [AutoKriging(settings={"kriging.patches": patches}).fit(*samples) for patches in (True, False)]
    for count in (10, 1000, 5000, 20_000, 20_001, 50_000):
        targets = terrain(count, seed=1)[0]
        seconds = [timed(partial(each.predict, targets, return_std=True), repeats + 2)[1] for each in models]
        rows[count] = {"default": seconds[0], "without patches": seconds[1], "ratio": seconds[0] / seconds[1]}
    show("Seconds, by the number of targets", pd.DataFrame(rows).T)


def in_install(python, case, repeats):
    command = [python, __file__, "--worker", "--only", case, "--repeats", str(repeats)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", metavar="PYTHON", help="the interpreter of another install to compare with")
    parser.add_argument("--only", nargs="+", default=CASES, metavar="PRESET:SAMPLES")
    parser.add_argument("--repeats", type=int, default=3, help="each time is the median of so many")
    parser.add_argument("--few-targets", action="store_true", help="time them with and without patches, instead")
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    options, rows = parser.parse_args(), {}
    warnings.simplefilter("ignore", UserWarning)
    if options.worker:
        print(json.dumps(ours(options.only[0], options.repeats)))
        return
    if options.few_targets:
        few_targets(options.repeats)
        return
    for case in options.only:
        row = rows[case] = in_install(sys.executable, case, options.repeats)
        if options.baseline:
            for work, seconds in in_install(options.baseline, case, options.repeats).items():
                row |= {f"baseline's {work}": seconds, f"{work} ratio": seconds / row[work]}
        if case.startswith("auto"):
            row |= of_the_peers(case, options.repeats)
            row["GPBoost fits"] = row["fit"] / row.get("GPBoost", np.nan)
            row["krigekit ratio"] = row["krigekit"] / row["map"]
    show(f"Seconds to fit, and to map {len(GRID):,} cells with their error", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main()
