"""`model.json`: everything that was fitted, in a geostatistician's terms."""

import math
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, ConfigDict

from krigeflow.modelling.ageing import Ageing
from krigeflow.modelling.choice import Candidate
from krigeflow.modelling.drift import Drift
from krigeflow.modelling.member import Member
from krigeflow.modelling.model import Model
from krigeflow.preprocess.mann_kendall import TrendCheck
from krigeflow.preprocess.transforms import Transform
from krigeflow.preprocess.trend import powers
from krigeflow.rounds import spell_day
from krigeflow.survey.record import Survey
from krigeflow.validation.calibration import FEATURES, SCORES
from krigeflow.validation.scores import Scores
from krigeflow.variogram.model import Variogram

FORMAT_VERSION = 1


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Structure(Entry):
    model: str
    psill: float
    range: float
    """The scale in the model's formula, along the major axis, in the units of the CRS."""
    kappa: float | None
    angle: float
    """The major axis' azimuth, in degrees clockwise from north."""
    ratio: float


class VariogramEntry(Structure):
    """Of the transformed, detrended values. Its keys, less `practical_range` and `nested`, build a `Variogram`."""

    nugget: float
    practical_range: float | None
    nested: list[Structure]

    @classmethod
    def of(cls, variogram: Variogram) -> "VariogramEntry":
        reach = variogram.practical_range
        return cls.model_validate(asdict(variogram) | {"practical_range": reach if math.isfinite(reach) else None})


class ClusterEntry(Entry):
    cluster: int
    sites: int
    centre: list[float]
    variogram: VariogramEntry
    cost: float
    """The objective's value; for `leave-one-out` it is the NMSE."""
    progress: list[float]
    """The best cost after each generation or start of the search."""
    mann_kendall: TrendCheck


class TrendEntry(Entry):
    """The sum of coefficient × uⁱ vʲ, where (u, v) = (position − centre) @ axes; it levels off beyond the outline."""

    degree: int
    centre: list[float]
    axes: list[list[float]]
    powers: list[tuple[int, int]]
    coefficients: list[float]
    outline: list[list[float]]


class DriftEntry(Entry):
    model: str
    covariates: list[str]
    slopes: list[float]
    """Per unit of each covariate; for a learner, the one slope on its standardised prediction."""
    standard_errors: list[float]


class CalibrationEntry(Entry):
    log_factor: dict[str, float]
    """The kriging standard deviation is multiplied by the exponential of this linear form; empty if it is not."""
    errors: list[tuple[float, float]]
    """Normal scores, and the standardised error at each."""


class MemberEntry(Entry):
    weight: float
    recipe: dict[str, Any]
    outliers_dropped: int
    transform: Transform
    trend: TrendEntry
    drift: DriftEntry | None
    clusters: list[ClusterEntry]
    anchors: list[dict[str, float]]
    """The local model at each anchor, if there are any."""
    calibration: CalibrationEntry
    time: Ageing | None = None
    """In a model of time. The variogram is then that of one date: the lasting field, and the passing one nested."""


class CandidateEntry(Entry):
    description: str
    recipe: dict[str, Any]
    scores: Scores
    """On the folds that the choice was made on, without the outliers, so a little optimistic."""
    weight: float
    """0 if it was not kept."""


class SuspectEntry(Entry):
    x: float
    y: float
    value: float
    neighbours: tuple[float, float]
    """The lowest and highest of their other readings."""


class TimeEntry(Entry):
    rounds: int
    first: str
    last: str
    interval_days: float
    """The usual time between two visits to a site."""
    lasting_share: float | None
    """Of the variation, in the heaviest member; null if there were too few rounds to learn it."""
    passing_days: float | None
    """The time in which the correlation of the rest falls to 37%."""


