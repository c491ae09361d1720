"""A map's layers, as a reader knows them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from krigeflow.analysis.areas import LIKELY, UNLIKELY
from krigeflow.analysis.compliance.limits import Limit
from krigeflow.arrays import Floats
from krigeflow.geometry import distinct
from krigeflow.raster.grid import Grid
from krigeflow.report.colours.breaks import Classes, round_breaks
from krigeflow.report.colours.legends import Legend, class_legend, legend_of
from krigeflow.report.units import length_unit
from krigeflow.report.view import cell_centres
from krigeflow.survey.positions.crs import metres_per_unit, reproject
from krigeflow.survey.record import Survey

_NEAREST = 3  # sites; the fewest that can surround a place
_DISTANCE_CLASSES = 5
_DECADES = 6

_TEXTS = {
    "prediction": ("Prediction", "The expected value at each place."),
    "median": ("Median", "The likely value: a reading is as likely to lie above it as below it."),
    "std": ("Error", "The standard deviation of a new reading. It can be large at a peak that is well sampled."),
    "change": ("Change", "The prediction, less that of the earlier date."),
    "change_std": ("Error of the change", "The standard deviation of the change."),
    "rise": ("Chance of a rise", "Dark red has clearly risen, and dark blue has clearly fallen."),
    "distance": ("Distance to samples", "To the third nearest site. Where it is dark, the map rests on few samples."),
    "clusters": ("Clusters", "Each has a variogram of its own."),
}
_BESIDE_MEDIAN = {
    "prediction": ("Mean", "The expected value, for totals and averages. It can be high where most readings are low."),
    "change": ("Change", "The change of the mean since the earlier date."),
}
_OF_KINDS = {
    "presence": {
        "prediction": ("Chance of presence", "From 0 to 1: how often a visit would find it at each place."),
        "std": ("Error", "The standard deviation of that chance."),
    },
    "count": {
        "prediction": ("Rate", "The expected count for one trial, or for one unit of effort."),
        "std": ("Error", "The standard deviation of the true rate. A new count varies more."),
    },
}
_OF_A_LIMIT = (
    f"Above {LIKELY:.0%}, a place is likely past the limit. From {UNLIKELY:.0%} to {LIKELY:.0%}, we cannot tell."
)


@dataclass(frozen=True, eq=False)
class Layer:
    name: str  # that of its raster
    title: str
    note: str
    unit: str  # % for a probability
    legend: Legend
    cells: Floats  # of the whole grid, but perhaps fewer and larger than its own

    @classmethod
    def of(
        cls,
        name: str,
        cells: Floats,
        classes: Classes,
        limits: tuple[Limit, ...],
        unit: str | None,
        beside_median: bool = False,
        kind: str = "amount",
    ) -> Self:
        texts = _TEXTS | (_BESIDE_MEDIAN if beside_median else {}) | _OF_KINDS.get(kind, {})
        texts |= {limit.layer: (f"Chance {limit}", _OF_A_LIMIT) for limit in limits}
        legend = legend_of(name, classes, limits, clusters=int(np.nanmax(cells)) if name == "clusters" else 1)
        unit = "%" if name == "rise" or name not in _TEXTS else "" if name == "clusters" else unit or ""
        title, note = texts[name]
        return cls(name=name, title=title, note=note, unit=unit, legend=legend, cells=cells)

    @classmethod
    def of_classes(cls, name: str, cells: Floats, names: dict[int, str]) -> Self:
        if name == "class":
            return cls(
                name, "Likeliest class", "A rare class may be the likeliest nowhere.", "", class_legend(names), cells
            )
        title = f"Chance of {names[int(name.partition('_')[2])]}"
        return cls(name, title, "The chances of all classes add up to 100%.", "%", legend_of(name, {}, ()), cells)

    @classmethod
    def of_figures(cls, name: str, cells: Floats, unit: str) -> Self:
        """One that is read and never drawn. Its classes are decades, so that a page keeps each value's first digits."""
        highest = np.abs(cells[np.isfinite(cells)]).max(initial=0) or 1
        powers = (10 ** (np.floor(np.log10(highest)) - np.arange(_DECADES))).tolist()
        breaks = () if unit == "%" else (*(-each for each in powers), 0.0, *powers[::-1])
        return cls(name, name, "", unit, Legend(breaks, (), ()), cells)

    @property
    def heading(self) -> str:
        return self.title + f" ({self.unit})" * (self.unit not in ("", "%"))


def distance_layer(prediction: Layer, grid: Grid, survey: Survey) -> Layer:
    """Unlike the error, it says where samples are lacking and not where values are high."""
    sites, shown = distinct(survey.coords), np.isfinite(prediction.cells)
    centres = reproject(cell_centres(grid, shown.shape)[shown.ravel()], grid.crs, survey.crs)
    distances = np.full(shown.shape, np.nan)
    distances[shown] = KDTree(sites).query(np.nan_to_num(centres), [min(_NEAREST, len(sites))])[0][:, 0]
    unit, size = length_unit(np.nanmedian(distances) * metres_per_unit(survey.crs, survey.coords), survey.crs)
    distances *= metres_per_unit(survey.crs, survey.coords) / size
    classes = {"distance": round_breaks(distances.ravel(), _DISTANCE_CLASSES)}
    return Layer.of("distance", distances, classes, limits=(), unit=unit)
