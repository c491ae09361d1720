"""Writes simulated daily rain into a folder: 40 gauges, and a radar whose bias changes from day to day."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

WEST, NORTH, CELL, SIDE = 150_000, 480_000, 1000, 60


def showers(rng: np.random.Generator, size: float) -> np.ndarray:
    """A smooth standard normal field, whose features are about `size` cells across."""
    waves, phases = rng.normal(size=(2, 80)) / size, rng.uniform(0, 2 * np.pi, 80)
    return np.cos(np.indices((SIDE, SIDE)).T @ waves + phases).sum(axis=2) / np.sqrt(40)


def simulate(folder: Path, days: int = 8, seed: int = 0) -> np.ndarray:
    """Writes `gauges.csv` and `radar/YYYYMMDD.tif`. Returns each day's true rain, in mm."""
    rng, dates = np.random.default_rng(seed), pd.date_range("2025-06-01", periods=days)
    rows, columns = np.divmod(rng.choice(SIDE**2, 40, replace=False), SIDE)
    places = {"gauge": [f"G{n + 1}" for n in range(40)], "x": WEST + (columns + 0.5) * CELL}
    gauges, truth, tables = pd.DataFrame(places | {"y": NORTH - (rows + 0.5) * CELL}), [], []
    grid = {
        "width": SIDE,
        "height": SIDE,
        "crs": "EPSG:28992",
        "transform": rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH),
    }
    (folder / "radar").mkdir(parents=True, exist_ok=True)
    for date in dates:
        truth.append(rain := np.maximum(rng.uniform(2, 3.5) + showers(rng, 5), 0) ** 2)
        radar = rain * 2 ** rng.uniform(-1, 1) * np.exp(0.15 * showers(rng, 12) + 0.05 * rng.normal(size=rain.shape))
        with rasterio.open(folder / f"radar/{date:%Y%m%d}.tif", "w", count=1, dtype="float32", **grid) as file:
            file.write(radar, 1)
        caught = rain[rows, columns] * rng.lognormal(0, 0.04, 40)
        tables.append(gauges.assign(**{"date": f"{date:%Y-%m-%d}", "rain (mm)": caught.round(1)}))
    pd.concat(tables).to_csv(folder / "gauges.csv", index=False)
    return np.array(truth)


if __name__ == "__main__":
    simulate(Path(sys.argv[1] if sys.argv[1:] else "rain"))
