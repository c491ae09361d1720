"""Positions from the geometry of a GIS file."""

from typing import Any

import numpy as np
import shapely

from krigeflow.arrays import Bools, Floats


def points_of(shapes: Any) -> tuple[Floats, dict[str, Bools]]:
    """x, y and z of each shape that is a single point, and the faults of the others."""
    counts = shapely.get_num_coordinates(shapes)
    points = np.full((len(shapes), 3), np.nan)
    points[counts == 1] = shapely.get_coordinates(shapes[counts == 1], include_z=True)
    return points, {"its geometry is not a single point": counts > 1}
