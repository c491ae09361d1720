"""Arrays, DataFrames and GeoDataFrames, as the places that the estimator works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import check_array

from krigeflow.arrays import Floats, finite
from krigeflow.errors import InputError
from krigeflow.readings.places import Places
from krigeflow.survey.positions.crs import WGS84, is_geographic, local_projection, parse_crs, reproject
from krigeflow.survey.record import Survey

_GEOMETRY = ["geometry.x", "geometry.y"]


@dataclass(frozen=True)
class Layout:
    """What the training data looked like. Targets must match it."""

    names: list[str]  # empty if its columns had none
    width: int
    crs: str | None  # planar: a GeoDataFrame's own, or a local projection of its degrees
    source_crs: str | None

    @classmethod
    def of(cls, data: Any) -> "Layout":
        table, names, own = _unpack(data)
        if not (is_geographic(own) and len(table)):
            return cls(names, table.shape[1], own, own)
        return cls(names, table.shape[1], local_projection(reproject(table[:, :2], own, WGS84))[0], own)

    def places(self, data: Any) -> Places:
        """The positions in `crs`, and the covariates in the order of the training data."""
        if isinstance(data, Survey):
            raise InputError("The model was fitted on X and y, so it takes no Survey; give its coords.")
        table, names, own = _unpack(data, self.width)
        if table.shape[1] != self.width:
            raise InputError(
                f"X has {table.shape[1]} features, but AutoKriging is expecting {self.width} features as input"
                + f" ({', '.join(self.names)})" * bool(self.names)
                + "; give the same ones."
            )
        if (own is None and is_geographic(self.source_crs)) or (self.crs is None and is_geographic(own)):
            raise InputError("Degrees need a CRS on both sides; fit and predict on GeoDataFrames that have one.")
        table[:, :2] = reproject(table[:, :2], own, self.crs)
        if names and _GEOMETRY in (names[:2], self.names[:2]):
            names = self.names[:2] + names[2:]
        if names and self.names and sorted(names) != sorted(self.names):
            raise InputError(f"X has the columns {names} but the model was fitted on {self.names}; give the same ones.")
        reordered = bool(self.names) and bool(names) and names != self.names
        table = table[:, [names.index(name) for name in self.names]] if reordered else table
        return Places.at(table[:, :2].copy(), table[:, 2:])


class NotNumbers(InputError, TypeError):
    """scikit-learn expects a TypeError of a cell that can be no number."""


def points_in(data: Any) -> tuple[Floats, str | None]:
    """The positions in a GeoDataFrame or a GeoSeries, and their CRS."""
    if not (data.geom_type == "Point").all():
        raise InputError("X holds shapes other than points; give their centroids.")
    coords = np.column_stack([finite(data.geometry.x, "X"), finite(data.geometry.y, "X")])
    return coords, None if data.crs is None else parse_crs(data.crs)


def _unpack(data: Any, fitted_width: int | None = None) -> tuple[Floats, list[str], str | None]:
    """The numbers, with any geometry as the first two columns; their names, if they have any; and their CRS."""
    columns = list(getattr(data, "columns", ()))
    if hasattr(data, "geom_type"):
        (coords, crs), others = points_in(data), [name for name in columns if name != data.geometry.name]
        numbers = [coords, *(finite(data[name], f"X[{name!r}]") for name in others)]
        return np.column_stack(numbers), [*_GEOMETRY, *map(str, others)], crs
    data = np.asarray(data) if isinstance(data, np.matrix) else data
    least = {"ensure_min_samples": 0, "ensure_min_features": 0 if fitted_width else 2}
    try:
        table = check_array(data, dtype=np.float64, ensure_all_finite=False, input_name="X", **least)
    except (TypeError, ValueError) as error:
        reason = " ".join(line for line in str(error).splitlines() if not line.startswith(("array=", "[", " ")))
        raise NotNumbers(f"X must have a row of numbers for each point: x, y and any covariates. {reason}") from None
    table = finite(data if np.ma.is_masked(data) else table, "X")
    return table, columns if all(isinstance(each, str) for each in columns) else [], None
