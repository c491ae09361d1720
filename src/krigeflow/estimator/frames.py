"""Arrays, DataFrames and GeoDataFrames, as the places that the estimator works on."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from krigeflow.arrays import Floats, finite
from krigeflow.errors import InputError
from krigeflow.readings.places import Places
from krigeflow.survey.positions.crs import WGS84, is_geographic, local_projection, parse_crs, reproject
from krigeflow.survey.record import Survey

_GEOMETRY = ["geometry.x", "geometry.y"]
_MOST_CLASSES = 50  # or half of the rows: text with more labels is a name, or numbers that were not converted
_UNKNOWN = -1.5  # the code of any label that the training data lacked

Codes = dict[Any, dict[Any, float]]  # for each column of classes, by their labels. One that is a number is its own code


@dataclass(frozen=True)
class Layout:
    """What the training data looked like. Targets must match it."""

    names: list[str]  # empty if its columns had none
    width: int
    crs: str | None  # planar: a GeoDataFrame's own, or a local projection of its degrees
    source_crs: str | None
    codes: Codes
    classes: tuple[int, ...]  # the numbers of those columns among the covariates

    @classmethod
    def of(cls, data: Any) -> "Layout":
        codes = _codes(data)
        table, names, own = _unpack(data, codes)
        crs = local_projection(reproject(table[:, :2], own, WGS84))[0] if is_geographic(own) and len(table) else own
        others = [name for name in getattr(data, "columns", ()) if name != getattr(data, "active_geometry_name", None)]
        classes = tuple(others.index(name) - len(others) + table.shape[1] - 2 for name in codes)
        return cls(names, table.shape[1], crs, own, codes, classes)

    def places(self, data: Any) -> Places:
        """The positions in `crs`, and the covariates in the order of the training data."""
        if isinstance(data, Survey):
            raise InputError("The model was fitted on X and y, so it takes no Survey; give its coords.")
        table, names, own = _unpack(data, self.codes, self.width)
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
        return Places.at(finite(table[:, :2], "X"), table[:, 2:], self.classes)


class NotNumbers(InputError, TypeError):
    """scikit-learn expects a TypeError of a cell that can be no number."""


def points_in(data: Any) -> tuple[Floats, str | None]:
    """The positions in a GeoDataFrame or a GeoSeries, and their CRS."""
    if not (data.geom_type == "Point").all():
        raise InputError("X holds shapes other than points; give their centroids.")
    coords = np.column_stack([finite(data.geometry.x, "X"), finite(data.geometry.y, "X")])
    return coords, None if data.crs is None else parse_crs(data.crs)


def _codes(data: Any) -> Codes:
    """A frame's category, text and boolean columns are classes."""
    if not isinstance(data, pd.DataFrame):
        return {}
    others = data.drop(columns=data.geometry.name) if hasattr(data, "geom_type") else data.iloc[:, 2:]
    found = {}
    for name, column in others.infer_objects().select_dtypes(["category", "object", "string", "bool"]).items():
        labels = sorted(column.dropna().unique(), key=str)
        if len(labels) > max(_MOST_CLASSES, len(column) / 2):
            raise InputError(f"X[{name!r}] has {len(labels):,} different labels; drop it, or convert it to numbers.")
        are_numbers = all(isinstance(label, Real | np.bool_) for label in labels)
        found[name] = {label: float(label if are_numbers else rank) for rank, label in enumerate(labels)}
    return found


def _unpack(data: Any, codes: Codes, fitted_width: int | None = None) -> tuple[Floats, list[str], str | None]:
    """The numbers, with any geometry as the first two columns; their names, if they have any; and their CRS."""
    columns, crs = list(getattr(data, "columns", ())), None
    if codes and isinstance(data, pd.DataFrame):
        data = data.copy()
        for name in codes.keys() & columns:
            data[name] = (
                data[name].astype(object).map(codes[name]).astype(float).fillna(_UNKNOWN).where(data[name].notna())
            )
    if hasattr(data, "geom_type"):
        (coords, crs), others = points_in(data), [name for name in columns if name != data.geometry.name]
        data = np.column_stack([coords, *(data[name].to_numpy(object, na_value=np.nan) for name in others)])
        columns = [*_GEOMETRY, *map(str, others)]
    data = np.asarray(data) if isinstance(data, np.matrix) else data
    least = {"ensure_min_samples": 0, "ensure_min_features": 0 if fitted_width else 2}
    try:
        table = check_array(data, dtype=np.float64, ensure_all_finite=False, input_name="X", copy=True, **least)
    except (TypeError, ValueError) as error:
        reason = " ".join(line for line in str(error).splitlines() if not line.startswith(("array=", "[", " ")))
        raise NotNumbers(f"X must have a row of numbers for each point: x, y and any covariates. {reason}") from None
    finite(
        data if np.ma.is_masked(data) else np.where(np.isnan(table) & (np.arange(table.shape[1]) > 1), 0, table), "X"
    )
    return np.ascontiguousarray(table), columns if all(isinstance(each, str) for each in columns) else [], crs
