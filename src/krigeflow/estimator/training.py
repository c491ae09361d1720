"""What `fit` learns from: arrays, or a survey with all that it has."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from krigeflow.errors import InputError
from krigeflow.estimator.frames import Layout
from krigeflow.estimator.measurements import as_counted, as_depths, as_readings
from krigeflow.estimator.survey_targets import SurveyLayout
from krigeflow.planning.covariates import covariates_of, covered, unrastered
from krigeflow.planning.free_product import with_free_product
from krigeflow.planning.measuring import (
    check_survey,
    readings_of,
    secondary_of,
    substitution_warnings,
)
from krigeflow.planning.period import with_dates
from krigeflow.raster.covariates.covariate import Covariate
from krigeflow.readings.record import Readings
from krigeflow.settings.run import Settings
from krigeflow.survey.files.sources import Source
from krigeflow.survey.record import Survey
from krigeflow.survey.table import Labels
from krigeflow.survey.values.kinds import AMOUNT, CLASS, COUNT, PRESENCE, are_ones_and_zeros


@dataclass(frozen=True, eq=False)
class Training:
    layout: Layout | SurveyLayout
    survey: Survey  # the readings that are fitted, which also lay out a grid
    readings: Readings
    secondary: dict[str, Readings]
    covariates: list[str]  # their names
    rasters: tuple[Covariate, ...] = ()  # that they were read from
    downward: float = 1.0  # times the caller's depths, to make them positive down
    warnings: list[str] = field(default_factory=list)

    @property
    def is_of_a_survey(self) -> bool:
        return isinstance(self.layout, SurveyLayout)

    @classmethod
    def of_survey(cls, given: Survey, settings: Settings) -> "Training":
        """As the command plans it, with `--at latest` if there are dates."""
        rasters, in_time = covariates_of(settings, given), given.dates is not None
        survey, places, on_dates = covered(with_free_product(with_dates(given) if in_time else given), rasters)
        check_survey(survey, settings)
        return cls(
            layout=SurveyLayout(survey, rasters),
            survey=survey,
            readings=replace(readings_of(survey, places), unrastered=unrastered(on_dates)),
            secondary=secondary_of(survey, in_time),
            covariates=[each.name for each in rasters],
            rasters=rasters,
            warnings=[*survey.warnings[len(given.warnings) :], *substitution_warnings(survey)],
        )

    @classmethod
    def of_arrays(
        cls,
        X: Any,
        y: Any,
        kind: str | None,
        dates: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        depths: Any = None,
        secondary: Any = None,
        errors: Any = None,
        trials: Any = None,
        effort: Any = None,
    ) -> "Training":
        layout = Layout.of(X)
        places = layout.places(X)
        below = None if depths is None else as_depths(depths, len(places))
        downward = -1.0 if below is not None and np.sum(np.sign(below)) < 0 else 1.0
        readings, others = as_readings(
            places, y, dates, censored, None if below is None else downward * below, secondary, errors
        )
        names = layout.names[2:] or [f"in column {column}" for column in range(2, layout.width)]
        for name, column in zip(names, readings.covariates.T, strict=True):
            if np.ptp(readings.values) and (column == readings.values).all():
                raise InputError(f"The covariate {name} is y itself; drop it from X, as with frame[['geometry']].")
        label = getattr(y, "name", None)
        survey = replace(_as_survey(readings, layout), name=label if isinstance(label, str) else "y")
        is_plain = not others and errors is None and not survey.censored.any()
        if kind is None and trials is None and effort is None:
            kind = PRESENCE if is_plain and are_ones_and_zeros(survey.values) else AMOUNT
        if kind != AMOUNT:
            if not is_plain or kind == CLASS:
                raise InputError(
                    "Counts and presence take no errors, limits or secondary variables, and classes need "
                    "AutoKrigingClassifier."
                )
            counted = as_counted(survey.values, 1 if kind == PRESENCE else trials, effort)
            sizes: dict[str, Any] = (
                {} if kind == PRESENCE else {"effort" if trials is None else "trials": counted.sizes}
            )
            readings = replace(readings, observation=counted)
            survey = replace(survey, values=counted.values, kind=kind or COUNT, **sizes)
        elif trials is not None or effort is not None:
            raise InputError("Amounts have no trials or effort; leave the setting kind out.")
        return cls(layout, survey, readings, others, names, downward=downward)


def _as_survey(readings: Readings, layout: Layout) -> Survey:
    coords, count = readings.coords, len(readings.values)
    low, high = readings.observation.ends
    (west, south), (east, north) = coords.min(axis=0).tolist(), coords.max(axis=0).tolist()
    return Survey(
        coords=coords,
        values=readings.values,
        limits=np.select([np.isinf(low), np.isinf(high)], [high, low], np.nan),
        above=np.isinf(high),
        site_labels=Labels.none(count),
        dates=readings.dates,
        crs=layout.crs,
        source_crs=layout.source_crs,
        name="",
        unit=None,
        sources=(Source("X", "", 0),),
        source_index=np.zeros(count, np.int64),
        lines=np.arange(count) + 1,
        rows_read=count,
        notes=(),
        warnings=(),
        bounds=(west, south, east, north),
        columns_read=(),
        serials=np.arange(count),
        depths=readings.depths,
    )
