"""One layer of a map on a sheet as wide as the text of an A4 page. Everything is laid out in points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from krigeflow.analysis.site_table import SiteTable
from krigeflow.arrays import Floats
from krigeflow.raster.grid import Grid, round_cell
from krigeflow.report.explorer.markers import site_classes, site_labels
from krigeflow.report.figures import styled
from krigeflow.report.layers import Layer
from krigeflow.report.linework.drawn import PENS, Linework, in_order
from krigeflow.report.sheets.labels import Room, along, around
from krigeflow.report.sheets.paper import WIDTH, Entry, Paper, stroke
from krigeflow.report.sites import thinned
from krigeflow.report.units import length_unit
from krigeflow.report.view import ground_shape, in_grid
from krigeflow.survey.positions.crs import WGS84, crs_label, reproject

MOST_SITES = 3000

_TALLEST, _LOWEST, _PADDING = 430.0, 130.0, 16.0  # of the frame
_LABELLED_LINES = 30
_SUSPECT = "#d4009b"


@dataclass(frozen=True, eq=False)
class Marks:
    """Places that a sheet points out, such as advised wells."""

    key: str
    symbol: str  # a marker of Matplotlib's
    colour: str
    places: Floats  # in the map's CRS
    labels: Sequence[str]


@dataclass(frozen=True, eq=False)
class Sheet:
    title: str
    subtitle: str
    grid: Grid
    layer: Layer
    sites: SiteTable
    linework: Sequence[Linework] = ()
    round_start: str = ""  # a site whose newest reading is older has its date in its label
    marks: Sequence[Marks] = ()
    of_sites: int = 0  # that there are, if `sites` has only some

    def png(self) -> bytes:
        with styled():
            return self.drawn().png()

    def drawn(self) -> Paper:
        ground = ground_shape(self.grid)
        size = ground * ((np.array([WIDTH, _TALLEST]) - 2 * _PADDING) / ground).min()
        frame = np.array([WIDTH, max(size[1] + 2 * _PADDING, _LOWEST)])
        paper, corner, room = Paper(frame), (frame - size) / 2, Room(frame)

        def placed(points: Floats) -> Floats:
            across, down = np.nan_to_num(in_grid(self.grid, points), nan=9).clip(-9, 9).T
            return np.asarray(corner + size * np.column_stack([across, 1 - down]))

        legend, linework, sites = self.layer.legend, in_order(self.linework), thinned(self.sites, MOST_SITES)
        classes, (west, south), (east, north) = legend.classes_of(self.layer.cells), corner, corner + size
        colours = np.round(255 * to_rgba_array([*legend.colours, "none"])).astype(np.uint8)  # nodata's class is −1
        paper.map.imshow(colours[classes], interpolation="none", extent=(west, east, south, north))
        for each in linework:
            paper.map.add_collection(LineCollection([*map(placed, each.lines)], **stroke(PENS[each.kind])), False)
        places = placed(sites[["x", "y"]].to_numpy(float))
        keys = self._draw_sites(paper, sites, places, room)
        for marks in self.marks:
            paper.map.scatter(*placed(marks.places).T, 80, marks.colour, marker=marks.symbol, edgecolors="w", zorder=6)
            room.take(placed(marks.places), np.full(2, 8))
            keys.append(Entry(marks.key, marks.colour, marker=marks.symbol))
        for marks in self.marks:
            for place, text in zip(placed(marks.places), marks.labels, strict=True):
                _label(paper, room, place, text, color=marks.colour, weight="bold")
        notes = self._label_sites(paper, room, sites, places)
        for each in reversed(linework):
            for line, text in [pair for pair in zip(each.lines, each.labels, strict=False) if pair[1]][
                :_LABELLED_LINES
            ]:
                if (at := room.first_free(along(placed(line), box := paper.measure(text)), box)) is not None:
                    paper.label(at, text, color=PENS[each.kind].colour)
        length = round_cell(ground[0] / size[0] * WIDTH / 4)
        unit, metres = length_unit(length, self.grid.crs)
        paper.finish(
            titles=(self.title, self.subtitle),
            heading=self.layer.heading,
            classes=[Entry(*each) for each in zip(legend.labels, legend.colours, strict=True)],
            keys=[*keys, *(Entry(each.key, pen=PENS[each.kind]) for each in linework)],
            bar=(length * size[0] / ground[0], f"{length / metres:g} {unit}"),
            north=_north(self.grid),
            note=" ".join([self.layer.note, *notes, _extent(self.grid)]),
        )
        return paper

    def _draw_sites(self, paper: Paper, sites: SiteTable, places: Floats, room: Room) -> list[Entry]:
        fills = np.array([*self.layer.legend.colours, "#ffffff"])[site_classes(sites, self.layer)]
        area, keys = float(np.clip(4000 / max(len(sites), 1), 4, 30)), []
        above = "free product, or above the range" if "product" in sites else "above the range"
        for sign, marker, key in (("", "o", "site"), ("<", "v", "non-detect"), (">", "^", above)):
            if (own := (sites.sign == sign).to_numpy()).any():
                paper.map.scatter(*places[own].T, 2 * area, "w", marker=marker, linewidths=0, zorder=4)
                paper.map.scatter(
                    *places[own].T, area, fills[own], marker=marker, edgecolors="k", linewidths=0.6, zorder=5
                )
                keys.append(Entry(key, "#ffffff", marker=marker))
        if (own := (sites.suspect == "yes").to_numpy()).any():
            paper.map.scatter(*places[own].T, 120, "none", edgecolors=_SUSPECT, linewidths=1.5, zorder=5)
            keys.append(Entry("suspect", "none", marker="o", edge=_SUSPECT))
        room.take(places, np.full(2, np.sqrt(area)))
        return keys

    def _label_sites(self, paper: Paper, room: Room, sites: SiteTable, places: Floats) -> list[str]:
        """Returns what the sheet's note is to say of them."""
        is_old, done = ((sites.date != "") & (sites.date < self.round_start)).to_numpy(), []
        for number, text, is_past in site_labels(sites):
            style = {"weight": "bold" if is_past else "normal"}
            if _label(
                paper, room, places[number], text + f" ({sites.date.iloc[number][:10]})" * int(is_old[number]), **style
            ):
                done.append(is_past)
        count = max(len(self.sites), self.of_sites)
        notes = {
            "Labels give each site's newest reading, with its date if that is before this round.": bool(done),
            "Bold is past a limit.": any(done),
            f"{len(done):,} of the {count:,} sites are labelled.": 0 < len(done) < count,
            f"{len(sites):,} of the sites are drawn.": len(sites) < count,
        }
        return [note for note, holds in notes.items() if holds]


def _label(paper: Paper, room: Room, place: Floats, text: str, **style: Any) -> bool:
    box = paper.measure(text, **style)
    is_in_frame = (place >= 0).all() and (place <= paper.frame).all()
    if not is_in_frame or (at := room.first_free(around(place, box), box)) is None:
        return False
    paper.label(at, text, leader=(place, place.clip(at - box / 2, at + box / 2)), **style)
    return True


def _north(grid: Grid) -> float:
    """In radians clockwise from the top of the sheet, at the map's centre."""
    if grid.crs is None:
        return 0.0
    centre = np.mean(np.reshape(grid.bounds, (2, 2)), axis=0, keepdims=True)
    step = reproject(reproject(centre, grid.crs, WGS84) + np.array([0, 1e-4]), WGS84, grid.crs) - centre
    return float(np.nan_to_num(np.arctan2(*step[0])))


def _extent(grid: Grid) -> str:
    west, south, east, north = (f"{edge:.8g}" for edge in grid.bounds)
    system = f"in {crs_label(grid.crs)}" if grid.crs else "with no CRS, so north is taken to be along y"
    return f"The map spans x {west} to {east} and y {south} to {north}, {system}."
