"""The dates and the depths that a grid is wanted for."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from krigeflow.analysis.seasons import season_warnings
from krigeflow.errors import InputError
from krigeflow.estimator.fitted import Fitted
from krigeflow.estimator.measurements import as_depths
from krigeflow.planning.depths import Depths
from krigeflow.planning.every_round import every_round
from krigeflow.planning.period import Period
from krigeflow.posterior.at_depth import at_depth, depth_warnings
from krigeflow.posterior.on_date import on_date
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.settings import ALL, LATEST, PREVIOUS, MapSettings
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.rounds import as_date


@dataclass(frozen=True, eq=False)
class Slices:
    """A map for each date and depth. An axis whose coordinate is a single value is no dimension of the result."""

    times: list[float | None] = field(default_factory=lambda: [None])  # in days
    depths: list[float | None] = field(default_factory=lambda: [None])  # positive down
    since: float | None = None
    coordinates: dict[str, Any] = field(default_factory=dict)  # as the caller would write them
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, fitted: Fitted, dates: Any, depths: Any, since: Any) -> "Slices":
        when, where = _in_time(fitted, dates, since), _in_depth(fitted, depths)
        coordinates, warnings = when.coordinates | where.coordinates, when.warnings + where.warnings
        return cls(when.times, where.depths, when.since, coordinates, warnings)

    def __len__(self) -> int:
        return len(self.times) * len(self.depths)

    def models(self, model: Posterior) -> list[Posterior]:
        """Date by date, and within each date depth by depth."""
        placed = [at_depth(model, depth) for depth in self.depths]
        return [each if time is None else on_date(each, time, self.since) for time in self.times for each in placed]


def _in_time(fitted: Fitted, dates: Any, since: Any) -> Slices:
    survey = fitted.training.survey
    if survey.dates is None:
        if dates is not None or since is not None:
            raise InputError("The model was fitted without dates, so it cannot map one; give dates to fit.")
        return Slices()
    is_all = isinstance(dates, str) and dates.lower() == ALL
    if since is not None and (is_all or np.ndim(dates)):
        raise InputError("A change runs up to one date; give a single one in dates, or leave since out.")
    if is_all:
        axis, warnings = every_round(survey, MapSettings().max_rounds)
        warnings = [each.replace("raise map.max_rounds", "list their dates") for each in warnings]
        times, start = list(axis.values), None
    else:
        asked = [LATEST] if dates is None else [_spelt(fitted, each, "dates", LATEST) for each in np.ravel(dates)]
        if not asked:
            raise InputError("dates is empty; give at least one, or leave it out for the newest.")
        earlier = None if since is None else _spelt(fitted, since, "since", PREVIOUS)
        periods = [Period.of(survey, MapSettings(at=each, since=earlier)) for each in dict.fromkeys(asked)]
        times, start = list(dict.fromkeys(each.until for each in periods)), periods[0].since
        warnings = [warning for each in periods for warning in each.warnings]
    if start is not None:
        warnings += season_warnings(on_date(fitted.model, times[0]), start)
    labels = np.array([as_date(time) for time in times], "datetime64[s]")
    coordinate = labels if is_all or np.ndim(dates) else labels[0]
    return Slices([*times], since=start, coordinates={TIME: coordinate}, warnings=tuple(warnings))


def _spelt(fitted: Fitted, date: Any, name: str, word: str) -> str:
    return word if str(date).lower() == word else str(fitted.dates(date, name, 1)[0])


def _in_depth(fitted: Fitted, depths: Any) -> Slices:
    training, warnings = fitted.training, []
    known, unit = training.readings.depths, " m" * training.is_of_a_survey
    if depths is None:
        if (chosen := Depths.of(training.survey, ())) is None:
            return Slices()
        depths = training.downward * np.squeeze(chosen.values)
        if np.ndim(depths):
            listed = ", ".join(f"{depth:g}" for depth in depths)
            warnings.append(
                f"No depth was asked for, so these were mapped: {listed}{unit}. Choose others with depths=."
            )
    if not np.size(depths):
        raise InputError("depths is empty; give at least one.")
    labels = pd.unique(as_depths(depths, np.size(depths), with_units=training.is_of_a_survey))
    below = fitted.downward(labels)
    assert known is not None
    warnings += [warning for depth in below for warning in depth_warnings(known, np.array([depth]), unit)]
    coordinate = labels if np.ndim(depths) else labels[0]
    return Slices(depths=below.tolist(), coordinates={DEPTH: coordinate}, warnings=tuple(warnings))
