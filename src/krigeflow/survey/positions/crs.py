"""Coordinate reference systems, held as text: ``EPSG:n`` where there is a code, otherwise WKT."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion
from pyproj.exceptions import ProjError

from krigeflow.arrays import Floats
from krigeflow.errors import InputError

WGS84 = "EPSG:4326"


def parse_crs(text: Any) -> str:
    """The one spelling of a CRS given as an EPSG code, WKT or a PROJ string. Any vertical part is left off."""
    given = text.strip() if isinstance(text, str) else text
    try:
        with warnings.catch_warnings(action="ignore"):
            crs = CRS.from_user_input(int(given) if isinstance(given, str) and given.isdecimal() else given).to_2d()
    except ProjError:
        raise InputError(f"{str(text)[:60]!r} is no known CRS; give a code such as EPSG:32631, or WKT.") from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{crs.name} is not a CRS for maps; give a projected or a geographic one.")
    if crs.equals(WGS84, ignore_axis_order=True):
        return WGS84
    code = crs.to_epsg(min_confidence=90)
    return f"EPSG:{code}" if code else crs.to_wkt()


def stated_crs(path: str, stated: Any) -> str | None:
    """The CRS that a file states. A site grid, or GeoPackage's placeholder for an undefined CRS, is none."""
    if not stated or str(stated).lstrip().startswith(("LOCAL_CS", "ENGCRS")) or "Undefined" in str(stated)[:40]:
        return None
    try:
        return parse_crs(stated)
    except InputError:
        raise InputError(f"{path} states a CRS that cannot be used; correct it, or remove it and give --crs.") from None


def crs_label(crs: str | None) -> str:
    """A short name, such as ``WGS 84 / UTM zone 31N (EPSG:32631)``."""
    if crs is None:
        return "no CRS"
    known = CRS(crs)
    if crs.startswith("EPSG:"):
        return f"{known.name} ({crs})"
    method = known.coordinate_operation.method_name if known.coordinate_operation else "longitude and latitude"
    return f"custom {method}" if known.name.lower() in ("unknown", "undefined", "unnamed") else known.name


@lru_cache(maxsize=32)
def is_geographic(crs: str | None) -> bool:
    return crs is not None and CRS(crs).is_geographic


def metres_per_unit(crs: str | None, around: Floats | None = None) -> float:
    """Along a planar CRS's axes; 1 if there is no CRS.

    With points, it is the length on the ground `around` them where that differs by over 1%, as in Web Mercator.
    """
    nominal = 1.0 if crs is None else float(CRS(crs).axis_info[0].unit_conversion_factor)
    if crs is None or around is None:
        return nominal
    lon, lat = reproject(np.median(around, axis=0) + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), crs, WGS84).T
    true = float(np.sqrt(abs(Geod(ellps="WGS84").polygon_area_perimeter(lon, lat)[0])))
    return true if abs(true / nominal - 1) > 0.01 else nominal


def unit_name(crs: str) -> str:
    return str(CRS(crs).axis_info[0].unit_name)


def reproject(coords: Floats, source: str | None, target: str | None) -> Floats:
    """`coords` in `target`, always as x then y. A point that has no image there is not finite."""
    if source is None or target is None or source == target:
        return coords
    x, y = coords.T.tolist() if len(coords) == 1 else coords.T  # pyproj takes a one-element array for a scalar
    return np.column_stack(_transformer(source, target).transform(x, y))


def local_projection(lonlat: Floats) -> tuple[str, float]:
    """A planar CRS in metres for WGS 84 points, and the largest relative error of distances on it.

    A UTM zone serves if the points stay near it. Otherwise an azimuthal equidistant projection is centred on
    them, which works alike at a pole and across the antimeridian.
    """
    lon, lat = np.radians(lonlat).T
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = directions.mean(axis=0)
    east, north = float(np.arctan2(y, x)), float(np.arctan2(z, np.hypot(x, y)))
    zone = int((np.degrees(east) + 180) // 6) % 60 + 1
    off_meridian = np.abs(wrap(lonlat[:, 0] - (6 * zone - 183))).max()
    if off_meridian <= 4.5 and lonlat[:, 1].min() >= -80 and lonlat[:, 1].max() <= 84:
        return f"EPSG:{(32600 if north >= 0 else 32700) + zone}", 0.003
    centre = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    reach = np.arccos(np.clip(directions @ centre, -1, 1)).max()
    # Whole degrees, so that a few more samples seldom change the CRS of a region's maps.
    lon_0, lat_0 = round(np.degrees(east)), round(np.degrees(north))
    name = f"WGS 84 / azimuthal equidistant about latitude {lat_0}, longitude {lon_0}"
    crs = ProjectedCRS(AzimuthalEquidistantConversion(lat_0, lon_0), name, geodetic_crs=CRS(WGS84))
    # At an angle c from the centre, the scale across the radius is c / sin c (Snyder 1987).
    return crs.to_wkt(), float(1 / np.sinc(reach / np.pi) - 1)


def wrap(degrees: Floats) -> Floats:
    """Longitudes from -180 to 180."""
    return (degrees + 180) % 360 - 180


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(f"There is no way from {crs_label(source)} to {crs_label(target)}; check each CRS.") from None
