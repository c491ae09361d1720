"""The format of `model.json`: everything that was fitted, in a geostatistician's terms."""

import math
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, ConfigDict

from krigeflow.analysis.variance_shares import Ageing
from krigeflow.covariance.variogram import Variogram
from krigeflow.observations.transforms import Transform
from krigeflow.preprocess.mann_kendall import TrendCheck
from krigeflow.selection.scores import Scores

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
    slopes: list[float | None]
    """The mean slope at the sites, on the transformed scale and per unit of each covariate; null for classes."""
    standard_errors: list[float | None]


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
    slopes: list[float] = []
    """On each secondary variable's field, in standard deviations. The variogram is then that of the rest."""
    depth_knee: float | None = None
    """With depths, the d in log(1 + depth / d), along which the parts fade."""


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
    """Of the variation; null if there were too few rounds to learn it."""
    passing_days: float | None
    """The time in which the correlation of the rest falls to 37%."""
    seasonal_share: float | None = None
    """Of the variation; null unless the readings show an annual cycle."""
    peak: str | None = None
    """The day of the year on which that cycle is highest, as MM-DD."""


class SecondaryEntry(Entry):
    name: str
    used: bool
    """For targets at its sites, if not on the map."""
    on_the_map: bool = False
    transform: str | None = None
    gain_on_the_map: float | None = None
    """The share of the RMSE that it takes away after those before it; null if it is not correlated with the values."""
    gain_at_sites: float | None = None
    """Likewise, where the secondary variables were measured."""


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
    secondary: list[SecondaryEntry] = []
    """A recipe says how many of them it uses, from the first."""
    validation: Scores
    members: list[MemberEntry]
    """The recipe of the map. Where there are several, the map was the weighted mean of their quantile functions."""
    candidates: list[CandidateEntry]
