"""The runs on the slider of `index.html`. An earlier run is read once, and then passes from each page to the next."""

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from krigeflow.analysis.site_table import SiteTable
from krigeflow.home import source_digest
from krigeflow.raster.grid import Grid
from krigeflow.report.colours.breaks import Classes
from krigeflow.report.explorer.free_product import with_product_wells
from krigeflow.report.explorer.layer_values import (
    PAGE_CELLS,
    figure_names,
    layer_names,
    lead_notes,
    read_figures,
    read_layers,
)
from krigeflow.report.explorer.map_data import MapData, Packer, Unpacked, thinning_notes, unpack
from krigeflow.report.explorer.run_change import change_since
from krigeflow.report.layers import Layer
from krigeflow.report.linework.drawn import hatched
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.compliance import readings_unit
from krigeflow.report.run_file import MapsRecord
from krigeflow.report.sites import MOST_DRAWN, thinned
from krigeflow.report.spelling import spell_date, with_trends_in_words
from krigeflow.survey.record import Survey

UNREADABLE = (OSError, ValueError, KeyError, TypeError)  # what reading a damaged run raises
Frame = dict[str, Any]  # one run's maps, as they are packed

_UNLISTED = "The sites are many and have no names, so this page has only the suspects. The report draws the others."
_SITES = 60_000  # on all the maps of a page
_FEWEST_CELLS, _FEWEST_SITES = 1500, 20  # of a layer and of a map, however many there are


@dataclass(frozen=True, eq=False)
class Run:
    """A run, as a page shows it."""

    record: MapsRecord
    maps: dict[str, MapFiles]  # by variable
    unmapped: dict[str, SiteTable] = field(default_factory=dict)  # the sites of the variables that were skipped
    readings: dict[str, Survey] = field(default_factory=dict)  # by variable; a published run has none

    @property
    def label(self) -> str:
        return f"{spell_date(self.record.finished)} UTC" if self.record.finished else ""


@dataclass(frozen=True)
class EarlierRuns:
    paths: list[str]  # the newest first
    most: int  # that the slider will ever hold
    read: Callable[[str], Run]
    page: str  # that is being replaced; empty if there is none

    def frames(
        self, current: Run, shown: dict[str, MapData], packer: Packer, share: float, problems: list[str]
    ) -> Iterator[Frame]:
        """In the colours of the maps that are `shown`, and together in `share` of the page. Adds to `problems`.

        The newest also has the `changes` from its maps to those.
        """
        # Room is made for twice as many at a time, so that one more run seldom thins the others anew.
        share /= min(2 ** math.ceil(math.log2(len(self.paths))), self.most)
        facts = [(name, files.unit, files.lead, _classes(shown[name])) for name, files in current.maps.items()]
        style = hashlib.sha256(repr((source_digest(), facts)).encode()).hexdigest()
        page, is_newest = unpack(self.page), True
        known = {(frame.get("path"), frame.get("style")): frame for frame in page[0].get("runs", ())}
        for path in self.paths:
            until = current.record.finished if is_newest else None
            frame = known.get((path, style))
            try:
                if frame and frame["share"] <= share and until in (None, frame["until"]):
                    frame = _carried(frame, until, packer, page)
                else:
                    frame = _frame(self.read(path), current, shown, until, packer, share)
            except UNREADABLE as error:
                problems.append(f"{path} cannot be read: {error}")
                continue
            if any(frame["maps"]):
                is_newest = False
                yield frame | {"path": path, "style": style, "until": until}


def _carried(frame: Frame, until: str | None, packer: Packer, page: Unpacked) -> Frame:
    pairs = zip(frame["maps"], frame["grids"], strict=True)
    return frame | {
        "maps": [each and packer.add_again(each, Grid(**grid), page) for each, grid in pairs],
        "changes": [each and packer.add_layer_again(each, page) for each in frame["changes"] if until is not None],
    }


def _frame(run: Run, current: Run, shown: dict[str, MapData], until: str | None, packer: Packer, share: float) -> Frame:
    maps, changes = dict[str, MapData](), dict[str, Layer | None]()
    for name, files in run.maps.items():
        if name in shown and files.unit == current.maps[name].unit:
            own = map_data(files, share, _classes(shown[name]), current.maps[name].lead)
            maps[name] = with_product_wells(replace(own, linework=hatched(files)), files.record.free_product)
            if until is not None:
                dates = (own.date, shown[name].date)
                when = dates if all(dates) and dates[0] != dates[1] else (run.label, current.label)
                changes[name] = change_since(files, shown[name], " to ".join(when))
    return {
        "label": run.label,
        "maps": [packer.add(maps[name]) if name in maps else None for name in shown],
        "changes": [each and packer.add_layer(each) for each in map(changes.get, shown) if changes],
        "grids": [asdict(maps[name].grid) if name in maps else None for name in shown],
        "share": min(share, max(map(_share_taken, maps.values()), default=0)),
    }


def _classes(shown: MapData) -> Classes:
    return {layer.name: layer.legend.breaks for layer in shown.layers}


def map_data(files: MapFiles, share: float, classes: Classes, lead: str) -> MapData:
    """`share` is of the page's room."""
    names, listed = layer_names(files, brief=True, lead=lead), files.sites
    cells = max(int(share * PAGE_CELLS / len(names + figure_names(files))), _FEWEST_CELLS)
    layers = read_layers(files, names, cells, classes)
    sites = thinned(listed, int(np.clip(share * _SITES, _FEWEST_SITES, MOST_DRAWN)))
    is_unlisted = len(listed) < files.record.survey.sites and all(listed.suspect == "yes")
    return MapData(
        variable=files.variable,
        grid=files.grid,
        layers=layers,
        sites=with_trends_in_words(sites, readings_unit(files)),
        figures=read_figures(files, cells),
        round_start=files.record.round_start,
        notes=thinning_notes(layers[0], files.grid, len(sites), len(listed)) + [_UNLISTED] * is_unlisted,
        lead_notes=lead_notes(files, lead),
        date=spell_date(files.date or ""),
        report=f"{files.link}report.html",
    )


def _share_taken(shown: MapData) -> float:
    return max(sum(layer.cells.size for layer in shown.layers + shown.figures) / PAGE_CELLS, len(shown.sites) / _SITES)
