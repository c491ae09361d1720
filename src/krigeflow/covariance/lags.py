"""How pairs of samples are sorted into lags and directions."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from krigeflow.arrays import Floats
from krigeflow.geometry import extent, far_groups
from krigeflow.settings_group import SettingsGroup, Several


class LagSettings(SettingsGroup):
    lags: Annotated[int, Field(ge=1, le=10_000)] = 15
    """The number of equal bins up to the cutoff."""
    cutoff: Annotated[float, Field(gt=0)] | None = None
    """The longest lag, in map units; null takes a third of the survey's diagonal, as gstat does."""
    boundaries: tuple[float, ...] | None = None
    """The bins' edges, in place of `lags` and `cutoff`. A bin holds its upper edge."""
    azimuths: Several[float] | None = None
    """Directions, in degrees clockwise from north. Null pools all, or takes 0, 45, 90 and 135 to fit anisotropy."""
    tolerance: Annotated[float, Field(gt=0, le=90)] | None = None
    """The half-angle about each azimuth; null shares the circle among the azimuths."""
    bandwidth: Annotated[float, Field(gt=0)] | None = None
    """How far a pair's head may lie from the line through its tail, in map units."""
    estimator: Literal["classic", "robust"] = "classic"
    """Matheron's mean of squares, or Cressie and Hawkins' fourth power of the mean root."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        edges = self.boundaries
        if edges is not None and (len(edges) < 2 or edges[0] < 0 or any(a >= b for a, b in pairwise(edges))):
            raise ValueError("boundaries must be two or more rising distances, none below 0")
        return self

    def edges(self, coords: Floats) -> Floats:
        if self.boundaries is not None:
            return np.array(self.boundaries)
        return np.linspace(0, self.cutoff or max(map(extent, far_groups(coords))) / 3 or 1.0, self.lags + 1)

    def sectors(self) -> Floats:
        """For each direction: its sine and cosine, the cosine of the tolerance, and the bandwidth."""
        turns = np.radians(self.azimuths or [0.0])
        tolerance = (self.tolerance or 90 / len(turns)) if self.azimuths else 90
        band = (self.bandwidth if self.azimuths else None) or np.inf
        limit = np.cos(np.radians(tolerance)) - 1e-12  # a pair on the sector's edge is inside
        return np.array([[np.sin(turn), np.cos(turn), limit, band] for turn in turns])

    def directions(self, bins: int) -> Floats:
        """The azimuth of each bin, direction after direction; NaN where all are pooled."""
        return np.repeat(np.array(self.azimuths or [np.nan]), bins)

    def directional(self) -> Self:
        return self if self.azimuths else self.but(azimuths=(0, 45, 90, 135))
