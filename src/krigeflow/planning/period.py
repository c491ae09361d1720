"""The date that a map shows, and the one that its change is measured from."""

from dataclasses import dataclass

import numpy as np

from krigeflow.errors import InputError
from krigeflow.posterior.on_date import check_period, date_warnings
from krigeflow.raster.settings import LATEST, PREVIOUS, MapSettings
from krigeflow.readings.rounds import Rounds, as_date, as_days
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import REMEDY


@dataclass(frozen=True)
class Period:
    """In days since 1970."""

    until: float
    since: float | None
    known_until: float  # the end of that date's round; later readings do not count
    known_since: float | None  # likewise, the end of the earlier date's round
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, survey: Survey, settings: MapSettings) -> "Period":
        assert survey.dates is not None
        rounds = Rounds.of(survey.coords, as_days(survey.dates))
        until = float(rounds.ends[-1]) if settings.at in (None, LATEST) else _days(settings.at)
        last, since, warnings = rounds.locate(until)[0], None, []
        if settings.since == PREVIOUS and not last:
            warnings.append("There is no earlier round, so no change was mapped.")
        elif settings.since is not None:
            since = float(rounds.ends[last - 1]) if settings.since == PREVIOUS else _days(settings.since)
        check_period(rounds, until, since)
        warnings += date_warnings(rounds, until, since)
        known_since = None if since is None else max(since, float(rounds.ends[rounds.locate(since)[0]]))
        return cls(until, since, max(until, float(rounds.ends[last])), known_since, tuple(warnings))

    def known(self, readings: Survey) -> Survey:
        if readings.dates is None:
            return readings
        later = readings.dates > as_date(self.known_until)
        return readings.without(later, "after the map's date") if later.any() else readings


def with_dates(survey: Survey) -> Survey:
    """The readings that a model of time can use."""
    if survey.dates is None:
        problems = [warning for warning in survey.warnings if "its dates were not used" in warning]
        raise InputError(
            f"--at and --since need dates, but none were read from {survey.sources[0].path}. "
            + (problems[0] if problems else "Name their column with --date.")
        )
    if not (undated := np.isnat(survey.dates)).any():
        return survey
    warning = f"{undated.sum():,} readings have no date, so the map leaves them out; {REMEDY}."
    return survey.without(undated, "no date").warning(warning)


def _days(date: str | None) -> float:
    return float(as_days(np.array([date], "datetime64[s]"))[0])
