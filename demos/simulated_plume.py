"""A plume with a known answer: a steady leak, carried, spread and decayed by groundwater. It uses nothing of krigeflow.

Each day's leak is a Gaussian puff, the solution of the advection-dispersion equation in the plane, and the plume is
their sum. Its path meanders, as in an uneven aquifer.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]

WIDTH, HEIGHT = 200.0, 100.0  # of the site, in metres
FIRST_ROUND = np.datetime64("2019-03-15")
DETECTION_LIMIT = 1.0  # µg/L
NOISE = 0.15  # of a reading, as a share of its value
GRADIENT = 0.004  # of the water table


@dataclass(frozen=True)
class Plume:
    source: tuple[float, float] = (45.0, 42.0)
    azimuth: float = 80.0  # of the flow, in degrees clockwise from north
    speed: float = 8.0  # metres a year
    dispersivity: tuple[float, float] = (3.0, 0.6)  # along and across the flow, in metres
    half_life: float = 3.0  # years
    meander: float = 4.0  # metres
    age: float = 2.0  # years, in the first round
    strength: float = 300_000.0  # µg/L × m² a year

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Plume":
        return cls(
            source=(rng.uniform(35, 60), rng.uniform(40, 60)),
            azimuth=rng.uniform(78, 102),
            speed=rng.uniform(5, 10),
            dispersivity=(rng.uniform(2, 5), rng.uniform(0.4, 1.2)),
            half_life=rng.uniform(1.5, 8),
            meander=rng.uniform(-7, 7),
            age=rng.uniform(2, 4),
            strength=10 ** rng.uniform(5, 6),
        )

    def _along_and_across(self, places: Floats) -> tuple[Floats, Floats]:
        (east, north), turn = (places - self.source).T, np.radians(self.azimuth)
        return east * np.sin(turn) + north * np.cos(turn), north * np.sin(turn) - east * np.cos(turn)

    def concentration(self, places: Floats, date: np.datetime64) -> Floats:
        """In µg/L."""
        years = self.age + (date - FIRST_ROUND) / np.timedelta64(1, "D") / 365.25
        along, across = self._along_and_across(places)
        across, ages = across - self.meander * np.sin(along / 18), (np.arange(200) + 0.5) * years / 200
        length, width = (2 * each * self.speed * ages + 9 for each in self.dispersivity)  # variances; the source's is 9
        exponents = (along[:, None] - self.speed * ages) ** 2 / length + across[:, None] ** 2 / width
        puffs = np.exp(-exponents / 2) * 0.5 ** (ages / self.half_life) / (2 * np.pi * np.sqrt(length * width))
        return self.strength * years * puffs.mean(axis=1)

    def head(self, places: Floats, date: np.datetime64) -> Floats:
        """In metres; a plane that rises and falls with the seasons."""
        season = np.cos(2 * np.pi * ((date - FIRST_ROUND) / np.timedelta64(1, "D")) / 365.25)
        return 31 - GRADIENT * self._along_and_across(places)[0] + 0.2 * season

    def readings(self, wells: Floats, dates: NDArray[np.datetime64], rng: np.random.Generator) -> pd.DataFrame:
        """A row for each well and date, with the columns well, x, y, date and value."""
        tables = []
        for date in dates:
            values = self.concentration(wells, date) * rng.lognormal(0, NOISE, len(wells))
            spelt = [
                f"{float(f'{value:.3g}'):g}" if value >= DETECTION_LIMIT else f"<{DETECTION_LIMIT:g}"
                for value in values
            ]
            names = [f"MW{number + 1}" for number in range(len(wells))]
            columns = {"well": names, "x": wells[:, 0], "y": wells[:, 1], "date": date}
            tables.append(pd.DataFrame(columns | {"value": spelt}))
        return pd.concat(tables, ignore_index=True)


def half_years(count: int) -> NDArray[np.datetime64]:
    return FIRST_ROUND + (182.625 * np.arange(count)).astype(int)


def cells(side: float = 1.0) -> Floats:
    """The centres of those that cover the site."""
    return np.stack(np.meshgrid(*(np.arange(side / 2, end, side) for end in (WIDTH, HEIGHT))), axis=-1).reshape(-1, 2)
