"""A region with a file for each day: `python benchmarks/daily.py arrival|backfill [STATIONS]`.

Each run is the command itself, with the default settings and a limit.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import yaml
from measuring import show

FIRST, MONTH, YEAR, ARRIVALS = np.datetime64("2024-01-01"), 30, 365, 3


class Region:
    def __init__(self, folder: Path, stations: int, days: int = 0) -> None:
        self.folder, self.stations, self.days = folder, stations, 0
        (folder / "inbox").mkdir(parents=True)
        settings = {"reading": {"crs": "local"}, "map": {"exceed": 35}, "store": "store"}
        region = {"name": "air", "surveys": "inbox", "out": "maps", "settle_seconds": 0.01, "settings": settings}
        (folder / "region.yaml").write_text(yaml.safe_dump(region))
        for _ in range(days):
            self.deliver()

    def deliver(self) -> None:
        """The next day's file: a lasting pattern, one that drifts, one of the day, and noise."""
        x, y = np.random.default_rng(0).uniform(0, 100_000, (2, self.stations)).round()
        rng, date = np.random.default_rng(self.days), FIRST + self.days
        field = 0.3 * np.sin(x / 20_000) + 0.3 * np.sin(self.days / 5 + y / 30_000)
        field += 0.2 * np.cos(x / 15_000 + rng.uniform(0, 6)) + rng.normal(3, 0.08, self.stations)
        table = {"site": [f"S{n}" for n in range(self.stations)], "x": x, "y": y, "date": str(date)}
        pd.DataFrame(table | {"pm10": np.exp(field).round(1)}).to_csv(self.folder / f"inbox/{date}.csv", index=False)
        self.days += 1

    def command(self, name: str, *flags: str) -> pd.Series:
        began, words = time.perf_counter(), [sys.executable, "-m", "krigeflow", name, self.folder / "region.yaml"]
        _, status, usage = os.wait4(subprocess.Popen([*words, *flags], stdout=subprocess.DEVNULL).pid, 0)
        assert status == 0
        return pd.Series({"wall s": time.perf_counter() - began, "CPU s": usage.ru_utime + usage.ru_stime})

    def arrival(self) -> pd.Series:
        self.deliver()
        return self.command("run", "--direct")

    def maps(self, layer: str) -> np.ndarray:
        """In the order of their dates."""
        found = {}
        for run in (self.folder / "maps/runs").iterdir():
            with rasterio.open(run / f"{layer}.tif") as file:
                found[json.loads((run / "run.json").read_text())["date"]] = file.read(1, masked=True).compressed()
        return np.array([found[date] for date in sorted(found)])


def arrival(folder: Path, stations: int) -> None:
    """The two regions take turns, so that a busy machine slows both."""
    regions = [Region(folder / str(days), stations, days) for days in (MONTH, YEAR)]
    for region in regions:
        region.command("run", "--direct")
    turns = [[region.arrival() for region in regions] for _ in range(ARRIVALS)]
    month, year = (pd.DataFrame(own).median() for own in zip(*turns, strict=True))
    show(f"A day's arrival, {stations} stations", {"a month": month, "a year": year, "ratio": year / month})


def backfill(folder: Path, stations: int) -> None:
    """From the start of the record and an empty cache, where the model is chosen most often."""
    late, daily = Region(folder / "late", stations, MONTH), Region(folder / "daily", stations)
    apart = sum(daily.arrival() for _ in range(MONTH))
    at_once = late.command("backfill", "--from", str(FIRST), "--to", str(FIRST + MONTH - 1))
    show(f"{MONTH} rounds, {stations} stations", {"runs": apart, "backfill": at_once, "ratio": at_once / apart})
    errors = daily.maps("std")
    gaps = np.sqrt((((late.maps("prediction") - daily.maps("prediction")) / errors) ** 2).mean(axis=1))
    figures = {"RMS difference, in standard errors": gaps, "ratio of the errors": (late.maps("std") / errors).mean(1)}
    show("Each backfilled map beside that day's own", pd.DataFrame(figures).agg(["min", "median", "max"]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        {"arrival": arrival, "backfill": backfill}[sys.argv[1]](Path(name), int((sys.argv[2:] or [40])[0]))
