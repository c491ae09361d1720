"""The breaks between colour classes: round numbers that show both the common values and the peaks."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.leading import MEDIAN
from krigeflow.arrays import Floats, subsample
from krigeflow.model.local.field import LAYERS
from krigeflow.raster.grid import round_cell
from krigeflow.raster.read_back import Raster
from krigeflow.report.colours.decades import decade_breaks
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.record import Survey

Breaks = tuple[float, ...]
Classes = dict[str, Breaks]  # by the name of a layer

CLASSES = 9
_ERROR_CLASSES, _CHANGE_CLASSES = 6, 4  # the last on each side of zero
_CELLS = 40_000  # that stand for a raster
_CROWDED = 0.45  # of the values; if one of a set of equal classes holds more, the classes are made unequal
_FINEST = 1 / 500  # of the span: finer breaks would show the noise of a map that is flat but for a peak
_LEEWAY = 0.4  # of a class, by which an unequal break may move to be round
_TOO_NEAR = 0.4  # of its class: a limit this near a break takes its place
_LEAST_ERROR_SPAN = (0.8, 1.2)  # times the median, so that an error that is the same everywhere also looks the same
_ROOM = ((0.15, 0.45), (0.6, 1.2), (1.5, 3.0))  # spans beyond the highest value, within which a spare break is put


def choose_classes(
    rasters: dict[str, StoredFile], survey: Survey, limits: tuple[Limit, ...], lead: str, spare: bool
) -> Classes:
    """For each layer whose classes depend on the data. The median has its own only if it leads.

    Args:
        survey: its readings count as much as the cells, so that a faint map of noisy readings looks faint.
        spare: add classes beyond today's values, since later maps are to use the same ones.
    """
    classes, readings = {}, survey.values
    if lead == MEDIAN:
        classes["median"] = decade_breaks(survey, Raster.stored(rasters["median.tif"]).extremes()[1], limits, spare)
    for name in ("prediction", "std", "change", "change_std", *LAYERS):
        if f"{name}.tif" not in rasters:
            continue
        raster = Raster.stored(rasters[f"{name}.tif"])
        cells = raster.overview(_CELLS)
        cells = np.append(cells[np.isfinite(cells)], raster.extremes())
        if name == "prediction" and survey.kind == "presence":
            classes[name] = with_limits((0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9), limits)
        elif name == "prediction":
            some = np.resize(readings[subsample(len(readings), len(cells))], len(cells))
            usual = some.clip(*np.quantile(readings, [0.02, 0.98]))
            breaks = round_breaks(np.append(cells, usual), CLASSES, spare)
            classes[name] = with_limits(_past_the_limits(breaks, limits) if spare else breaks, limits)
        elif name == "change":
            classes[name] = change_breaks(cells, spare)
        else:
            spread = np.median(cells) * np.array(_LEAST_ERROR_SPAN)
            classes[name] = round_breaks(np.append(cells, spread), _ERROR_CLASSES, spare)
    return classes


def change_breaks(changes: Floats, spare: bool = False) -> Breaks:
    """The same on either side of zero."""
    sizes = round_breaks(np.append(np.abs(changes), 0), _CHANGE_CLASSES, spare)
    return (*(-size for size in reversed(sizes)), *sizes)


def round_breaks(values: Floats, classes: int, spare: bool = False) -> Breaks:
    """About so many classes: equal ones if they suit the values. No break if the values are all the same."""
    values = np.sort(values[np.isfinite(values)])
    if not len(values) or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return ()
    low, high = float(values[0]), float(values[-1])
    step = round_cell(1.8 * (high - low) / classes)
    breaks = [step * multiple for multiple in range(math.floor(low / step) + 1, math.ceil(high / step))]
    if np.bincount(np.searchsorted(breaks, values)).max() > _CROWDED * len(values):
        breaks = [each for each in _unequal_breaks(values, classes) if low <= each < high]
    if spare:
        breaks += _spare_breaks(low, high)
    return tuple(sorted({float(f"{each:.12g}") + 0.0 for each in breaks}))


def _unequal_breaks(values: Floats, classes: int) -> Iterator[float]:
    """Half-way between classes of equal width, which keep the peaks apart, and classes of equal area."""
    span = values[-1] - values[0]
    position = (np.linspace(0, 1, len(values)) + (values - values[0]) / span) / 2
    places = (np.arange(classes)[:, None] + 1 + np.array([-_LEEWAY, _LEEWAY])) / (classes + 1)
    for low, high in np.interp(places, position, values):
        yield _roundest(low, high, finest=_FINEST * span)


def _spare_breaks(low: float, high: float) -> Iterator[float]:
    span, (near, far) = high - low, _ROOM[1]
    yield from (_roundest(high + start * span, high + end * span, _FINEST * span) for start, end in _ROOM)
    if low < 0 or low > far * span:
        yield _roundest(low - far * span, low - near * span, _FINEST * span)


def _past_the_limits(breaks: Breaks, limits: tuple[Limit, ...]) -> Breaks:
    """Or a later spill would have one colour, however high it is."""
    highest = max((limit.value for limit in limits if limit.side == "over"), default=-math.inf)
    if not breaks or highest < breaks[-1]:
        return breaks
    return (*breaks, *sorted({float(f"{each:.12g}") for each in _spare_breaks(breaks[0], highest) if each > highest}))


def _roundest(low: float, high: float, finest: float) -> float:
    """The multiple of the largest step of 1, 2 or 5 times a power of ten that lies between the two."""
    middle, step = (low + high) / 2, round_cell(max(abs(low), abs(high), finest))
    while not low <= step * round(middle / step) <= high and step > 2 * finest:
        step = round_cell(0.9 * step)
    return float(step * round(middle / step))


def with_limits(breaks: Breaks, limits: tuple[Limit, ...]) -> Breaks:
    values, kept = {limit.value for limit in limits}, set(breaks)
    for low, high in pairwise(breaks):
        for limit in (value for value in values if low < value < high):
            kept -= {each for each in (low, high) if abs(each - limit) < _TOO_NEAR * (high - low)}
    return tuple(sorted(kept | values))
