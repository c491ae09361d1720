"""Small surveys and regions, and what a region has published."""

import hashlib
import json

import numpy as np
import pandas as pd
import rasterio
import yaml

from krigeflow.pipeline.region_review import publish_by_hand
from krigeflow.pipeline.region_run import RegionRun
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.alerts.status import Status
from krigeflow.region.description import read_regions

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
    """The digest of each one's cells and position. The files themselves differ, since their tags name their run."""
    found = {}
    for name in (name for name in run["files"] if name.endswith(".tif")):
        with rasterio.open(run["folder"] / name) as file:
            found[name] = hashlib.sha256(file.read().tobytes() + repr(file.transform).encode()).hexdigest()
    assert "prediction.tif" in found
    return found


def run_once(region):
    (run := RegionRun(region, CachedRunner(region.resolved()))).perform()
    return run


def wells(date, factor=1.0, count=30):
    """A round of nitrate from 10 to 40, with 3% of noise; but W07 reads 60."""
    sites, rng = SITES[:count], np.random.default_rng(int(date.replace("-", "")))
    nitrate = (25 + 9 * np.sin(sites[:, 0] / 400) + 6 * np.cos(sites[:, 1] / 300)) * rng.lognormal(0, 0.03, count)
    table = pd.DataFrame({"well": [f"W{n:02}" for n in range(count)], "x": sites[:, 0], "y": sites[:, 1], "date": date})
    return table.assign(nitrate=(np.where(table.well == "W07", 60, nitrate) * factor).round(2))


class Operated:
    """A region, as its operator handles it."""

    def __init__(self, folder, settings=None, **keys):
        self.folder, self.inbox, self.out = folder, folder / "inbox", folder / "maps"
        self.settings = {"clusters": 1, "outliers": "suspect", "calibrate": True, "map": {"cell": 50, "exceed": 50}}
        self.settings |= settings or {}
        self.keys = {"settle_seconds": 0.01} | keys
        self.edit()

    def edit(self, settings=None, **keys):
        self.settings, self.keys = self.settings | (settings or {}), self.keys | keys
        self.path = write_region(self.folder, settings=self.settings, **self.keys)

    @property
    def region(self):
        return read_regions([str(self.path)])[0]

    @property
    def status(self):
        return Status.read(str(self.out))

    @property
    def reasons(self):
        return "\n".join(self.status.reasons)

    @property
    def current(self):
        return published(self.out)["folder"].name

    def put(self, **files):
        """A table or a text for each name; None deletes the file."""
        for name, table in files.items():
            if table is None:
                (self.inbox / f"{name}.csv").unlink()
            else:
                (self.inbox / f"{name}.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))

    def after(self, **files):
        """A whole run. Returns its message, or an empty text."""
        self.put(**files)
        return self._message(lambda: setattr(self, "last", run_once(self.region)))

    def unmapped(self, **files):
        """A run that ends before it maps, since the alerts need no map."""
        self.put(**files)
        self.last = RegionRun(self.region, CachedRunner(self.region.resolved()))
        return self._message(lambda: (self.last.take_in(), self.last.end_without_a_map(None)))

    def readings(self, **files):
        self.put(**files)
        (run := RegionRun(self.region, CachedRunner(self.region.resolved()))).take_in()
        return run.review.now

    def publish(self, name, why=None):
        return self._message(lambda: publish_by_hand(self.region, name, "operator", why))

    def _message(self, work):
        before = self.status.messages
        work()
        messages = [f"{each.title}\n{each.body()}" for each in self.status.messages if each not in before]
        assert len(messages) <= 1
        return "".join(messages)
