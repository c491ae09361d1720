"""What a report shows of depth: a vertical section along the survey, and each site's profile."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm

from krigeflow.arrays import Floats, subsample
from krigeflow.geometry import spacing
from krigeflow.neighbours.search import Index
from krigeflow.posterior.at_depth import in_slices
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.palette import COLOURS
from krigeflow.readings.places import DEPTH, Places
from krigeflow.report.figures import labelled, panel, png, styled
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.evidence import Chart
from krigeflow.report.summary import number
from krigeflow.report.units import length_unit
from krigeflow.survey.positions.crs import metres_per_unit
from krigeflow.survey.record import Survey

_ACROSS, _DOWN = 90, 36  # cells of the section
_DEEPEST = 0.99  # the quantile of the depths at which it ends, since a few deep readings say little of its length
_CLASSES = 9
_BESIDE = 0.25  # the share of the readings that are drawn on the section: those nearest to it
_MARKS, _LINES, _CHARTS, _POINTS = 600, 400, 300, 60  # the most: on the section, in one chart, apart, and in each
_LOG_FROM = 100  # times from the lowest value to the highest
_AZIMUTHS = ("south to north", "south-west to north-east", "west to east", "north-west to south-east")


@dataclass(frozen=True)
class Profile:
    site: str
    points: list[
        tuple[float, float, str, bool]
    ]  # shares of the way across and down, the reading, whether it is a limit


@dataclass(frozen=True)
class Profiles:
    charts: list[Chart]
    each: list[Profile]  # on the axes of the chart of them all
    sites: int  # that have several depths
    ends: tuple[str, str, str]  # of those axes: the lowest and highest value, and the greatest depth

    @classmethod
    def of(cls, model: Posterior, readings: Survey, files: MapFiles) -> "Profiles":
        """`model` is on the map's date."""
        table, label = _newest(readings), labelled(readings.name, readings.unit)
        low, high, deepest = table.value.min(), table.value.max(), table.depth.max() or 1.0
        is_log = low > 0 and high > _LOG_FROM * low
        scale = np.log if is_log else np.asarray
        table["across"] = (scale(table.value) - scale(low)) / (scale(high) - scale(low) or 1)
        sizes = table.groupby("site").size()
        several = sizes.index[sizes > 1].to_numpy()
        lines = [rows for _, rows in table[table.site.isin(several[subsample(len(several), _LINES)])].groupby("site")]
        with styled():
            charts = [_section(model, readings, table, label)] if DEPTH in model.at else []
            charts.append(_together(table, lines, label, is_log, files.record.depth or 0))
        each = [_profile(readings, rows, deepest) for rows in lines[:_CHARTS]]
        return cls(charts, each, len(several), (number(low), number(high), number(deepest)))


def _newest(readings: Survey) -> Any:
    """A row for each site and depth."""
    values = np.where(readings.censored, readings.limits, readings.values)
    table = pd.DataFrame({"site": readings.site_numbers()[0], "depth": readings.depths, "value": values})
    table = table.assign(date=0 if readings.dates is None else readings.dates.view(np.int64))
    return table.sort_values(["site", "depth", "date", "value"]).drop_duplicates(["site", "depth"], keep="last")


def _profile(readings: Survey, rows: Any, deepest: float) -> Profile:
    rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, _POINTS).round().astype(int))]
    points = [
        (row.across, row.depth / deepest, f"{readings.spell(row.Index)} at {row.depth:g} m", not np.isnan(limit))
        for row, limit in zip(rows.itertuples(), readings.limits[rows.index], strict=True)
    ]
    return Profile(readings.site_names(rows.index[:1].to_numpy())[0], points)


def _together(table: Any, lines: list[Any], label: str, is_log: bool, mapped: float) -> Chart:
    axes, some = panel(), table.iloc[subsample(len(table), 5 * _MARKS)]
    axes.add_collection(
        LineCollection([rows[["value", "depth"]] for rows in lines], color=COLOURS[0], lw=0.5, alpha=0.4)
    )
    axes.plot(some.value, some.depth, ".", color=COLOURS[0], markersize=2)
    axes.axhline(mapped, color=COLOURS[1], ls="--")
    axes.set(xlabel=label, ylabel="depth (m)", xscale="log" if is_log else "linear")
    axes.xaxis.set_major_formatter("{x:g}")  # a logarithmic axis would write formulas, which are switched off
    axes.invert_yaxis()
    return Chart(png(axes), "The readings against depth. A line joins those of one site, and the dashes are this map.")


def _section(model: Posterior, readings: Survey, table: Any, label: str) -> Chart:
    """Through the middle of the sites, along their first principal axis."""
    samples = model.model.samples
    sites = samples.by_site().coords
    east, north = np.linalg.eigh(np.cov(sites.T))[1][:, 1]
    azimuth = (np.degrees(np.arctan2(east, north)) + 22.5) % 180 - 22.5
    direction = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    along, aside = (
        (readings.coords[table.index] - sites.mean(axis=0)) @ np.array([direction, direction[::-1] * [1, -1]]).T
    ).T
    xs, depths = (
        np.linspace(along.min(), along.max(), _ACROSS),
        np.linspace(table.depth.min(), table.depth.quantile(_DEEPEST), _DOWN),
    )
    median = _medians(model, sites.mean(axis=0) + xs[:, None] * direction, depths)
    near = np.flatnonzero(np.abs(aside) <= max(np.quantile(np.abs(aside), _BESIDE), spacing(sites, 2) / 2))
    near = near[table.depth.to_numpy()[near] <= depths[-1]]
    near = near[subsample(len(near), _MARKS)]
    axes, values = panel(width=6.4), table.value.to_numpy()[near]
    breaks = np.unique(
        [float(f"{each:.3g}") for each in np.nanquantile(np.append(median, values), np.linspace(0, 1, _CLASSES + 1))]
    )
    colours = {"cmap": "viridis", "norm": BoundaryNorm(breaks, 256, clip=True) if len(breaks) > 1 else None}
    unit, metres = length_unit(np.ptp(xs) * metres_per_unit(readings.crs, readings.coords), readings.crs)
    scale = metres_per_unit(readings.crs, readings.coords) / metres
    mesh = axes.pcolormesh((xs - xs[0]) * scale, depths, median, **colours)
    axes.scatter((along[near] - xs[0]) * scale, table.depth.to_numpy()[near], 12, values, ec="w", lw=0.4, **colours)
    axes.figure.colorbar(mesh, label=label, format="%g")
    axes.figure.subplots_adjust(left=0.12)
    axes.set(xlabel=f"distance, {_AZIMUTHS[round(azimuth / 45) % 4]} ({unit})", ylabel="depth (m)")
    axes.invert_yaxis()
    reach = number(float(f"{np.abs(aside[near]).max(initial=0) * scale:.2g}"))
    return Chart(
        png(axes), f"The median in a vertical section along the survey. Dots are readings within {reach} {unit}."
    )


def _medians(model: Posterior, line: Floats, depths: Floats) -> Floats:
    """A row for each depth. Covariates are those of the nearest sample."""
    member = model.model
    covariates = member.samples.covariates[Index(member.samples.coords).nearest(line, 1)[0][:, 0]]
    cells = Places(
        coords=np.tile(line, (len(depths), 1)),
        covariates=np.tile(covariates, (len(depths), 1)),
        axes={DEPTH: depths.repeat(len(line))},
    )

    def median(own: Posterior, some: Places) -> Floats:
        return own.predict(some, lambda found: found.median, own.assign(some.coords))

    return in_slices(model, cells, median).reshape(len(depths), len(line))
