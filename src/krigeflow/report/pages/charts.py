"""The charts of a map's validation and trend, of a comparison, of figures through time, and of advice."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from krigeflow.analysis.comparison.compare import MethodScore
from krigeflow.arrays import Bools, Floats, Ints, subsample
from krigeflow.model.model import Model
from krigeflow.quantile_table import table_mean
from krigeflow.raster.palette import COLOURS
from krigeflow.report.figures import labelled, panel
from krigeflow.selection.choice import Choice
from krigeflow.selection.scores import coverage

_POINTS = 3000
_LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


def validation(choice: Choice, label: str) -> Any:
    found, label = choice.held_out.suited(), f"log10 of {label}" if choice.held_out.logarithms else label
    measured = found.truth.values
    return against_each_other(measured, table_mean(found.table), f"measured: {label}", "predicted while held out")


def calibration(choice: Choice) -> Any:
    axes, found = panel(), choice.held_out.suited()
    axes.plot([0, 1], [0, 1], color="grey", lw=1)
    axes.plot(_LEVELS, [coverage(found.truth, found.table, level) for level in _LEVELS], "o-", color=COLOURS[0])
    axes.set(xlabel="probability of the interval", ylabel="held-out values inside it")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return axes


def reliability(chances: Floats, shares: Floats, counts: Ints) -> Any:
    axes, errors = panel(), 1.96 * np.sqrt(chances * (1 - chances) / counts)
    axes.plot([0, 1], [0, 1], color="grey", lw=1)
    axes.errorbar(chances, shares, errors, fmt="o", color=COLOURS[0])
    axes.set(xlabel="predicted chance", ylabel="share that came true", ylim=(-0.03, 1.03))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return axes


def removed_trend(member: Model) -> tuple[Floats, Floats]:
    """At each site: the trend, with what the covariates explain, and the transformed value."""
    residuals = member.surface.residuals.by_site()
    removed = member.trend(residuals.coords) + (member.drift.at(residuals) if member.drift else 0)
    return removed, residuals.values + removed


def scale_of(model: Model, label: str) -> str:
    return label if model.transform.name == "identity" else f"{model.transform.name} of {label}"


def trend(member: Model, label: str) -> Any:
    return against_each_other(*removed_trend(member), "the trend at the site", scale_of(member, label))


def importances(names: list[str], shares: Floats) -> Any:
    axes = panel()
    axes.barh(range(len(names)), shares, color=COLOURS[0])
    axes.set_yticks(range(len(names)), [labelled(name[-24:], None) for name in names], fontsize=8)
    axes.figure.subplots_adjust(left=0.38)
    axes.set(xlabel="importance", ylim=(len(names) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return axes


def effect(values: Floats, means: Floats, errors: Floats, are_classes: bool, name: str, label: str) -> Any:
    axes = panel()
    if are_classes:
        axes.errorbar(range(len(values)), means, 1.96 * errors, fmt="o", color=COLOURS[0])
        axes.set_xticks(range(len(values)), [f"{code:g}" for code in values], rotation=90 * (len(values) > 8))
    else:
        axes.fill_between(values, means - 1.96 * errors, means + 1.96 * errors, color=COLOURS[0], alpha=0.2, lw=0)
        axes.plot(values, means, color=COLOURS[0])
    axes.set(xlabel=labelled(name, None), ylabel=f"effect on {label}")
    return axes


def against_each_other(x: Floats, y: Floats, x_label: str, y_label: str) -> Any:
    axes, shown = panel(), subsample(len(x), _POINTS)
    axes.plot(x[shown], y[shown], ".", color=COLOURS[0], markersize=4, alpha=0.6)
    axes.axline((x.mean(),) * 2, slope=1, color="grey", lw=1)
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def areas_through_time(dates: list[str], likely: Floats, uncertain: Floats, side: str, unit: str) -> Any:
    axes, days = panel(width=6.4, height=3.0), np.array(dates, "datetime64[s]")
    # Bars, since a line would claim to know the dates between the runs.
    bars = {"x": days, "width": np.median(np.diff(days)) * 0.6, "linewidth": 0.8}
    axes.bar(height=likely, color="#b2182b", edgecolor="#b2182b", label=f"likely {side} it", **bars)
    axes.bar(height=uncertain, bottom=likely, color="#f5cf80", edgecolor=COLOURS[1], label="cannot tell", **bars)
    axes.plot(days, np.zeros(len(days)), "|", color="k", clip_on=False)
    _label_dates(axes)
    axes.set(ylabel=f"area ({unit})", ylim=(0, None if (likely + uncertain).any() else 1))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=2)
    return axes


def figure_through_time(dates: list[str], figures: Floats, filled: Bools, label: str, from_zero: bool) -> Any:
    """`figures` has a row for each date: the figure, and the ends of its interval."""
    axes, days, (figure, low, high) = panel(height=2.5), np.array(dates, "datetime64[s]"), figures.T
    axes.fill_between(days, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(days, figure, color=COLOURS[0])
    axes.scatter(days, figure, 18, np.where(filled, COLOURS[0], "#ffffff"), edgecolors=COLOURS[0], zorder=3)
    _label_dates(axes)
    axes.set(ylabel=labelled(label, None), ylim=(0 if from_zero and low.min() >= 0 else None, None))
    return axes


def _label_dates(axes: Any) -> None:
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def uncertainty_against_sites(sites: int, today: float, added: Floats, dropped: Floats, label: str) -> Any:
    axes = panel(width=5.2)
    for step, left, colour, name in ((-1, dropped, COLOURS[3], "dropped"), (1, added, COLOURS[2], "added")):
        if len(left):
            axes.plot(sites + step * np.arange(len(left) + 1), [today, *left], ".-", color=colour, label=name)
    axes.plot(sites, today, "ko", label="today")
    axes.locator_params("x", integer=True)
    axes.set(xlabel="number of sites", ylabel=labelled(label, None), ylim=(0, None))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.99), ncols=3)
    return axes


def ranking(table: Sequence[MethodScore], label: str) -> Any:
    axes = Figure(figsize=(10, 1.2 + 0.19 * len(table)), layout="constrained").subplots()
    methods = sorted({row.method for row in table})
    for position, row in enumerate(table):
        colour = COLOURS[methods.index(row.method) % len(COLOURS)]
        axes.plot([row.difference_low, row.difference_high], [position] * 2, color=colour)
        axes.plot(row.difference, position, "o", color=colour)
    axes.axvline(0, color="grey", lw=1)
    axes.set_yticks(range(len(table)), [row.label for row in table])
    axes.set(ylim=(len(table) - 0.3, -0.7), xlabel=f"RMSE of {label} above the best, with its 95% interval")
    axes.set_title(f"Cross-validation under the {table[0].protocol} protocol")
    return axes
