"""Draws the manual's pictures of depth, secondary variables and seasons."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from krigeflow import AutoKriging

DOCS = Path(__file__).resolve().parent
RNG = np.random.default_rng(0)


def panels(count: int) -> Any:
    return Figure(figsize=(9, 3.2), layout="constrained").subplots(1, count)


def depth() -> Any:
    sites, depths = RNG.uniform(0, 500, (50, 2)).repeat(5, axis=0), np.tile([0.1, 0.3, 0.6, 1.0, 1.5], 50)
    top, (x, y) = np.exp(-depths / 0.4), sites.T
    carbon = 8 + top * (25 + 12 * np.sin(x / 90)) + (1 - top) * 4 * np.sin(y / 80) + RNG.normal(0, 0.7, 250)
    model, side = AutoKriging().fit(sites, carbon, depths=depths), np.linspace(0, 500, 80)
    cells, axes = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2), panels(3)
    for each, level in zip(axes, (0.1, 0.6, 1.5), strict=True):
        mesh = each.pcolormesh(side, side, model.predict(cells, depths=level).reshape(80, 80))
        each.scatter(*sites[depths == level].T, 14, carbon[depths == level], ec="w", lw=0.5, norm=mesh.norm)
        each.set(title=f"carbon at {level} m (g/kg)", aspect="equal", xticks=[], yticks=[])
        each.figure.colorbar(mesh, shrink=0.7)
    return axes[0].figure


def secondary() -> Any:
    meuse = pd.read_csv(DOCS.parent / "data/meuse.csv")
    sites, some = meuse[["x", "y"]].to_numpy(), meuse.index % 5 == 0
    models = {
        "lead at 31 sites": AutoKriging().fit(sites[some], meuse.lead[some]),
        "with zinc at all 155": AutoKriging().fit(sites, meuse.lead.where(some), secondary=meuse[["zinc"]]),
        "lead at all 155": AutoKriging().fit(sites, meuse.lead),
    }
    xs, ys = (np.arange(each.min() - 100, each.max() + 100, 30) for each in sites.T)
    cells, axes = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2), panels(3)
    is_far = KDTree(sites).query(cells)[0] > 250
    for each, (title, model) in zip(axes, models.items(), strict=True):
        lead = np.where(is_far, np.nan, model.predict(cells)).reshape(len(ys), len(xs))
        mesh = each.pcolormesh(xs, ys, lead, norm=LogNorm(40, 600))
        each.set(title=title, aspect="equal", xticks=[], yticks=[])
    axes[0].figure.colorbar(
        mesh, ax=axes, label="lead (mg/kg)", ticks=[50, 100, 200, 400], format="%g"
    ).minorticks_off()
    return axes[0].figure


def seasons() -> Any:
    sites, dates = RNG.uniform(0, 100, (20, 2)), np.datetime64("2021-01-15") + 30 * np.arange(54)
    turns = 2 * np.pi * (dates - np.datetime64("2021-08-01")).astype(float) / 365.25
    levels = (
        20 + np.outer(np.cos(turns), 1 + sites[:, 0] / 25) + RNG.normal(0, 0.4, (54, 20)) + RNG.normal(0, 0.5, (54, 1))
    )
    model = AutoKriging().fit(np.tile(sites, (42, 1)), levels[:42].ravel(), dates=dates[:42].repeat(20))
    axes = panels(2)
    for each, title, site in zip(axes, ("in the west", "in the east"), np.argsort(sites[:, 0])[[0, -1]], strict=True):
        low, middle, high = model.predict_quantiles(sites[[site] * 12], [0.05, 0.5, 0.95], dates=dates[42:]).T
        each.plot(dates[:42], levels[:42, site], ".-", lw=0.6, label="readings")
        each.fill_between(dates[42:], low, high, color="C1", alpha=0.3, lw=0)
        each.plot(dates[42:], middle, "C1", label="forecast, with its 90% interval")
        each.plot(dates[42:], levels[42:, site], "k.", label="later readings")
        each.set(title=f"a site {title}", ylim=(13, 27))
        each.set_xticks(years := np.arange("2021", "2026", dtype="datetime64[Y]"), map(str, years))
    axes[0].legend(frameon=False, fontsize=8)
    return axes[0].figure


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for draw in (depth, secondary, seasons):
        draw().savefig(DOCS / f"pictures/{draw.__name__}.png", dpi=100, metadata={"Software": None})
