"""The charts below a report's map. One is drawn only if it says something."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from krigeflow.analysis.check import Check
from krigeflow.analysis.covariates import covariate_table
from krigeflow.mean.effects import effect
from krigeflow.model.model import Model
from krigeflow.posterior.posterior import Posterior
from krigeflow.report.figures import labelled, png, styled
from krigeflow.report.pages import charts
from krigeflow.report.pages.variograms import experimental_curves, overshoot, variogram_chart
from krigeflow.selection.skill import Skill
from krigeflow.survey.record import Survey

_VARIOGRAMS = 8
_RANKED, _EFFECTS, _NOTABLE = 15, 5, 0.03  # covariates, and the least importance whose effect is drawn
_FAR_OFF = 2  # times; a fit that answers to the nearest sites can miss the longer lags by more
_WEAKEST_TREND = 0.02  # of the variance


@dataclass(frozen=True)
class Chart:
    image: bytes
    caption: str


def evidence_charts(
    model: Posterior, survey: Survey, check: Check | None, covariates: tuple[str, ...]
) -> dict[str, list[Chart]]:
    label = labelled(survey.name, survey.unit)
    with styled():
        return {
            "validation": [*_validation(model, label), *([_check(check, label)] if check else [])],
            # What stands for a count is mostly noise, so it would show neither.
            "variograms": [] if model.skill else list(_variograms(model.model, survey)),
            "trend": [] if model.skill else list(_trend(model.model, label)),
            "covariates": list(_covariates(model, covariates, label)),
        }


def _validation(model: Posterior, label: str) -> list[Chart]:
    if not np.ptp(model.choice.held_out.truth.values):
        return []
    if (skill := model.skill) is not None and skill.chances is not None:
        return [_reliability(skill, "held-out readings")]
    scatter = "Each held-out reading against its prediction. A perfect map would put them all on the line."
    honesty = "Honest errors follow the line. Below it they are too small, and above it too large."
    return [
        Chart(png(charts.validation(model.choice, label)), scatter),
        Chart(png(charts.calibration(model.choice)), honesty),
    ]


def _reliability(skill: Skill, of: str) -> Chart:
    caption = f"Reliability: how often a chance came true among the {of}. Honest chances follow the line."
    return Chart(png(charts.reliability(*skill.reliability())), caption)


def _check(check: Check, label: str) -> Chart:
    if check.skill is not None and check.skill.chances is not None:
        return _reliability(check.skill, "targets")
    axes = charts.against_each_other(check.observed, check.predicted, f"measured: {label}", "predicted")
    return Chart(png(axes), "Each reading at the targets against its prediction. No fit has seen these.")


def _variograms(model: Model, survey: Survey) -> Iterator[Chart]:
    if model.recipe.secondary or not model.samples.variance:  # the former's is of a rest, which no reading shows
        return
    for cluster, fit in enumerate(model.fits[:_VARIOGRAMS]):
        if not (curves := experimental_curves(model, cluster)):
            continue
        caption = f"{str(model.recipe).capitalize()}." + f" Cluster {cluster + 1}." * (len(model.fits) > 1)
        caption += " The grey lines are some of the local variograms." * (model.surface.field is not None)
        if not 1 / _FAR_OFF < (ratio := overshoot(fit.variogram, curves)) < _FAR_OFF:
            caption += f" The line is {ratio:.2g} times as high as the points, so the errors far from a site may be "
            caption += "too large." if ratio > 1 else "too small."
        yield Chart(png(variogram_chart(model, cluster, curves, survey.unit, survey.crs)), caption)


def _trend(model: Model, label: str) -> Iterator[Chart]:
    removed, values = charts.removed_trend(model)
    if np.ptp(values) and (share := 1 - np.var(values - removed) / np.var(values)) > _WEAKEST_TREND:
        caption = (
            f"A trend with the {'covariates' if model.drift else 'position'} explains {share:.0%} of the variance."
        )
        yield Chart(png(charts.trend(model, label)), f"{caption} Kriging maps the rest.")


def _covariates(posterior: Posterior, names: tuple[str, ...], label: str) -> Iterator[Chart]:
    if (model := posterior.model).drift is None:
        return
    table = covariate_table(posterior, names)[:_RANKED]
    caption = "Each covariate's share of what they all explain." + " covariates.csv has the rest." * (
        len(names) > _RANKED
    )
    yield Chart(png(charts.importances(table.covariate.tolist(), table.importance.to_numpy())), caption)
    for number, row in table[table.importance >= _NOTABLE][: 0 if posterior.classes[1:] else _EFFECTS].iterrows():
        curve = charts.effect(
            *effect(model.drift, number), row.kind == "class", row.covariate, charts.scale_of(model, label)
        )
        yield Chart(png(curve), f"The mean effect of {row.covariate}, with its 95% interval. It need not be a cause.")
