"""Which CRS a file's positions are in, and whether they make sense there."""

import numpy as np
from pyproj import CRS

from krigeflow.arrays import Bools, Floats, subsample
from krigeflow.errors import InputError
from krigeflow.survey.positions.coordinates import Positions
from krigeflow.survey.positions.crs import WGS84, crs_label, is_geographic, reproject, wrap
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import LOCAL

_MARGIN = 5.0  # degrees; whole countries are mapped in one UTM zone, well outside its strict area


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
        if _look_like_degrees(coords):
            log.warn(
                f"{names} could be degrees but were taken as planar; give --crs EPSG:4326 if they are, "
                "or --crs local if not"
            )
        return None
    _check_area(found, crs, log)
    return crs


def screen_far_positions(coords: Floats, geographic: bool, log: RowLog) -> None:
    """Drops a far-off (0, 0), which is what a receiver logs with no fix, and points out other far-off positions."""
    origin = (coords == 0).all(axis=1)
    others = log.kept & ~origin
    if others.sum() < 3:
        return
    if geographic:  # longitudes from a point of the survey, so that the antimeridian does not split it
        middle = np.quantile(coords[others, 0], 0.5, method="lower")
        coords = np.column_stack([wrap(np.where(log.kept, coords[:, 0], 0) - middle), coords[:, 1]])
    distance = np.hypot(*(coords - np.median(coords[others], axis=0)).T)
    radius = np.quantile(distance[others], 0.9, method="lower")
    if radius > 0:
        far = distance > (3 if others.sum() >= 10 else 10) * radius
        log.lose(origin & far, "a position of 0, 0 far from the rest", "fill in the true position to use them")
        if others.sum() >= 5 and (remote := others & (distance > 10 * radius)).any():
            log.warn(
                f"the position on {log.where(remote)} is far from all the others and was kept; "
                "check it for a slip or for swapped coordinates"
            )


def _are_degrees(coords: Floats) -> Bools:
    return (coords[:, 0] >= -180) & (coords[:, 0] <= 360) & (np.abs(coords[:, 1]) <= 90)


def _look_like_degrees(coords: Floats) -> bool:
    """Whole numbers in this range are far more likely to count the nodes of a grid."""
    fit = max(_are_degrees(coords).mean(), _are_degrees(coords[:, ::-1]).mean())
    return bool(fit > 0.95 and (coords % 1).any())


def _holds(crs: str, coords: Floats, margin: float = _MARGIN) -> bool:
    """Whether most of the points lie in the area that the CRS is meant for."""
    coords = coords[subsample(len(coords), 1000)]
    lonlat = reproject(coords, crs, WGS84)
    inside = _are_degrees(lonlat)
    if area := CRS(crs).area_of_use:
        lon, lat = np.where(inside[:, None], lonlat, 0).T
        span = area.east - area.west + (360 if area.east < area.west else 0)
        inside &= (lon - area.west + margin) % 360 <= span + 2 * margin
        inside &= (lat >= area.south - margin) & (lat <= area.north + margin)
    return bool(inside.mean() > 0.5)


def _check_area(found: Positions, crs: str, log: RowLog) -> None:
    coords = found.coords[log.kept]
    label, geographic = crs_label(crs), is_geographic(crs)
    example = f"({coords[0, 0]:.10g}, {coords[0, 1]:.10g})"
    if not geographic and _look_like_degrees(coords):
        warning = (
            f"positions such as {example} look like degrees, but {label} is projected; if so, give --crs EPSG:4326"
        )
        if not _holds(crs, coords, margin=0):
            raise InputError(f"{log.file}: {warning}.")
        log.warn(warning)
    if not _holds(crs, coords):
        outside = f"positions such as {example} lie outside the area of {label}"
        if _holds(crs, coords[:, ::-1], margin=1):
            x, y = found.columns if len(found.columns) == 2 else (None, None)
            remedy = "exchange them in the file" if x is None or y is None else f"give --x {y + 1} --y {x + 1}"
            raise InputError(f"{log.file}: {outside} unless x and y are swapped; {remedy}, or correct --crs.")
        if not _are_degrees(reproject(coords[:1000], crs, WGS84)).mean() > 0.5:
            raise InputError(f"{log.file}: {outside}; give the right system with --crs.")
        log.warn(f"{outside}, so the map may be misplaced; check --crs")
    elif not geographic and not _holds(crs, coords, margin=0.5) and _holds(crs, coords[:, ::-1], margin=0):
        log.warn(f"positions such as {example} fit {label} better with x and y swapped; check --x and --y")
    if geographic:
        impossible = ~_are_degrees(found.coords)
        if impossible[log.kept].mean() > 0.1:
            raise InputError(
                f"{log.file}: the position on {log.where(impossible & log.kept)} cannot be longitude then "
                "latitude; exchange --x and --y if they are swapped, or give the right --crs (local for a site grid)."
            )
        log.lose(impossible, "an impossible longitude or latitude", "correct the file to use them")
