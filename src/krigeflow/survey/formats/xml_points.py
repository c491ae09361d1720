"""KML and GPX. Their points are parsed here, since GDAL misreads GPX's extensions and may miss KML's attributes."""

import re
from collections.abc import Iterator
from html import unescape
from itertools import zip_longest
from pathlib import Path
from typing import Any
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
_PAIR = re.compile(r"(?m)(?:^|;) *([^\W\d][^=:;\n]{0,60}?) *[=:] *([^;\n]*)")  # others write NAME = VALUE
_OF_ANY_FIX = {"ele", "time", "name", "cmt", "desc", "sym", "type", "fix", "sat", "src", "hdop", "vdop", "pdop"}


def read(path: str, settings: ReadingSettings) -> Table:
    content = Path(path).read_bytes()
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise InputError(f"{path} declares XML entities, which no KML or GPX needs; export it again.")
    with refusing_damage(path, ElementTree.ParseError, ValueError, LookupError):
        root = ElementTree.fromstring(content.lstrip())
        features = _gpx_points(root) if _tag(root) == "gpx" else list(_placemarks(root))
        points = np.full((len(features), 3), np.nan)
        for row, (position, _) in enumerate(features):
            points[row, : len(position[:3])] = [float(number) for number in position[:3]]
    names = dict.fromkeys(name for _, attributes in features for name in attributes)
    columns = tuple(Column(name, pa.array([each.get(name, "") for _, each in features])) for name in names)
    faults = {"its geometry is not a single point": np.isnan(points[:, 0])}
    return Table(path, columns, np.arange(len(features)) + 1, WGS84, points, faults=faults)


def read_shapes(path: str, settings: ReadingSettings) -> tuple[Any, str | None, dict[str, Any]]:
    """Those of all folders, with their names."""
    from krigeflow.survey.formats.layers import all_layers

    named = [pair for shapes, _, cells in all_layers(path) for pair in zip_longest(shapes, cells.get("Name", ()))]
    return np.array([shape for shape, _ in named], object), WGS84, {"name": [name for _, name in named]}


def _gpx_points(root: ElementTree.Element) -> list[Feature]:
    """The waypoints. A track counts too if it measured what they did, or if they are mere marks and it is not."""
    marks, track, route = (list(map(_fix, root.iterfind(f".//{{*}}{kind}"))) for kind in ("wpt", "trkpt", "rtept"))
    of_marks, of_track = ({name for _, own in each for name in own} - _OF_ANY_FIX for each in (marks, track))
    return marks + track if of_track and (of_marks & of_track or not of_marks) else marks or track or route


def _fix(point: ElementTree.Element) -> Feature:
    cells = {_tag(each): each.text.strip() for each in point.iter() if each.text and each.text.strip()}
    remarks = _pairs(cells.get("cmt", "")) | _pairs(cells.get("desc", ""))
    return [point.get("lon", "nan"), point.get("lat", "nan")], remarks | cells


def _pairs(description: str) -> dict[str, str]:
    text = re.sub(r"</?[A-Za-z][^<>]*>", "", re.sub(r"(?i)<(br|/p|/div|/li)\b[^<>]*>", "\n", description))
    rows = [(unescape(name), unescape(cell)) for name, cell in _TABLE_ROW.findall(description)]
    return dict(rows or _PAIR.findall(unescape(text)))


def _placemarks(root: ElementTree.Element) -> Iterator[Feature]:
    for mark in root.iterfind(".//{*}Placemark"):
        attributes = {"name": mark.findtext("{*}name", ""), "date": mark.findtext("{*}TimeStamp/{*}when", "")}
        description = mark.findtext("{*}description", "")
        attributes |= _pairs(description) or {"description": description}
        attributes = {name.strip(): cell.strip() for name, cell in attributes.items() if cell.strip()}
        attributes |= {each.get("name", ""): each.findtext("{*}value", "") for each in mark.iterfind(".//{*}Data")}
        attributes |= {each.get("name", ""): each.text or "" for each in mark.iterfind(".//{*}SimpleData")}
        points = mark.findall(".//{*}Point/{*}coordinates")
        yield (points[0].text or "nan").split(",") if len(points) == 1 else [], attributes


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
