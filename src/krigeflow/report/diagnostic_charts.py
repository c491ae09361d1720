"""The charts that show how the model came about, and how well it does."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from krigeflow.arrays import subsample
from krigeflow.comparison.compare import MethodScore
from krigeflow.modelling.choice import LEVELS, Choice
from krigeflow.modelling.member import Member
from krigeflow.preprocess.mann_kendall import mann_kendall
from krigeflow.report.figures import COLOURS, panels
from krigeflow.variogram.experimental import estimate
from krigeflow.variogram.lags import LagSettings

_POINTS = 3000
MOST_CLUSTERS = 6  # that get a panel


def trend(member: Member) -> Figure:
    after = member.surface.residuals
    before = after.values + member.trend(after.coords) + (member.drift.at_samples() if member.drift else 0)
    figure, axes = panels(4, height=2.7)
    shown = subsample(len(after), _POINTS)
    views = [
        (stage, values, axis) for stage, values in (("Before", before), ("After", after.values)) for axis in (0, 1)
    ]
    for panel, (stage, values, axis) in zip(axes, views, strict=True):
        test = mann_kendall(after.coords[:, axis], values)
        panel.plot(after.coords[shown, axis], values[shown], ".", color=COLOURS[stage == "After"], markersize=3)
        panel.set(title=f"{stage}: tau {test.tau:.2f}, p {test.p:.2f}", xlabel="xy"[axis])
        panel.xaxis.set_major_locator(MaxNLocator(2))
    axes[0].set_ylabel("value" if member.transform.name == "identity" else f"{member.transform.name} of the value")
    return figure


def variograms(member: Member) -> Figure:
    """For each cluster: along its major axis, across it, and on the two diagonals. Last, the search's progress."""
    fits, surface = member.fits[:MOST_CLUSTERS], member.surface
    columns = 2 if len(fits) in (1, 3) else 3
    figure, axes = panels(columns, len(fits) // columns + 1)
    for k, (fit, panel) in enumerate(zip(fits, axes, strict=False)):
        part, azimuths = surface.residuals.take(surface.labels == k), (fit.variogram.angle + np.arange(4) * 45) % 180
        found = estimate(part.coords, part.values, LagSettings(lags=10, azimuths=tuple(azimuths)), limit=6000)
        lags = np.linspace(0, found.lag.max(initial=0) or 1, 100)[1:]
        for azimuth, colour, marker in zip(azimuths, COLOURS, "os^D", strict=False):
            at = found.azimuth == azimuth
            sizes = 4 + 30 * np.sqrt(found.pairs[at] / found.pairs.max(initial=1))
            panel.scatter(
                found.lag[at], found.semivariance[at], sizes, colour, marker=marker, lw=0, label=f"{azimuth:.0f}°"
            )
            panel.plot(lags, fit.variogram(lags, azimuth), color=colour, lw=1)
        panel.set(title=f"Cluster {k + 1}", xlabel="lag", ylabel="semivariance", xlim=(0, None), ylim=(0, None))
        panel.legend(ncols=4, loc="upper left", columnspacing=0.5, handletextpad=0)
        steps = np.arange(len(fit.progress)) + 1
        axes[len(fits)].plot(steps, fit.progress, ".-", color=COLOURS[k], label=f"cluster {k + 1}")
    axes[len(fits)].set(title="Convergence", xlabel="generation or start, then any polish", ylabel="best cost")
    axes[len(fits)].xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[len(fits)].legend()
    for unused in axes[len(fits) + 1 :]:
        unused.set_axis_off()
    return figure


def validation(choice: Choice, label: str) -> Figure:
    figure, (left, right) = panels(2, height=3.8)
    shown = subsample(len(choice.observed), _POINTS)
    observed, predicted = choice.observed[shown], choice.predicted[shown]
    left.plot(observed, predicted, ".", color=COLOURS[0], markersize=4, alpha=0.6)
    left.axline((observed.mean(),) * 2, slope=1, color="grey", lw=1)
    left.set(title="Predicted against observed", xlabel=f"observed {label}", ylabel="predicted while held out")
    right.plot([0, 1], [0, 1], color="grey", lw=1)
    right.plot(LEVELS, choice.coverage, "o-", color=COLOURS[0])
    right.set(title="Calibration", xlabel="probability of the interval", ylabel="share of values inside it")
    return figure


def ranking(table: Sequence[MethodScore], label: str) -> Figure:
    figure, (panel,) = panels(1, height=1.2 + 0.19 * len(table))
    methods = sorted({row.method for row in table})
    for position, row in enumerate(table):
        colour = COLOURS[methods.index(row.method) % len(COLOURS)]
        panel.plot([row.difference_low, row.difference_high], [position] * 2, color=colour)
        panel.plot(row.difference, position, "o", color=colour)
    panel.axvline(0, color="grey", lw=1)
    panel.set_yticks(range(len(table)), [row.label for row in table])
    panel.set(ylim=(len(table) - 0.3, -0.7), xlabel=f"RMSE of {label} above the best, with its 95% interval")
    panel.set_title(f"Cross-validation under the {table[0].protocol} protocol")
    return figure
