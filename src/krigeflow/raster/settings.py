"""The settings of the grid and of what is written on it. The fits depend on none of them."""

import math
import re
from datetime import datetime
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from krigeflow.settings_group import AnyNumberOf, SettingsGroup
from krigeflow.survey.positions.crs import parse_crs
from krigeflow.survey.rows.depths import as_metres
from krigeflow.survey.text.spellings import PLAIN

LATEST, ALL, PREVIOUS = "latest", "all", "previous"
TIMES_OVER = "times-over"


class Quantity(float):
    """A number that keeps its unit, and is written with it."""

    unit: str

    def __new__(cls, number: float, unit: str = "") -> Self:
        made = super().__new__(cls, number)
        made.unit = unit
        return made

    def __str__(self) -> str:
        return f"{float(self):.12g} {self.unit}"


def _limit(given: Any) -> float:
    found = re.fullmatch(rf"(?i)({PLAIN}) *([^\d\s.,].*)?", str(given).strip())
    if not found or not math.isfinite(number := float(found[1])):
        raise ValueError(f"{str(given)!r} is no limit; give a number such as 0.5, or one with its unit, such as 10ug/l")
    return given if isinstance(given, Quantity) else Quantity(number, found[2]) if found[2] else number


LimitSetting = Annotated[
    float,
    PlainValidator(_limit, json_schema_input_type=float | str),
    PlainSerializer(lambda limit: str(limit) if isinstance(limit, Quantity) else limit, float | str),
]


def _statistic(given: Any) -> str:
    name = str(given).lower().replace("_", "-")
    if name not in ("mean", "median", "max", TIMES_OVER) and not re.fullmatch(r"p\d\d?(\.\d+)?", name):
        raise ValueError(f"{given!r} is unknown; give mean, median, max, {TIMES_OVER}, or a percentile such as p95")
    return name


def _date_or(words: tuple[str, ...], given: Any) -> str:
    """YAML reads a bare date as one, so it is turned back into text. A time keeps its clock, as a reading's does."""
    if str(given).lower() in words:
        return str(given).lower()
    try:
        date = datetime.fromisoformat(str(given))
    except ValueError:
        raise ValueError(f"{str(given)!r} is no date; give one such as 2025-03-31, or {' or '.join(words)}") from None
    return date.strftime("%Y-%m-%dT%H:%M:%S").removesuffix("T00:00:00")


def _rising(breaks: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(breaks)):
        raise ValueError("each break must be above the one before; give them in rising order, such as [10, 20, 50]")
    return breaks


class SimulationSettings(SettingsGroup):
    realisations: Annotated[int, Field(ge=20, le=10_000)] = 200
    """How many conditional realisations give the errors of the zones and of a plume's history."""
    interval: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The probability of each zone's interval."""
    write: Annotated[int, Field(ge=0, le=200)] = 0
    """How many realisations are written, as the bands of `realisations.tif`."""


