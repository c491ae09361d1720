"""Small surveys and regions, and what a region has published."""

import hashlib
import json

import numpy as np
import yaml

SITES = np.random.default_rng(0).uniform(0, 1000, (60, 2)).round() + np.array([180_000, 330_000])
QUICK = {
    "preset": "paper",
    "clusters": 2,
    "fit": {"ga": {"population": 8, "generations": 3}},
    "validation": {"folds": 2},
    "reading": {"crs": "EPSG:28992"},
    "map": {"cell": 25, "tile": 32},
}


def survey_text(level=0.0, sites=SITES, date=None, header="x,y,value"):
    values = level + 10 + 3 * np.sin(sites[:, 0] / 200) + 2 * np.cos(sites[:, 1] / 150)
    rows = [f"{x},{y},{value:.3f}" + f",{date}" * bool(date) for (x, y), value in zip(sites, values, strict=True)]
    return "\n".join([header + ",date" * bool(date), *rows]) + "\n"


def write_region(folder, name="field", settings=None, **keys):
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    region = {"name": name, "surveys": "inbox", "out": "maps", "settle_seconds": 0.5} | keys
    (path := folder / "region.yaml").write_text(yaml.safe_dump(region | {"settings": QUICK | (settings or {})}))
    return path


def published(out):
    """The latest run's `run.json`, once every file that it lists is found whole; None if there is no map yet."""
    if not (out / "latest.json").exists():
        return None
    folder = out / json.loads((out / "latest.json").read_text())["run"]
    run = json.loads((folder / "run.json").read_text())
    for name, digest in run["files"].items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
    return run | {"folder": folder}


def rasters(run):
    found = {name: digest for name, digest in run["files"].items() if name.endswith(".tif")}
    assert "prediction.tif" in found
    return found
