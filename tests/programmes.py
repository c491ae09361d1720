"""Monitoring programmes with a planted answer. They are simulated here, with no help from krigeflow."""

import io

import numpy as np
import pandas as pd

from krigeflow import read_survey
from krigeflow.analysis.compliance.exceedances import exceedances_csv
from krigeflow.analysis.site_table import site_table
from krigeflow.survey.text.export import as_csv

STATIONS = np.random.default_rng(3).uniform(0, 100_000, (25, 2)).round() + np.array([100_000, 400_000])


def daily(first, days, seed=0):
    """PM10 from 10 to 40 at the stations ST01 to ST25, which rises to the east."""
    dates = np.repeat(np.datetime64(first) + np.arange(days), len(STATIONS))
    x, y = np.tile(STATIONS, (days, 1)).T
    pm10 = 14 + (x - 100_000) / 5000 + np.random.default_rng(seed).uniform(-3, 3, len(x))
    names = [f"ST{number:02}" for number in range(1, len(STATIONS) + 1)] * days
    return pd.DataFrame({"site": names, "x": x, "y": y, "date": dates.astype(str), "pm10": pm10.round(1)})


def episode():
    """A clean January; then a week that lacks ST09, has 64 readings over 50 at 24 stations, and ends clean."""
    february = daily("2025-02-03", 7, seed=1).query("site != 'ST09'")
    smog = february.date.isin(["2025-02-04", "2025-02-05"]) | (february.date == "2025-02-06") & (february.site < "ST18")
    return daily("2025-01-06", 28), february.assign(pm10=(february.pm10 + 45 * smog).round(1))


def seasons(sites, months, slope=0.0, step=1, seed=0):
    """Monthly levels with a yearly cycle, and wet and dry spells that last for months."""
    rng, dates = np.random.default_rng(seed), np.datetime64("2016-01") + np.arange(months)
    spells, years = rng.normal(0, 0.33, (months, sites)), np.arange(months)[:, None] / 12
    for month in range(1, months):
        spells[month] = 0.78 * spells[month - 1] + np.sqrt(1 - 0.78**2) * spells[month]
    levels = 30 + 0.4 * np.sin(2 * np.pi * years) + slope * years + spells
    table = pd.DataFrame(levels.round(2), index=(dates + np.timedelta64(14, "D")).astype(str))[::step]
    table = table.rename_axis(index="date", columns="x").stack().rename("level").reset_index()
    return table.assign(site="PZ" + table.x.astype(str), y=table.x**2 % 97)


def tables(folder, readings, *limits):
    """`sites.csv` and `exceedances.csv`, with no map."""
    readings.to_csv(folder / "readings.csv", index=False)
    survey = read_survey(folder / "readings.csv", crs="local")
    texts = (
        as_csv(site_table(survey, np.zeros(len(survey.values), bool), limits, None)),
        exceedances_csv(survey, limits),
    )
    return [pd.read_csv(io.StringIO(text), index_col="site") for text in texts]