class MapSettings(SettingsGroup):
    cell: Annotated[float, Field(gt=0)] | None = None
    """The side of a cell, in the map's units; null chooses a round one from the samples' density."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north, in the map's CRS."""
    crs: Annotated[str, BeforeValidator(str, json_schema_input_type=str | int), AfterValidator(parse_crs)] | None = None
    """The map's CRS (`--out-crs`); null keeps the survey's, or its local projection."""
    like: str | None = None
    """A raster that gives the map its CRS, and its cell and bounds unless those are set."""
    mask: str | None = None
    """A file of polygons; cells whose centres lie outside them are nodata."""
    reach: Annotated[float, Field(gt=0)] | None = None
    """Cells farther than this from every sample are nodata. Null: no limit with a mask or bounds; else the samples'
    spacing and gaps decide, and the map ends just outside their hull."""
    targets: str | None = None
    """A file of points to predict, written to `predictions.csv`."""
    zones: str | None = None
    """A file of polygons, each of which gets its mean and error in `zones.gpkg` and `zones.csv`."""
    heads: Annotated[str, BeforeValidator(str)] | None = None
    """The variable that holds the water levels. Its contours and the flow are drawn over the other variables' maps."""
    site_plan: str | None = None
    """A vector file, such as a DXF, that is drawn with the map."""
    simulation: SimulationSettings = SimulationSettings()
    quantiles: AnyNumberOf[Annotated[float, Field(gt=0, lt=1)]] = ()
    """Probabilities, each of which gets a quantile map."""
    exceed: AnyNumberOf[LimitSetting] = ()
    """Upper limits, each of which gets a map of the probability of a value above it. One may have a unit: `10ug/l`."""
    below: AnyNumberOf[LimitSetting] = ()
    """Lower limits, as for oxygen or a water level, each of which gets a map of the probability of a value under it."""
    physical_bounds: tuple[float | None, float | None] | None = None
    """The lowest and the highest value that can be, such as `[0, 100]` for a percentage; null for an open end. No
    value or quantile passes them."""
    classes: Annotated[AnyNumberOf[float], Field(max_length=20), AfterValidator(_rising)] = ()
    """The breaks between the mean's and the median's colours, such as `[10, 20]`, beside the limits; empty chooses."""
    at: Annotated[str, BeforeValidator(partial(_date_or, (LATEST, ALL)))] | None = None
    """The date to map, or `latest`; `all` also maps every round, into `maps.nc`. Null maps the mean of each site's
    readings, with no model of time."""
    max_rounds: Annotated[int, Field(ge=2, le=1000)] = 60
    """The most rounds that `at: all` maps. Of more, an even choice is taken."""
    since: Annotated[str, BeforeValidator(partial(_date_or, (PREVIOUS,)))] | None = None
    """Also map the change since this date, or since the `previous` round. Without `at`, up to the latest date."""
    at_depth: AnyNumberOf[Annotated[float, BeforeValidator(as_metres, json_schema_input_type=str | float)]] = ()
    """The depths to map, with `reading.depth`: in metres, or with a unit as in `30cm`. Empty chooses a few."""
    average: Literal["hour", "day", "8h"] | None = None
    """Before any limit or statistic, form the means of each `hour` or `day`, or each day's highest running mean of
    `8h`. Each needs three quarters of its time."""
    statistic: Annotated[str, BeforeValidator(_statistic)] | None = None
    """Map this figure of each site over the period: `mean`, `median`, `max`, a percentile such as `p95`, or
    `times-over`, which counts the days, or with `average: hour` the hours, over the one limit in `exceed`."""
    allowed_times: Annotated[int, Field(ge=0)] | None = None
    """With `times-over`, the days or hours that may be over the limit; the chance of more is mapped."""
    max_cells: Annotated[int, Field(ge=1)] = 500_000_000
    """The largest grid that is accepted."""
    tile: Annotated[int, Field(ge=16, le=4096, multiple_of=16)] | None = None
    """The side of a tile, in cells; null chooses by the grid's size. It never changes a value."""

    @property
    def in_time(self) -> bool:
        return self.at is not None or self.since is not None

    @model_validator(mode="after")
    def _statistic_can_be_had(self) -> Self:
        if self.statistic and self.in_time:
            raise ValueError("a statistic is of a period, not of a date; drop at and since, and select it with --where")
        if self.statistic == TIMES_OVER and (len(set(self.exceed)) > 1 or self.below):
            raise ValueError(f"{TIMES_OVER} counts the days over one limit; give exactly one --exceed, and no --below")
        if self.allowed_times is not None and self.statistic != TIMES_OVER:
            raise ValueError(f"allowed_times is a limit on a count of days; give --statistic {TIMES_OVER} too")
        return self

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise ValueError("the bounds enclose no area; give west, south, east, north, in that order")
        low, high = self.physical_bounds or (None, None)
        if low is not None and high is not None and low >= high:
            raise ValueError("physical_bounds leave no room; give the lowest value and then the highest")
        return self
