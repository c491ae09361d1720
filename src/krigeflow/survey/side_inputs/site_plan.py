"""A site plan: the lines and the lettering of any vector file, to draw a map on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.frames import as_shapes
from krigeflow.survey.files.in_memory import in_memory
from krigeflow.survey.files.kinds import format_of
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.files.sources import check_file
from krigeflow.survey.files.unpacking import unpacked
from krigeflow.survey.formats.tables import reader_of
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.settings import LOCAL, ReadingSettings

_LETTERING = ("text", "label", "name")  # the columns that may hold it


@dataclass(frozen=True)
class SitePlan:
    shapes: tuple[str, ...]  # lines and points, as hexadecimal WKB in the map's CRS
    texts: tuple[str, ...]  # of each; only a point has one
    warnings: tuple[str, ...]


def read_site_plan(path: str, crs: str | None, assumed_crs: str | None, bounds: tuple[float, ...]) -> SitePlan:
    """What all its layers have within the bounds, in `crs`. A file that states no CRS is in `assumed_crs`."""
    import shapely

    settings, lines, texts = ReadingSettings(), [], []
    check_file(path, settings)
    damage = (OSError, RuntimeError, shapely.errors.ShapelyError)
    if given := in_memory(path):
        layers = [as_shapes(path, given.frame)]
    else:
        with on_disk(path) as local, refusing_damage(local, *damage), unpacked(local, settings) as plain:
            layers = _layers(plain, settings)
    for shapes, stated, columns in layers:
        lettering = next((columns[name] for key in _LETTERING for name in columns if name.lower() == key), None)
        source = stated or (None if assumed_crs == LOCAL else assumed_crs)
        parts, feature = shapely.force_2d(np.asarray(shapes, object)), np.arange(len(shapes))
        for _ in range(3):  # a block of a drawing is a collection of collections
            parts, which = shapely.get_parts(parts, return_index=True)
            parts = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
            feature = feature[which]
        if source and crs:
            parts = shapely.transform(parts, lambda points, source=source: reproject(points, source, crs))
        kept = np.isfinite(shapely.bounds(parts)).all(axis=1)
        parts, which = shapely.get_parts(shapely.clip_by_rect(parts[kept], *bounds), return_index=True)
        for part, number in zip(parts, feature[kept][which], strict=True):
            text = lettering[number] if lettering is not None and part.geom_type == "Point" else None
            lines.append(part.wkb_hex)
            texts.append(" ".join(text.split()) if isinstance(text, str) else "")
    warning = f"Nothing of {path} lies on the map; check that the site plan has the survey's coordinates, or a CRS."
    return SitePlan(tuple(lines), tuple(texts), (warning,) * (not lines))


def _layers(path: str, settings: ReadingSettings) -> list[tuple[Any, str | None, dict[str, Any]]]:
    """Each one's shapes, its CRS and its columns."""
    from krigeflow.survey.formats.layers import DRAWINGS, all_layers

    if Path(path).suffix.lower() in DRAWINGS or format_of(path) == "layers":
        return list(all_layers(path))
    if hasattr(module := reader_of(path), "read_shapes"):
        return [module.read_shapes(path, settings)]
    raise InputError(
        f"{path} cannot be read as a site plan; give a DXF, GeoPackage, Shapefile, GeoJSON, GeoParquet, KML, GPX, "
        "DGN, MIF or FlatGeobuf file. A CAD program saves a DWG as DXF."
    )
