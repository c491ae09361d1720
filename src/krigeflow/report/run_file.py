"""The format of `run.json`, in its four shapes: one map, several maps, advice and a comparison.

A key is written only if it was given. So a new key is one line here, whose default serves the runs that lack it.
"""

from typing import Any

from pydantic import BaseModel, ConfigDict

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.leading import MEAN
from krigeflow.raster.grid import Grid
from krigeflow.report.model_file import SecondaryEntry, TimeEntry
from krigeflow.selection.scores import Scores

FORMAT_VERSION = 1


class Keys(BaseModel):
    """Keeps also those that nothing reads back."""

    model_config = ConfigDict(frozen=True, extra="allow")

    def written(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class Input(Keys):
    path: str
    sha256: str


class Stage(Keys):
    name: str
    cached: bool


class SurveySummary(Keys):
    value: str
    unit: str | None
    rows_read: int
    sites: int
    period: list[str] | None
    crs: str | None
    projection: str | None
    kind: str = "amount"
    classes: dict[str, str] = {}  # their names, by their codes


class RowCounts(Keys):
    read: int
    used: int
    dropped: dict[str, int]  # by reason
    changed: dict[str, int]


class Verdict(Keys):
    grade: str
    reasons: list[str]


class Suspect(Keys):
    site: str
    value: float
    expected: float
    reported: str


class KeptRecipe(Keys):
    weight: float
    description: str


class Errors(Keys):
    rows: int
    rmse: float
    nmse: float
    coverage95: float
    without_outliers: Scores
    error_factor: float | None = None  # with `log10`, if the values span decades
    log10: Scores | None = None


class OwnMeasures(Keys):
    """Of presence, classes and counts."""

    brier: float | None = None
    plain_brier: float | None = None
    deviance: float | None = None
    plain_deviance: float | None = None
    skill: float | None = None
    accuracy: float | None = None
    confusion: list[list[int]] = []


class Checked(OwnMeasures):
    rows: int


class Validation(Errors, OwnMeasures):
    """Of the mapped cells."""

    near_samples: Errors
    farther_than_held_out: bool = False  # so much that the two differ


class Time(TimeEntry):
    missed_visits: Scores | None


class LimitCount(Keys):
    side: str
    limit: float
    sites: int  # that are past it

    @property
    def of(self) -> Limit:
        return Limit(self.side, self.limit)


class NewestPast(LimitCount):
    unknown: int


class Exceedances(LimitCount):
    readings: int
    first: str | None
    last: str | None


class Areas(Keys):
    mapped: float
    skewed: float
    extrapolated: float = 0.0

    def of(self, layer: str) -> dict[str, float]:
        """The parts of a limit's raster, or of `rise`."""
        return dict((self.model_extra or {})[layer])


class Statistic(Keys):
    name: str
    of: str
    unit: str | None


class Turnover(Keys):
    count: int
    sites: list[str]


class Flow(Keys):
    unit: str | None
    date: str
    is_own: bool
    rounds: list[dict[str, Any]]


class RunRecord(Keys):
    """What all shapes hold. The last three are given as the run is published."""

    format_version: int
    krigeflow: str
    settings: dict[str, Any]
    inputs: list[Input]
    warnings: list[str]
    stages: list[Stage] = []
    finished: str = ""
    files: dict[str, str] = {}  # their digests


class Outcome(Keys):
    """What the record of several maps repeats of each."""

    validation: Validation
    verdict: Verdict
    limits: list[NewestPast] = []
    date: str | None = None
    since: str | None = None
    depth: float | None = None
    leads: str = MEAN


class ModelRecord(Outcome):
    """What is known of a map once its model is fitted."""

    survey: SurveySummary
    suspects: list[Suspect]
    rows: RowCounts
    grid: Grid
    model: list[KeptRecipe]
    round_start: str = ""
    time: Time | None = None
    depths_read: dict[str, list[float]] = {}
    secondary: list[SecondaryEntry] = []


class MapRecord(ModelRecord, RunRecord):
    exceedances: list[Exceedances]
    areas: Areas
    classes: dict[str, tuple[float, ...]]
    check: Checked | None = None
    statistic: Statistic | None = None
    joined: Turnover | None = None
    left: Turnover | None = None
    plume: list[dict[str, Any]] = []
    free_product: list[dict[str, Any]] = []
    flow: Flow | None = None
    region: str | None = None


class VariableOutcome(Outcome):
    unit: str | None
    sites: int


class IndexRecord(RunRecord):
    maps: dict[str, str]  # their folders
    skipped: dict[str, str]  # the reasons
    grid: Grid
    variables: dict[str, VariableOutcome]


class AdviceFigures(Keys):
    measure: str
    sites: int
    today: float
    add: list[float]  # the uncertainty that each leaves
    drop: list[float]


class AdviceRecord(RunRecord):
    survey: SurveySummary
    verdict: Verdict
    date: str | None = None
    advice: AdviceFigures


class Ranking(Keys):
    protocol: str
    standings: list[dict[str, Any]]


class ComparisonRecord(RunRecord):
    survey: SurveySummary
    validation: Ranking


MapsRecord = MapRecord | IndexRecord
