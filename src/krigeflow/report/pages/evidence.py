"""The charts below a report's map. One is drawn only if it says something."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from krigeflow.report.figures import labelled, png, styled
from krigeflow.report.pages import charts
from krigeflow.report.pages.variograms import experimental_curves, overshoot, variogram_chart
from krigeflow.selection.ensemble import Model
from krigeflow.survey.record import Survey

_VARIOGRAMS = 8
_FAR_OFF = 2  # times; a fit that answers to the nearest sites can miss the longer lags by more
_WEAKEST_TREND = 0.02  # of the variance


@dataclass(frozen=True)
class Chart:
    image: bytes
    caption: str


def evidence_charts(model: Model, survey: Survey) -> dict[str, list[Chart]]:
    label = labelled(survey.name, survey.unit)
    with styled():
        return {
            "validation": _validation(model, label),
            "variograms": _variograms(model, survey),
            "trend": _trend(model, label),
        }


def _validation(model: Model, label: str) -> list[Chart]:
    if not np.ptp(model.choice.held_out.truth.values):
        return []
    scatter = "Each held-out reading against its prediction. A perfect map would put them all on the line."
    honesty = "Honest errors follow the line. Below it they are too small, and above it too large."
    return [
        Chart(png(charts.validation(model.choice, label)), scatter),
        Chart(png(charts.calibration(model.choice)), honesty),
    ]


def _variograms(model: Model, survey: Survey) -> list[Chart]:
    def drawn(number: int, cluster: int) -> Chart | None:
        member = model.members[number]
        if member.recipe.secondary:  # its variogram is that of a rest, which no reading shows
            return None
        if not np.ptp(member.surface.residuals.values) or not (curves := experimental_curves(member, cluster)):
            return None
        caption = f"Recipe {number + 1}: {member.recipe.model}." + f" Cluster {cluster + 1}." * (len(member.fits) > 1)
        caption += " The grey lines are some of the local variograms." * (member.surface.field is not None)
        if not 1 / _FAR_OFF < (ratio := overshoot(member.fits[cluster].variogram, curves)) < _FAR_OFF:
            caption += (
                f" The line is {ratio:.2g} times as high as the points, so the errors far from a site may be too "
            )
            caption += "large." if ratio > 1 else "small."
        return Chart(png(variogram_chart(member, cluster, curves, survey.unit, survey.crs)), caption)

    found = (drawn(n, cluster) for n, member in enumerate(model.members) for cluster in range(len(member.fits)))
    return list(islice(filter(None, found), _VARIOGRAMS))


def _trend(model: Model, label: str) -> list[Chart]:
    for number, member in enumerate(model.members, 1):
        removed, values = charts.removed_trend(member)
        if np.ptp(values) and (share := 1 - np.var(values - removed) / np.var(values)) > _WEAKEST_TREND:
            source = "covariates" if member.drift else "position"
            caption = f"In recipe {number}, a trend with the {source} explains {share:.0%} of the variance. "
            return [Chart(png(charts.trend(member, label)), caption + "Kriging maps the rest.")]
    return []
