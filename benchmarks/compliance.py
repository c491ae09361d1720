"""Trends against planted ones, and what a long daily record costs a region: `python benchmarks/compliance.py`."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from krigeflow import read_survey
from krigeflow.analysis.compliance.exceedances import describe_exceedances, exceedances_csv
from krigeflow.analysis.compliance.limits import Limit, describe_limits, limit_warnings
from krigeflow.analysis.site_table import site_table
from krigeflow.analysis.trends.seasonal_kendall import NONE, call_trend
from krigeflow.preprocess.mann_kendall import LEVEL, score_and_p
from krigeflow.region.alerts.findings import of_readings
from krigeflow.region.alerts.new_exceedances import find_news
from krigeflow.region.alerts.status import Facts
from krigeflow.region.description import Region
from krigeflow.survey.api import Surveys
from krigeflow.survey.text.export import as_csv
from krigeflow.survey.variables import ONLY

RNG = np.random.default_rng(2024)
SITES = 1000


def spells(steps: int, sites: int, alike: float) -> np.ndarray:
    values = RNG.normal(size=(steps, sites))
    for step in range(1, steps):
        values[step] = alike * values[step - 1] + np.sqrt(1 - alike**2) * values[step]
    return values


def trends() -> None:
    print("| record | trendless, called by `trend_p` | by `trend` | real trends called by `trend` |\n|---|---|---|---|")
    for months, step in ((90, 1), (90, 3), (60, 1), (36, 1)):
        dates, years = (np.datetime64("2016-01") + np.arange(months)).astype("datetime64[s]"), np.arange(months) / 12
        levels = (0.33 * spells(months, SITES, 0.78).T + 0.4 * np.sin(2 * np.pi * years))[:, ::step]
        dates, years = dates[::step], years[::step]
        shares = [
            np.mean([score_and_p(years, site)[1] < LEVEL for site in levels]),
            *(np.mean([call_trend(dates, site + slope * years) != NONE for site in levels]) for slope in (0, -0.25)),
        ]
        print(f"| {months / 12:g} years, {'monthly' if step == 1 else 'quarterly'} |", *(f"{s:.0%} |" for s in shares))


def cpu(label: str, work: Callable[[], object]) -> None:
    began = time.process_time()
    work()
    print(f"{label}: {time.process_time() - began:.1f} s of CPU")


def cost(folder: Path, days: int = 3653, stations: int = 300) -> None:
    x, y = np.tile(RNG.uniform(0, 300_000, (stations, 2)).round(), (days, 1)).T
    table = {"site": [f"S{n}" for n in range(stations)] * days, "x": x, "y": y}
    table |= {"date": np.repeat(np.datetime64("2015-01-01") + np.arange(days), stations)}
    table |= {"pm10": np.exp(3.1 + 0.5 * spells(days, stations, 0.7)).round(1).ravel()}
    pd.DataFrame(table).to_csv(path := folder / "pm10.csv", index=False)
    cpu("reading the file, for scale", lambda: read_survey(path, crs="local"))
    survey, limits = read_survey(path, crs="local"), (Limit("over", 50),)
    print(f"{len(survey.values):,} readings, {(survey.values > 50).sum():,} of them over the limit")
    region = Region.parse({"name": "a", "surveys": "b", "out": str(folder), "settings": {"map": {"exceed": 50}}})
    surveys = Surveys({ONLY: survey}, {})
    facts = Facts(seen=find_news(region, surveys, Facts()).seen)
    call_trend(survey.dates[::stations], survey.values[::stations]), score_and_p(x[:9], y[:9])  # loads the kernels

    def tables() -> object:
        texts = (
            as_csv(site_table(survey, np.zeros(len(survey.values), bool), limits, None)),
            exceedances_csv(survey, limits),
        )
        return (
            texts,
            describe_exceedances(survey, limits),
            describe_limits(survey, limits),
            [*limit_warnings(survey, limits)],
        )

    cpu("sites.csv, exceedances.csv and their totals", tables)
    cpu("the alerts", lambda: (find_news(region, surveys, facts), [*of_readings(surveys, region.resolved())]))


if __name__ == "__main__":
    trends()
    with tempfile.TemporaryDirectory() as name:
        cost(Path(name))
