"""Positions from the geometry of a GIS file."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from krigeflow.survey.table import Table


def with_points(table: Table, shapes: Any) -> Table:
    """A group of points that have heights, as a chart's soundings come, gives a row for each of them."""
    counts = shapely.get_num_coordinates(shapes)
    is_group = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT) & shapely.has_z(shapes)
    usable = (counts == 1) | (is_group & (counts > 1))
    rows = np.repeat(np.arange(len(shapes)), np.where(usable, counts, 1))
    points = np.full((len(rows), 3), np.nan)
    points[usable[rows]] = shapely.get_coordinates(shapes[usable], include_z=True)
    faults = {"its geometry is not a single point": (~usable & (counts > 1))[rows]}
    return replace(table.repeat(rows), points=points, faults=faults)
