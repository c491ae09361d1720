"""`item.json`: the run as a STAC item, for catalogues of maps."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from krigeflow.arrays import Floats
from krigeflow.raster.grid import Grid
from krigeflow.readings.rounds import as_date
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.positions.crs import WGS84, reproject
from krigeflow.survey.record import Survey

_MEDIA_TYPES = {
    ".tif": "image/tiff; application=geotiff; profile=cloud-optimized",
    ".json": "application/json",
    ".csv": "text/csv",
    ".html": "text/html",
    ".qml": "application/xml",
    ".nc": "application/x-netcdf",
    ".png": "image/png",
    ".gpkg": "application/geopackage+sqlite3",
}
_ROLES = {"model.json": "metadata", "rows.csv": "metadata", "report.html": "overview", "comparison.png": "overview"}


def stac_item(survey: Survey, grid: Grid | None, files: dict[str, StoredFile], time: float | None) -> dict[str, Any]:
    """`time` is the one that is mapped, if any is. With no CRS the item has no geometry."""
    digest = hashlib.sha256(" ".join(file.digest for file in files.values()).encode()).hexdigest()
    item: dict[str, Any] = {
        "type": "Feature",
        "stac_version": "1.1.0",
        "id": f"krigeflow-{digest[:16]}",
        "geometry": None,
        "properties": {"title": survey.name} | {name: f"{date}Z" for name, date in _dates(survey, time).items()},
        "links": [{"rel": "via", "href": "./run.json", "type": "application/json"}],
        "assets": {
            name: {"href": f"./{name}", "type": _MEDIA_TYPES[Path(name).suffix], "roles": [_role(name)]}
            for name in files
        },
    }
    if survey.crs is None:
        return item
    area = shapely.box(*grid.bounds) if grid else shapely.box(*survey.coords.min(axis=0), *survey.coords.max(axis=0))
    ring = shapely.get_coordinates(area.segmentize(area.length / 40))
    return item | _footprint(reproject(ring, grid.crs if grid else survey.crs, WGS84))


def _role(name: str) -> str:
    return "style" if name.endswith(".qml") else _ROLES.get(name, "data")


def _dates(survey: Survey, time: float | None) -> dict[str, np.datetime64]:
    """In UTC. Readings with no dates take that of the newest file, so that a rerun gives the same item."""
    if survey.dates is not None and survey.period:
        dated = ~np.isnat(survey.dates)
        offsets = np.zeros(len(dated)) if survey.utc_offsets is None else survey.utc_offsets
        dates, ahead = survey.dates[dated], offsets[dated].astype("timedelta64[s]")
        if time is not None:  # it is on the clock of the readings near it
            return {"datetime": as_date(time) - ahead[np.abs(dates - as_date(time)).argmin()]}
        first, last = (dates - ahead).min(), (dates - ahead).max()
        return {"datetime": last} | ({"start_datetime": first, "end_datetime": last} if first < last else {})
    saved = [source.arrived for source in survey.sources if source.arrived]
    saved = saved or [Path(source.path).stat().st_mtime for source in survey.sources if Path(source.path).exists()]
    return {"datetime": np.datetime64(int(max(saved)), "s") if saved else np.datetime64("now", "s")}


def _footprint(ring: Floats) -> dict[str, Any]:
    """A box in degrees, cut in two at the antimeridian and run up to a pole that it encloses (RFC 7946)."""
    ring = ring[np.isfinite(ring).all(axis=1)]
    lon, (south, north) = np.unwrap(ring[:, 0], period=360), (ring[:, 1].min(), ring[:, 1].max())
    west, east = (lon.min() + 180) % 360 - 180, 180 - (180 - lon.max()) % 360
    if np.ptp(lon) > 359:
        west, east, south, north = (-180, 180, south, 90) if north > 0 else (-180, 180, -90, north)
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    boxes = [shapely.box(left, south, right, north) for left, right in spans]
    geometry = shapely.geometry.mapping(boxes[0] if len(boxes) == 1 else shapely.MultiPolygon(boxes))
    return {"geometry": geometry, "bbox": [float(edge) for edge in (west, south, east, north)]}
