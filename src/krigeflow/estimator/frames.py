"""Arrays, DataFrames and GeoDataFrames, as the places that the estimator works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from krigeflow.arrays import Floats, as_coords, finite
from krigeflow.errors import InputError
from krigeflow.readings.places import Places
from krigeflow.survey.positions.crs import WGS84, is_geographic, local_projection, parse_crs, reproject

_GEOMETRY = ["geometry.x", "geometry.y"]


@dataclass(frozen=True)
class Layout:
    """What the training data looked like. Targets must match it."""

    names: list[str]  # empty if its columns had none
    width: int
    crs: str | None  # planar: a GeoDataFrame's own, or a local projection of its degrees
    from_degrees: bool

    @classmethod
    def of(cls, data: Any) -> "Layout":
        table, names, own = _unpack(data)
        if not (is_geographic(own) and len(table)):
            return cls(names, table.shape[1], own, False)
        return cls(names, table.shape[1], local_projection(reproject(table[:, :2], own, WGS84))[0], True)

    def places(self, data: Any) -> Places:
        """The positions in `crs`, and the covariates in the order of the training data."""
        table, names, own = _unpack(data)
        if (own is None and self.from_degrees) or (self.crs is None and is_geographic(own)):
            raise InputError("Degrees need a CRS on both sides; fit and predict on GeoDataFrames that have one.")
        table[:, :2] = reproject(table[:, :2], own, self.crs)
        if names and _GEOMETRY in (names[:2], self.names[:2]):
            names = self.names[:2] + names[2:]
        if table.shape[1] != self.width or (names and self.names and sorted(names) != sorted(self.names)):
            raise InputError(
                f"X has the columns {names or table.shape[1]} but the model was fitted on "
                f"{self.names or self.width}; give the same ones."
            )
        reordered = bool(self.names) and bool(names) and names != self.names
        table = table[:, [names.index(name) for name in self.names]] if reordered else table
        return Places.at(table[:, :2].copy(), table[:, 2:])


def _unpack(data: Any) -> tuple[Floats, list[str], str | None]:
    """The numbers, with any geometry as the first two columns; their names, if they have any; and their CRS."""
    if not hasattr(data, "geom_type"):
        columns = list(getattr(data, "columns", ()))
        return as_coords(data, "X", covariates=True), columns if all(isinstance(c, str) for c in columns) else [], None
    if not (data.geom_type == "Point").all():
        raise InputError("X holds shapes other than points; give their centroids.")
    others = [name for name in getattr(data, "columns", ()) if name != data.geometry.name]
    numbers = [
        finite(data.geometry.x, "X"),
        finite(data.geometry.y, "X"),
        *(finite(data[n], f"X[{n!r}]") for n in others),
    ]
    return np.column_stack(numbers), [*_GEOMETRY, *map(str, others)], None if data.crs is None else parse_crs(data.crs)
