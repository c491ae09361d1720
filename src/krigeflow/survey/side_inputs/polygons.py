"""Polygons for masks and zones."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.frames import as_shapes
from krigeflow.survey.files.in_memory import in_memory
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.files.sources import PathLike, check_file
from krigeflow.survey.files.unpacking import unpacked
from krigeflow.survey.formats.tables import reader_of
from krigeflow.survey.locating.plausibility import look_like_degrees
from krigeflow.survey.positions.crs import WGS84, crs_label, is_geographic, reproject
from krigeflow.survey.settings import LOCAL, ReadingSettings

if TYPE_CHECKING:
    import geopandas


def read_polygons(
    path: PathLike, crs: str | None, assumed_crs: str | None, samples: Floats | None = None
) -> "geopandas.GeoDataFrame":
    """One valid polygon or multipolygon for each feature that has an area, in `crs`, indexed by feature from 0.

    The file's own columns come along. A file that states no CRS is in `assumed_crs`.
    If `crs` is None the coordinates stay as they are. `samples` show which way round the earth an edge runs.
    """
    import geopandas
    import pandas
    import shapely

    shapes, stated, columns = _read_shapes(file := os.fspath(path))
    source = stated or (None if assumed_crs == LOCAL else assumed_crs)
    shapes = geopandas.GeoSeries(shapes).dropna().force_2d().explode()
    if is_geographic(source) and samples is not None and (np.abs(reproject(samples, crs, WGS84)[:, 0]) > 90).all():
        shapes = shapes.apply(lambda shape: _across_180(shape) if shape.area else shape)
    shapes = _areas(shapes)
    are_no_degrees = len(shapes) and is_geographic(source) and np.abs(shapes.total_bounds[[1, 3]]).max() > 90
    if are_no_degrees and in_memory(file) and not stated:  # such as a hull of the survey's planar coordinates
        source = crs
    if (
        len(shapes)
        and source
        and not (stated or is_geographic(source))
        and look_like_degrees(shapely.get_coordinates(shapes))
    ):
        raise InputError(
            f"{file} looks like degrees, but states no CRS, and the survey's is {crs_label(source)}; "
            "save it with its CRS, which a Shapefile has in its .prj."
        )
    if len(shapes) and source and crs and source != crs:
        if are_no_degrees:
            raise InputError(f"{file} is taken to be in {crs_label(source)} but does not hold degrees; set its CRS.")
        # A straight edge is curved in another CRS, so long edges get more vertices first.
        step = np.hypot(*np.ptp(shapes.total_bounds.reshape(2, 2), axis=0)) / 200
        dense = shapely.segmentize(shapes.to_numpy(), step) if step > 0 else shapes.to_numpy()
        shapes = geopandas.GeoSeries(shapely.transform(dense, lambda xy: reproject(xy, source, crs)), shapes.index)
    if not np.isfinite(shapely.get_coordinates(shapes.to_numpy())).all():
        raise InputError(f"{file} has polygons that {crs_label(crs)} cannot show; check its CRS, or clip it.")
    frame = geopandas.GeoDataFrame(geometry=_areas(shapes), crs=crs)
    if not len(frame):
        raise InputError(f"{file} holds no polygons; give a file of areas, not of points or lines.")
    frame = frame.dissolve(level=0) if frame.index.has_duplicates else frame
    table = pandas.DataFrame(columns).drop(columns="geometry", errors="ignore")
    for name in table:
        with suppress(OverflowError):  # before pandas 3.1, at an integer of over 64 bits
            table[name] = table[name].convert_dtypes()
    return frame.join(table)


def _read_shapes(file: str) -> Any:
    if given := in_memory(file):
        return as_shapes(file, given.frame)
    check_file(file, settings := ReadingSettings())
    with on_disk(file) as local, refusing_damage(local, OSError), unpacked(local, settings) as plain:
        module = reader_of(plain)
        if not hasattr(module, "read_shapes"):
            raise InputError(
                f"{file} cannot hold polygons for a mask or zones; "
                "give a GeoPackage, Shapefile, GeoJSON, GeoParquet or KML file."
            )
        return module.read_shapes(plain, settings)


def _across_180(shape: Any) -> Any:
    """A polygon from 176 to -176 is eight degrees wide, unless it was cut at the antimeridian or rings a pole."""
    import shapely

    lon = shapely.get_coordinates(shapely.get_exterior_ring(shape) or shape)[:, 0]
    is_wrapped = np.abs(np.diff(lon)).max() > 180 > np.abs(np.diff(lon % 360)).max() and np.ptp(lon) < 360
    return shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]])) if is_wrapped else shape


def _areas(shapes: "geopandas.GeoSeries") -> "geopandas.GeoSeries":
    """Valid single polygons. Parts are mended one by one, or their overlaps would become holes."""
    parts = shapes.explode().make_valid().explode().explode()
    return parts[(parts.geom_type == "Polygon") & ~parts.is_empty]
