"""Tables in which a column gives each row's UTM zone, datum or EPSG code."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from krigeflow.arrays import Floats, Ints
from krigeflow.errors import InputError
from krigeflow.survey.locating.coordinates import Positions
from krigeflow.survey.positions.crs import WGS84, crs_label, is_geographic, parse_crs, reproject
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import LOCAL
from krigeflow.survey.table import Labels, Table
from krigeflow.survey.text.headings import Mention
from krigeflow.survey.text.names import key

_ZONE = Mention("zone zona huso fuso fuseau utm utmzone")
_SYSTEM = Mention(r"datum epsg crs srs srid \w*system")
_VERTICAL = Mention(r"alt altitude vertical elev\w* height depth")
_DATUMS = {
    "wgs84": 4326, "wgs1984": 4326, "wgs72": 4322, "nad83": 4269, "nad1983": 4269, "nad27": 4267, "nad1927": 4267,
    "etrs89": 4258, "ed50": 4230, "osgb36": 4277, "dhdn": 4314, "agd66": 4202, "agd84": 4203, "gda94": 4283,
    "gda2020": 7844, "nzgd49": 4272, "nzgd2000": 4167, "sad69": 4618, "sirgas2000": 4674, "psad56": 4248, "tokyo": 4301,
}  # fmt: skip
_ACROSS_THE_BORDER = 100_000  # metres by which eastings fall from one zone to the next, at least, in a local survey


def to_one_system(table: Table, found: Positions, given: str | None, log: RowLog) -> tuple[Floats, str | None]:
    """The positions in one CRS, and that CRS if the file itself states it."""
    if given == LOCAL or table.points is not None:
        return found.coords, table.crs
    columns = [at for at in range(len(table.columns)) if at not in found.columns]
    zones = [each for at in columns if not found.angular and (each := _zones(table, at, found.coords, log))]
    systems = [named for at in columns if (named := _systems(table, at, log))]
    base, stated, coords = table.crs or given, table.crs, found.coords
    if found.angular and not is_geographic(base) and np.abs(coords[log.kept]).max() <= 360:
        base = WGS84
    if not (zones or systems):
        return coords, stated

    zone_at, zone = zones[0] if zones else (None, np.zeros(len(coords), np.int64))
    system_at, system, known = systems[0] if systems else (None, np.full(len(coords), -1), [])
    kinds = pd.DataFrame({"zone": zone, "system": system})[log.kept].groupby(["zone", "system"]).indices
    log.use("coordinate system", zone_at, system_at)
    by = " and ".join(table.label(at) for at in (zone_at, system_at) if at is not None)
    if base is None and known and not is_geographic(known[commonest := np.bincount(system[system >= 0]).argmax()]):
        base = stated = known[commonest]
    several = len(np.unique(zone[log.kept & (zone > 0)])) > 1 or len(set(known)) > 1
    if several and (base is None or (len(np.unique(zone[zone > 0])) > 1 and not _is_utm(base))):
        raise InputError(
            f"{table.file} has positions in several systems, by {by}; give --crs with the UTM zone or datum of "
            "some of them, and the others will be converted to it."
        )
    if base is None:
        return coords, stated
    converted, kept = coords.copy(), np.flatnonzero(log.kept)
    for (number, which), rows in kinds.items():
        own = _own_crs(base, int(number), known[which] if which >= 0 else None)
        converted[kept[rows]] = reproject(coords[kept[rows]], own, base)
    if (moved := log.kept & (converted != coords).any(axis=1)).any():
        log.change(moved, f"converted from the system in {by}")
        log.warn(f"{by} puts {log.where(moved)} in another system, so they were converted to {crs_label(base)}")
    log.lose(~np.isfinite(converted.sum(axis=1)), f"a position that is impossible by {by}", "correct the file")
    return converted, stated


def _zones(table: Table, at: int, coords: Floats, log: RowLog) -> tuple[int, Ints] | None:
    """Each row's zone, or 0. Zones of land use are numbered too, so the name or the eastings must point to UTM."""
    if not _ZONE(table.names[at]) or not 100_000 < np.median(coords[log.kept, 0]) < 900_000:
        return None
    labels = table.columns[at].labels()
    parts = [re.fullmatch(r"(?i)(?:utm|zone)? ?(\d\d?) ?[a-z]?", name) for name in labels.names]
    zone = np.array([*(int(part[1]) if part and int(part[1]) <= 60 else 0 for part in parts), 0])[labels.index]
    eastings = pd.Series(coords[:, 0])[log.kept & (zone > 0)].groupby(zone[log.kept & (zone > 0)])
    low, middle, high = eastings.min().to_numpy(), eastings.median().to_numpy(), eastings.max().to_numpy()
    if not len(low) or (len(low) > 1 and (low[1:] > high[:-1]).all()):  # already given in one zone
        return None
    falls = len(low) > 1 and (np.diff(middle) < -_ACROSS_THE_BORDER).all() and np.ptp(zone[zone > 0]) < len(low)
    return (at, zone) if falls or "utm" in key(table.names[at]) else None


def _systems(table: Table, at: int, log: RowLog) -> tuple[int, Ints, list[str]] | None:
    """Each row's place in a list of the CRSs that the column names, or -1."""
    if not _SYSTEM(table.names[at]) or _VERTICAL(table.names[at]):
        return None
    labels = table.columns[at].labels()
    used = Labels(np.where(log.kept, labels.index, -1), labels.names).take(np.arange(len(log.kept)))
    if len(used.names) > len(_DATUMS):
        return None
    crss = [_named_crs(name, is_code="datum" not in key(table.names[at])) for name in used.names]
    if not (known := list(dict.fromkeys(filter(None, crss)))):
        return None
    if unknown := [name for name, crs in zip(used.names, crss, strict=True) if crs is None]:
        log.warn(
            f"{table.label(at)} holds {', '.join(unknown)}, which is no known system; those rows were not converted"
        )
    return at, np.array([*(known.index(crs) if crs else -1 for crs in crss), -1])[used.index], known


def _named_crs(name: str, is_code: bool) -> str | None:
    if key(name) in _DATUMS:
        return f"EPSG:{_DATUMS[key(name)]}"
    with suppress(InputError):
        if re.fullmatch(r"(?i)epsg:\d+", name) or (is_code and name.isdecimal()):
            return parse_crs(name)
    return None


def _parameters(crs: str) -> dict[str, float]:
    operation = CRS(crs).coordinate_operation
    return {each.name: float(each.value) for each in operation.params} if operation else {}


def _is_utm(crs: str) -> bool:
    """Also under a national name, such as Australia's MGA."""
    values = _parameters(crs)
    return bool(values.get("Scale factor at natural origin") == 0.9996 and values.get("False easting") == 500_000)


def _own_crs(base: str, zone: int, system: str | None) -> str:
    """`base`, with a row's own zone and datum."""
    if system and (is_geographic(base) or not is_geographic(system)):
        return system
    known = CRS(base)
    conversion = known.coordinate_operation
    if conversion is None or not (system or (zone and _is_utm(base))):
        return base
    values = _parameters(base)
    if zone and _is_utm(base) and values["Longitude of natural origin"] != 6 * zone - 183:
        conversion = UTMConversion(str(zone), "S" if values["False northing"] else "N")
    elif system is None or known.geodetic_crs == CRS(system):
        return base
    own = ProjectedCRS(conversion, cartesian_cs=known.coordinate_system, geodetic_crs=system or known.geodetic_crs)
    return own.to_wkt()
