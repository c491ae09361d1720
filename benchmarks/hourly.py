"""A region with a file of hourly readings for each year: `python benchmarks/hourly.py [hour|day|8h]`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

STATIONS, LIMITS = 100, {"hour": (200, 18), "day": (50, 35), "8h": (80, 25)}


def write_year(path: Path, year: int) -> None:
    x, y = np.random.default_rng(0).uniform(0, 300_000, (2, STATIONS)).round()
    rng, hours = np.random.default_rng(year), pd.date_range(str(year), str(year + 1), freq="h", inclusive="left")
    weather = np.repeat(rng.lognormal(0, 0.4, len(hours) // 24), 24)
    values = np.outer(weather, 20 + x / 15_000) * rng.lognormal(0, 0.4, (len(hours), STATIONS))
    table = {"site": [f"S{n}" for n in range(STATIONS)] * len(hours), "x": np.tile(x, len(hours))}
    table |= {"y": np.tile(y, len(hours)), "date": np.repeat(hours.strftime("%Y-%m-%d %H:%M"), STATIONS)}
    pd.DataFrame(table | {"value": values.ravel().round(1)}).to_csv(path, index=False)


def run(folder: Path, years: int, average: str) -> tuple[float, float]:
    """The seconds of a first run, and its peak memory in GiB."""
    (folder / "inbox").mkdir(parents=True)
    for year in range(2025 - years, 2025):
        write_year(folder / f"inbox/{year}.csv", year)
    count = dict(zip(("exceed", "allowed_times"), LIMITS[average], strict=True))
    settings = {"reading": {"crs": "local"}, "map": count | {"statistic": "times-over", "average": average}}
    region = {"name": "air", "surveys": "inbox", "out": "maps", "combine": "year", "settle_seconds": 0.1}
    (path := folder / "region.yaml").write_text(yaml.safe_dump(region | {"settings": settings | {"store": "store"}}))
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "krigeflow", "run", path, "--direct"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0 and len(list(folder.glob("maps/years/*"))) == years
    return time.perf_counter() - began, usage.ru_maxrss / 2**20


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        one, ten = (run(Path(name, str(years)), years, (sys.argv[1:] or ["day"])[0]) for years in (1, 10))
    print(f"one year: {one[0]:.0f} s, {one[1]:.2f} GiB; ten: {ten[0]:.0f} s, {ten[1]:.2f} GiB")
