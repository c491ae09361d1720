"""A district whose soil carbon is known in every cell, with a survey and a folder of rasters.

Carbon rises with height, is highest in wet hollows, and depends on the rock. The other rasters say nothing.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

Floats = NDArray[np.float64]

CRS, WEST, NORTH, WIDTH = "EPSG:32632", 500_000, 5_520_000, 20_000
_ROCKS = {10: 0.0, 20: 0.45, 30: -0.35, 40: 0.2}  # by their codes: what each adds to the logarithm


def district(side: int = 200, idle: int = 5, seed: int = 0) -> tuple[dict[str, Floats], Floats]:
    """The rasters by name, and the carbon in g/kg. Each has `side` rows and columns."""
    rng = np.random.default_rng(seed)

    def field(metres: float) -> Floats:
        found = gaussian_filter(rng.normal(size=(side, side)), metres / WIDTH * side)
        return np.asarray((found - found.mean()) / found.std())

    height, wetness, rock = field(900), field(250), np.argmax([field(1200) for _ in _ROCKS], axis=0)
    logs = 0.25 * height + 0.3 * np.maximum(wetness, 0) ** 1.5 + np.take([*_ROCKS.values()], rock) + 0.2 * field(1500)
    rasters = {"height": 400 + 120 * height, "wetness": 9 + 2 * wetness, "rock": np.take([*_ROCKS], rock) * 1.0}
    return rasters | {f"band_{number + 1}": field(400) for number in range(idle)}, 20 * np.exp(logs)


def sampled(rasters: dict[str, Floats], carbon: Floats, count: int, seed: int = 1) -> pd.DataFrame:
    """At the centres of random cells, with 10% noise."""
    rng, side = np.random.default_rng(seed), len(carbon)
    row, column = np.divmod(rng.choice(side**2, count, replace=False), side)
    places = {"x": WEST + (column + 0.5) * WIDTH / side, "y": NORTH - (row + 0.5) * WIDTH / side}
    readings = (carbon[row, column] * rng.lognormal(0, 0.1, count)).round(1)
    return pd.DataFrame(places | {name: each[row, column] for name, each in rasters.items()} | {"carbon": readings})


def write(folder: Path, samples: int = 300, side: int = 200, idle: int = 5) -> None:
    rasters, carbon = district(side, idle)
    (folder / "rasters").mkdir(parents=True, exist_ok=True)
    placed = CRS, rasterio.transform.from_origin(WEST, NORTH, WIDTH / side, WIDTH / side)
    for name, values in rasters.items():
        with rasterio.open(folder / f"rasters/{name}.tif", "w", "GTiff", side, side, 1, *placed, "float32") as file:
            file.write(values, 1)
    table = sampled(rasters, carbon, samples + 200)[["x", "y", "carbon"]].rename(columns={"carbon": "carbon (g/kg)"})
    table[:samples].to_csv(folder / "survey.csv", index=False)
    table[samples:].to_csv(folder / "check.csv", index=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write(parser.parse_args().folder)
