"""Which CRS a file's positions are in, and whether they make sense there."""

import re
import warnings

import numpy as np
import pandas as pd
from pyproj import CRS

from krigeflow.arrays import Bools, Floats, subsample
from krigeflow.errors import InputError
from krigeflow.survey.locating.coordinates import Positions
from krigeflow.survey.positions.crs import WGS84, crs_label, is_geographic, metres_per_unit, reproject, wrap
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import LOCAL
from krigeflow.survey.text.names import words

_MARGINS = 15.0, 5.0  # degrees of longitude and latitude; whole countries are mapped in one UTM zone
_NEAR = 0.5, 0.5
_REMOTE, _OFF_THE_MAP = 10, 100  # times the distance from the survey's centre within which nine sites in ten lie
_GROUP = 5  # so many remote sites are a survey of their own, and no slips


def choose_crs(found: Positions, stated: str | None, given: str | None, log: RowLog) -> str | None:
    """The CRS that the file states, or else the one given, unless the columns are plainly degrees."""
    if given == LOCAL:
        return None
    coords = found.coords[log.kept]
    names = " and ".join(dict.fromkeys(found.labels))
    crs = stated or given
    if stated and given and stated != given:
        crs = given if not _holds(stated, coords) and _holds(given, coords) else stated
        log.warn(f"it states {crs_label(stated)} but --crs gives {crs_label(given)}; {crs_label(crs)} was used")
    if found.angular and not is_geographic(crs):
        if _are_degrees(coords).mean() > 0.5 or (crs is None and _are_degrees(coords[:, ::-1]).mean() > 0.9):
            if crs or given is None:
                log.warn(f"{names} were taken as WGS 84 degrees (EPSG:4326); if they are not, give --crs")
            crs = WGS84
        elif crs is None:
            log.warn(f"{names} do not fit degrees, so they were taken as planar; name their system with --crs")
    if crs is None:
        if look_like_degrees(coords):
            log.warn(
                f"{names} could be degrees but were taken as planar; give --crs EPSG:4326 if they are, "
                "or --crs local if not"
            )
        return None
    _check_area(found, crs, log)
    return crs


def screen_far_positions(coords: Floats, geographic: bool, log: RowLog) -> None:
    """Leaves out a far-off (0, 0), which is what a receiver logs with no fix, and positions that were mistyped."""
    given, origin = coords, (coords == 0).all(axis=1)
    others = log.kept & ~origin
    if others.sum() < 3:
        return
    if geographic:  # longitudes from a point of the survey, so that the antimeridian does not split it
        middle = np.quantile(coords[others, 0], 0.5, method="lower")
        coords = np.column_stack([wrap(np.where(log.kept, coords[:, 0], 0) - middle), coords[:, 1]])
    sites = pd.DataFrame(coords[others]).drop_duplicates().to_numpy()
    centre = np.median(sites, axis=0)
    distance, of_sites = (np.hypot(*(each - centre).T) for each in (coords, sites))
    if not (radius := np.quantile(of_sites, 0.9, method="lower")):
        return
    far = distance > (3 if len(sites) >= 10 else _REMOTE) * radius
    log.lose(origin & far, "a position of 0, 0 far from the rest", "fill in the true position to use them")
    if len(sites) >= 5 and (of_sites > _REMOTE * radius).sum() < _GROUP:
        # A slip changes one of the two numbers, or swaps them. A site that is truly remote seldom lies so.
        is_in_line = np.abs(coords - centre).min(axis=1) < 1.5 * radius
        is_swapped = np.hypot(*(given[:, ::-1] - np.median(given[others], axis=0)).T) < 2 * radius
        is_slip = (is_in_line | is_swapped) & (len(sites) >= 10)
        slips = (distance > _OFF_THE_MAP * radius) | ((distance > _REMOTE * radius) & is_slip)
        log.lose(slips, "a position far from all others", "check it for a slip or for swapped coordinates")


def _are_degrees(coords: Floats) -> Bools:
    return (coords[:, 0] >= -180) & (coords[:, 0] <= 360) & (np.abs(coords[:, 1]) <= 90)


def look_like_degrees(coords: Floats) -> bool:
    """Whole numbers in this range are far more likely to count the nodes of a grid."""
    fit = max(_are_degrees(coords).mean(), _are_degrees(coords[:, ::-1]).mean())
    return bool(fit > 0.95 and (coords % 1).any())


def _holds(crs: str, coords: Floats, margins: tuple[float, float] = _MARGINS) -> bool:
    """Whether most of the points lie in the area that the CRS is meant for."""
    coords = coords[subsample(len(coords), 1000)]
    lonlat = reproject(coords, crs, WGS84)
    inside = _are_degrees(lonlat)
    if area := CRS(crs).area_of_use:
        lon, lat = np.where(inside[:, None], lonlat, 0).T
        span = area.east - area.west + (360 if area.east < area.west else 0)
        inside &= (lon - area.west + margins[0]) % 360 <= span + 2 * margins[0]
        inside &= (lat >= area.south - margins[1]) & (lat <= area.north + margins[1])
    return bool(inside.mean() > 0.5)


def _are_kilometres(found: Positions, coords: Floats, crs: str) -> bool:
    """By their headings; or since a thousand times as much lies in the system's area."""
    if metres_per_unit(crs) != 1:
        return False
    is_stated = all(re.search(r"\b(km|kilomet\w+)\b", words(label)) for label in found.labels)
    return is_stated or (CRS(crs).area_of_use is not None and _holds(crs, 1000 * coords, _NEAR))


def _check_area(found: Positions, crs: str, log: RowLog) -> None:
    coords = found.coords[log.kept]
    label, geographic = crs_label(crs), is_geographic(crs)
    example = f"({coords[0, 0]:.10g}, {coords[0, 1]:.10g})"
    start = f"{log.file}: positions such as {example}"
    if not geographic and look_like_degrees(coords):
        raise InputError(f"{start} look like degrees, but {label} is projected; give --crs EPSG:4326, or --crs local.")
    if not geographic and _are_kilometres(found, coords, crs):
        with warnings.catch_warnings(action="ignore"):
            in_km = re.sub(r"\+units=\S+", "+units=km", CRS(crs).to_proj4()).removesuffix(" +no_defs +type=crs")
        raise InputError(
            f"{start} look like km, but {label} is in metres; give --crs '{in_km}', or --crs local for a site grid."
        )
    fits = _holds(crs, coords)
    # A survey may run on beyond its system's area, so the user's own choice of columns stands if it can.
    is_doubtful = not fits or not (geographic or found.is_chosen or _holds(crs, coords, _NEAR))
    if is_doubtful and _holds(crs, coords[:, ::-1], (0, 0) if fits else (1, 1)):
        x, y = found.columns if len(found.columns) == 2 else (None, None)
        remedy = "exchange them in the file" if x is None or y is None else f"give --x {y + 1} --y {x + 1}"
        raise InputError(
            f"{start} lie outside the area of {label} unless x and y are swapped; {remedy}, or correct --crs."
        )
    if not fits:
        raise InputError(
            f"{start} lie outside the area of {label}; give the right --crs, or --crs local for a site grid."
        )
    if geographic:
        impossible = ~_are_degrees(found.coords)
        if impossible[log.kept].mean() > 0.1:
            raise InputError(
                f"{log.file}: the position on {log.where(impossible & log.kept)} cannot be longitude then "
                "latitude; exchange --x and --y if they are swapped, or give the right --crs (local for a site grid)."
            )
        log.lose(impossible, "an impossible longitude or latitude", "correct the file to use them")
