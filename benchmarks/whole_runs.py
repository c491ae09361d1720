"""The time and memory of whole commands: on a small survey, on many small variables, and on large surveys."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from default import terrain
from measuring import show

DATA = Path(__file__).parents[1] / "data"
LEVEL = 300  # keeps the simulated values positive, so that the default tries every transform


def run(folder, *arguments, python=sys.executable):
    """The seconds and the peak memory, in GiB, of one Python process, with no Prefect server but a temporary one."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    start = time.perf_counter()
    child = subprocess.Popen(
        [python, *map(str, arguments)], env=env | {"KRIGEFLOW_HOME": str(folder)}, stdout=sys.stderr
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return {"seconds": time.perf_counter() - start, "GiB": usage.ru_maxrss / 2**20}


def overhead(folder, options):
    demo = ["-m", "krigeflow", "map", DATA / "meuse.csv", "--value", "zinc", "--crs", 28992, "--exceed", 500]
    demo += ["--mask", DATA / "meuse-outline.geojson"]

    def seconds(name, *flags, remove=()):
        for each in remove:
            shutil.rmtree(folder / name / each, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / name)
        return run(folder / name, *demo, "--out", folder / f"{name}-out", *flags, python=installs(options)[name])[
            "seconds"
        ]

    def median(work):
        return pd.DataFrame([{name: work(name, n) for name in installs(options)} for n in range(3)]).median()

    rows = {"no kernels": pd.Series({name: seconds(name, "--direct") for name in installs(options)})}
    rows["nothing cached"] = median(lambda name, _: seconds(name, "--direct", remove=["store"]))
    rows["all cached"] = median(lambda name, _: seconds(name, "--direct"))
    for name in installs(options):
        seconds(name)  # builds Prefect's database, once for each install
    rows["Prefect, another cell"] = median(lambda name, n: seconds(name, "--cell", 21 + n))
    table = pd.DataFrame(rows).T
    show("Seconds to map Meuse", table.assign(ratio=table.ours / table.get("baseline", np.nan)))


def variables(folder, options):
    (coords, heights), rng, rows = terrain(40), np.random.default_rng(0), {}
    for count in (1, 10, 100):  # the first compiles the kernels
        table = pd.DataFrame(np.tile(coords + np.array([4e6, 3e6]), (count, 1)), columns=["x", "y"])
        table["analyte"] = np.repeat([f"metal {number}" for number in range(count)], len(coords))
        table["value"] = np.tile(heights, count) + rng.normal(0, 20, len(table))
        table.to_csv(folder / "survey.csv", index=False)
        command = ["-m", "krigeflow", "map", folder / "survey.csv", "--by", "analyte", "--crs", 3035, "--direct"]
        rows[count] = {
            name: run(folder / name / str(count), *command, "--out", folder / f"{name}-{count}", python=python)[
                "seconds"
            ]
            for name, python in installs(options).items()
        }
    show("Seconds, by the number of variables of 40 sites", pd.DataFrame(rows).T.iloc[1:])


def installs(options):
    return {"ours": sys.executable} | ({"baseline": options.baseline} if options.baseline else {})


def growth(folder, options):
    rng, rows = np.random.default_rng(0), {}
    run(
        folder, "-m", "krigeflow", "map", DATA / "meuse.csv", "--value", "zinc", "--crs", 28992, "--out", folder / "out"
    )
    for points, side in ((100_000, 3163), (1_000_000, 10_000)):
        x, y = rng.uniform(0, 1e6, (2, points)) + np.array([[4e6], [2.5e6]])
        value = sum(
            np.sin(x / length + y / 3 / length) * np.cos(y / length) * length**0.4 for length in (2e3, 9e3, 7e4)
        )
        value += LEVEL + rng.normal(0, 3, points)
        pd.DataFrame({"x": x, "y": y, "value": value}).to_parquet(folder / "survey.parquet")
        command = ["-m", "krigeflow", "map", folder / "survey.parquet", "--crs", 3035, "--out", folder / "out"]
        command += ["--bounds", 4e6, 2.5e6, 5e6, 3.5e6, "--cell", 1e6 / side]
        row = {}
        if options.baseline:
            theirs = run(folder, *command, "--out", folder / "their-out", python=options.baseline)
            row = {f"baseline's {name}": figure for name, figure in theirs.items()}
        row |= run(folder, *command)
        grid = json.loads((folder / "out/run.json").read_text())["grid"]
        rows[points] = row | {
            "cells": grid["width"] * grid["height"],
            "report, MB": (folder / "out/report.html").stat().st_size / 1e6,
        }
    table = pd.DataFrame(rows).T
    show(f"Ten times the points and cells: {table.seconds.iloc[1] / table.seconds.iloc[0]:.1f} times the time", table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["overhead", "variables", "growth"])
    parser.add_argument("--baseline", metavar="PYTHON", help="the interpreter of another install")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        {"overhead": overhead, "variables": variables, "growth": growth}[options.what](Path(name), options)
