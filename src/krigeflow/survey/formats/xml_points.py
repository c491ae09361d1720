"""KML and GPX. They are parsed here, since only some builds of GDAL read KML's attributes, and those follow links."""

import re
from collections.abc import Iterator
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.positions.crs import WGS84
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table

Feature = tuple[list[str], dict[str, str]]  # longitude, latitude and perhaps height; the attributes

# ArcGIS writes the attributes as a table of two columns in the description.
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def read(path: str, settings: ReadingSettings) -> Table:
    content = Path(path).read_bytes()
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise InputError(f"{path} declares XML entities, which no KML or GPX needs; export it again.")
    with refusing_damage(path, ElementTree.ParseError, ValueError, LookupError):
        root = ElementTree.fromstring(content.lstrip())
        features = list(_waypoints(root) if _tag(root) == "gpx" else _placemarks(root))
        points = np.full((len(features), 3), np.nan)
        for row, (position, _) in enumerate(features):
            points[row, : len(position[:3])] = [float(number) for number in position[:3]]
    names = dict.fromkeys(name for _, attributes in features for name in attributes)
    columns = tuple(Column(name, pa.array([each.get(name, "") for _, each in features])) for name in names)
    faults = {"its geometry is not a single point": np.isnan(points[:, 0])}
    return Table(path, columns, np.arange(len(features)) + 1, WGS84, points, faults=faults)


def _waypoints(root: ElementTree.Element) -> Iterator[Feature]:
    """Or, if there are none, the points of the tracks or routes."""
    for point in next(filter(None, (root.findall(f".//{{*}}{kind}") for kind in ("wpt", "trkpt", "rtept"))), []):
        position = [point.get("lon", "nan"), point.get("lat", "nan")]
        yield position, {_tag(each): each.text.strip() for each in point.iter() if each.text and each.text.strip()}


def _placemarks(root: ElementTree.Element) -> Iterator[Feature]:
    for mark in root.iterfind(".//{*}Placemark"):
        attributes = {"name": mark.findtext("{*}name", ""), "date": mark.findtext("{*}TimeStamp/{*}when", "")}
        description = mark.findtext("{*}description", "")
        rows = {unescape(name): unescape(cell) for name, cell in _TABLE_ROW.findall(description)}
        attributes |= rows or {"description": description}
        attributes = {name.strip(): cell.strip() for name, cell in attributes.items() if cell.strip()}
        attributes |= {each.get("name", ""): each.findtext("{*}value", "") for each in mark.iterfind(".//{*}Data")}
        attributes |= {each.get("name", ""): each.text or "" for each in mark.iterfind(".//{*}SimpleData")}
        points = mark.findall(".//{*}Point/{*}coordinates")
        yield (points[0].text or "nan").split(",") if len(points) == 1 else [], attributes


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
