"""Command lines written against the first release. They use each flag of each command, and must never be edited."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
from fields import DATA

READING = "--value zinc --x e --y n --crs EPSG:28992 --missing -1 --missing gap --sheet soil --layer unused"
SETTINGS = "--config quick.yaml --set validation.folds=2"


@pytest.fixture
def inputs(tmp_path):
    table = pd.read_csv(DATA / "meuse.csv")[["x", "y", "zinc"]].set_axis(["e", "n", "zinc"], axis=1)
    table.loc[0, "zinc"] = -1
    table.to_excel(tmp_path / "survey.xlsx", sheet_name="soil", index=False)
    table.head(3).to_csv(tmp_path / "targets.csv", index=False)
    (tmp_path / "quick.yaml").write_text("clusters: 1\nfit.ga: {population: 8, generations: 3}\n")
    grid = rasterio.Affine(100, 0, 178_000, 0, -100, 334_000)
    with rasterio.open(tmp_path / "height.tif", "w", "GTiff", 50, 50, 1, "EPSG:28992", grid, "float32") as file:
        file.write(np.random.default_rng(0).random((1, 50, 50)))


def test_inspect(inputs, krigeflow):
    found = json.loads(krigeflow("inspect", *f"survey.xlsx {READING} {SETTINGS} --json".split()).out)
    assert (found["rows_read"], found["usable"], found["crs"]) == (155, 154, "EPSG:28992")


def test_map(inputs, server, krigeflow):
    grid = "--cell 200 --bounds 178400 329600 181600 333800 --out-crs EPSG:28992 --targets targets.csv"
    more = "--quantile 0.1 --quantile 0.9 --exceed 300 --exceed 500 --covariate height.tif --preset paper"
    polygons = ["--mask", DATA / "meuse-outline.geojson", "--zones", DATA / "meuse-outline.geojson"]
    run = krigeflow("map", *f"survey.xlsx {READING} {SETTINGS} {grid} {more}".split(), *polygons).run
    rasters = ["prediction", "std", "clusters", "quantile_0.1", "quantile_0.9", "exceed_300", "exceed_500"]
    others = ["predictions.csv", "zones.csv", "zones.gpkg", "rows.csv", "model.json", "report.html", "item.json"]
    assert {*(f"{name}.tif" for name in rasters), *others} <= run["files"].keys()
    assert (run["grid"]["width"], run["grid"]["height"], run["settings"]["preset"]) == (16, 21, "paper")
    assert {"rmse", "mae", "bias", "nmse", "crps", "coverage95", "without_outliers"} <= run["validation"].keys()
    assert {"name", "cached", "started", "seconds"} <= run["stages"][0].keys() and len(run["inputs"]) == 5


def test_compare(inputs, server, krigeflow):
    few = "--preset paper --set compare.methods=lm-wls --set compare.clusters=1"
    run = krigeflow("compare", *f"survey.xlsx {READING} {SETTINGS} {few}".split()).run
    assert {"comparison.csv", "comparison.png", "report.html", "item.json"} <= run["files"].keys()
    assert [row["method"] for row in run["validation"]["standings"]] == ["lm-wls"] * 2


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("deploy region.yaml --pool mine --type process --dry-run", 0, "mine (process)"),
        ("deploy region.yaml --image a --volume a:/a --network a --namespace a", 2, "--image means nothing"),
        ("serve region.yaml --host 127.0.0.1 --port 4200 --interval 1", 2, "inbox is not a folder"),
        ("watch region.yaml --interval 1 --heartbeat beat", 2, "inbox is not a folder"),
    ],
)
def test_the_commands_for_regions_take_their_flags(tmp_path, line, status, said):
    """The live tests run these commands against servers."""
    (tmp_path / "region.yaml").write_text("name: field\nsurveys: inbox\nout: maps\n")
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    command = [sys.executable, "-m", "krigeflow", *line.split()]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == status and said in done.stdout + done.stderr
