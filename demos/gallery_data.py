"""Writes the gallery's three simulated tables into data/."""

from pathlib import Path

import numpy as np
import pandas as pd
from plume import WELLS
from simulated_plume import Plume, half_years

DATA = Path(__file__).resolve().parents[1] / "data"


def cores(rng: np.random.Generator) -> pd.DataFrame:
    """Carbon falls with depth. The topsoil is richest in the east, and the subsoil in the north."""
    x, y = rng.integers(0, 500, (2, 30)).repeat(4, axis=1)
    top, bottom = np.tile([0, 20, 40, 70], 30), np.tile([20, 40, 70, 110], 30)
    share = np.exp(-(top + bottom) / 80)
    carbon = 8 + 25 * share + 10 * share * np.sin((x - 250) / 170) + 5 * (1 - share) * np.sin((y - 250) / 170)
    columns = {"core": [f"C{number // 4 + 1}" for number in range(120)], "x": x, "y": y}
    columns |= {"from (cm)": top, "to (cm)": bottom, "carbon (g/kg)": (carbon + rng.normal(0, 0.4, 120)).round(1)}
    return pd.DataFrame(columns)


def plots(rng: np.random.Generator) -> pd.DataFrame:
    """Clay lies along a river, with loam beside it. Voles live in the north-east, and infected ticks near one wood."""
    x, y = rng.integers(0, 1000, (2, 200))
    river, ticks = np.abs(y - 500 - 150 * np.sin(x / 160)) + rng.normal(0, 20, 200), rng.integers(2, 80, 200)
    return pd.DataFrame({"x": x, "y": y}).assign(
        soil=np.select([river < 120, river < 280], ["clay", "loam"], "sand"),
        vole=np.where(rng.logistic(1100, 110, 200) < x + y, "yes", "no"),
        ticks=ticks,
        infected=rng.binomial(ticks, 0.04 + 0.4 * np.exp(-((x - 300) ** 2 + (y - 650) ** 2) / 250**2)),
    )


if __name__ == "__main__":
    benzene = Plume().readings(WELLS, half_years(8), np.random.default_rng(0))
    benzene.rename(columns={"value": "benzene (µg/L)"}).to_csv(DATA / "benzene.csv", index=False)
    cores(np.random.default_rng(0)).to_csv(DATA / "cores.csv", index=False)
    plots(np.random.default_rng(0)).to_csv(DATA / "plots.csv", index=False)
