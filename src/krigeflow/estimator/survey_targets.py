"""The targets of a model that was fitted on a survey."""

from dataclasses import dataclass
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from krigeflow.arrays import Floats, all_far_outside, as_coords, finite
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.estimator.frames import points_in
from krigeflow.raster.covariates.covariate import Covariate
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.readings.places import Places
from krigeflow.survey.columns import NoPositions, position_columns
from krigeflow.survey.files.frames import as_frame, as_table
from krigeflow.survey.positions.crs import crs_label, is_geographic, reproject
from krigeflow.survey.record import Survey
from krigeflow.survey.settings import LOCAL, ReadingSettings


@dataclass(frozen=True, eq=False)
class SurveyLayout:
    """Only positions are wanted of the targets, since any covariates come from rasters."""

    survey: Survey
    rasters: tuple[Covariate, ...]

    width = 2

    @property
    def crs(self) -> str | None:
        return self.survey.crs

    def places(self, data: Any) -> Places:
        data = data if (frame := as_frame(data)) is None else frame
        if isinstance(data, Survey):
            coords, own = data.coords, data.crs
        elif hasattr(data, "geom_type"):
            coords, own = points_in(data)
        else:
            coords, own = self._from_columns(data) if isinstance(data, pd.DataFrame) else as_coords(data, "X"), None
        if self.crs is None and is_geographic(own):
            raise InputError("The targets are in degrees, but the survey has no CRS; give read_survey its crs.")
        if own is None and self._are_degrees(coords):
            own = self.survey.source_crs
            warn(f"The targets were taken as degrees in {crs_label(own)}, like the survey's.", KrigeflowWarning, 4)
        return with_covariates(
            finite(reproject(coords, own, self.crs), "X"), self.crs, tuple(each.on(None) for each in self.rasters)
        )

    def _from_columns(self, frame: Any) -> Floats:
        """Those that the survey had, or else those with the usual names."""
        if not len(frame):
            return np.empty((0, 2))
        table, read = as_table("X", frame), self.survey.columns_read[0]
        same = {"x": read.x, "y": read.y} if {read.x, read.y} <= set(table.names) else {}
        try:
            x, y = position_columns(table, ReadingSettings.parse(same | {"crs": self.crs or LOCAL}))
        except NoPositions:
            if frame.shape[1] != 2:
                raise InputError("X has no columns that are plainly coordinates; call them x and y.") from None
            return as_coords(frame, "X")
        return as_coords(np.column_stack([table.columns[at].cells for at in (x, y)]), "X")

    def _are_degrees(self, coords: Floats) -> bool:
        """As metres, longitudes and latitudes would all lie at the origin of the survey's projection."""
        if not (is_geographic(self.survey.source_crs) and len(coords) and (np.abs(coords) <= [360, 90]).all()):
            return False
        projected = reproject(coords, self.survey.source_crs, self.crs)
        return bool(np.isfinite(projected).all() and not all_far_outside(projected, self.survey.coords))