class ModelFile(Entry):
    """krigeflow's model.json."""

    format_version: int
    variable: str
    unit: str | None
    crs: str | None
    covariates: list[str]
    """Those offered; a recipe names the ones that it uses by their position here, from 0."""
    sites: int
    floor: float | None
    """No prediction is lower, except near a suspect."""
    ceiling: float | None = None
    """No prediction is higher, except near a suspect."""
    suspects: list[SuspectEntry] = []
    """The readings that the members were fitted without, and that the map shows near their sites."""
    time: TimeEntry | None = None
    """Null unless the model is one of time."""
    validation: Scores
    members: list[MemberEntry]
    """The map is the weighted mean of these recipes' quantile functions."""
    candidates: list[CandidateEntry]


def describe_model(model: Model, survey: Survey, covariates: tuple[str, ...]) -> ModelFile:
    found = model.suspects
    return ModelFile(
        format_version=FORMAT_VERSION,
        variable=survey.name,
        unit=survey.unit,
        crs=survey.crs,
        covariates=list(covariates),
        sites=model.sites,
        floor=model.choice.bounds.floor,
        ceiling=model.choice.bounds.ceiling,
        suspects=[
            SuspectEntry(x=x, y=y, value=value, neighbours=(low, high))
            for (x, y, *_), value, low, high in zip(found.points, found.values, found.low, found.high, strict=True)
        ],
        time=describe_time(model),
        validation=model.choice.scores,
        members=[_member(*pair, covariates) for pair in zip(model.members, model.choice.kept, strict=True)],
        candidates=[
            CandidateEntry(description=str(c.recipe), recipe=c.recipe.choices(), scores=c.scores, weight=c.weight)
            for c in model.choice.candidates
        ],
    )


def describe_time(model: Model) -> TimeEntry | None:
    rounds, ageing = model.rounds, Ageing.of(model.members[0])
    if rounds is None:
        return None
    return TimeEntry(
        rounds=len(rounds),
        first=spell_day(rounds.starts[0]),
        last=spell_day(rounds.ends[-1]),
        interval_days=rounds.interval,
        lasting_share=ageing.lasting_share if ageing else None,
        passing_days=ageing.passing_days if ageing else None,
    )


def _member(member: Member, kept: Candidate, covariates: tuple[str, ...]) -> MemberEntry:
    trend, surface, anchors = member.trend, member.surface, []
    if (field := surface.field) is not None:
        columns = {"x": field.anchors[:, 0], "y": field.anchors[:, 1]} | field.layers(field.parameters)
        if member.statistics is not None:
            columns |= {"mean": member.statistics.mean, "variance": member.statistics.variance}
        anchors = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return MemberEntry(
        weight=kept.weight,
        recipe=member.recipe.choices(),
        outliers_dropped=len(member.dropped),
        transform=member.transform,
        trend=TrendEntry(
            degree=trend.degree,
            centre=trend.centre.tolist(),
            axes=trend.axes.tolist(),
            powers=powers(trend.degree),
            coefficients=trend.coefficients.tolist(),
            outline=(trend.outline + trend.centre).tolist(),
        ),
        drift=_drift(member.drift, [covariates[c] for c in member.recipe.covariates]) if member.drift else None,
        clusters=[
            ClusterEntry(
                cluster=k + 1,
                sites=int((surface.labels == k).sum()),
                centre=surface.residuals.coords[surface.labels == k].mean(axis=0).tolist(),
                variogram=VariogramEntry.of(fit.variogram),
                cost=fit.cost,
                progress=list(fit.progress),
                mann_kendall=check,
            )
            for k, (fit, check) in enumerate(zip(member.fits, member.checks, strict=True))
        ],
        anchors=anchors,
        time=Ageing.of(member),
        calibration=CalibrationEntry(
            log_factor=dict(zip(FEATURES, kept.calibration.coefficients.tolist(), strict=False)),
            errors=list(zip(SCORES.round(4).tolist(), kept.calibration.shape.tolist(), strict=True)),
        ),
    )


def _drift(drift: Drift, names: list[str]) -> DriftEntry:
    model = drift.regressors.model
    unit = drift.regressors.unit if model == "linear" else 1.0
    slopes, errors = drift.slopes / unit, drift.covariance.diagonal() ** 0.5 / unit
    return DriftEntry(model=model, covariates=names, slopes=slopes.tolist(), standard_errors=errors.tolist())
