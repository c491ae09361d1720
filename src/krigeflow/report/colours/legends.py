"""Each layer's colours and labels. Lightness, and blue against red, carry the meaning, so colour-blind readers see it.

The ramps are viridis and Cynthia Brewer's, as matplotlib has them.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from krigeflow.analysis.areas import FELL, LIKELY, ROSE, UNLIKELY
from krigeflow.analysis.compliance.limits import Limit
from krigeflow.arrays import Floats, Ints
from krigeflow.raster.layers import INTERVAL
from krigeflow.raster.palette import COLOURS, distinct_colours
from krigeflow.report.colours.breaks import Breaks, Classes


@dataclass(frozen=True)
class Legend:
    breaks: Breaks  # a class holds its upper break
    colours: tuple[str, ...]
    labels: tuple[str, ...]
    lower_limits: tuple[float, ...] = ()  # breaks that belong to the class above, since a value on one is not past it

    @property
    def edges(self) -> Floats:
        return np.array([math.nextafter(b, -math.inf) if b in self.lower_limits else b for b in self.breaks])

    def classes_of(self, values: Floats) -> Ints:
        """From 0; −1 for NaN."""
        return np.where(np.isnan(values), -1, np.searchsorted(self.edges, values))


def legend_of(layer: str, classes: Classes, limits: tuple[Limit, ...], clusters: int = 1) -> Legend:
    if layer == "prediction":
        return _of_values(classes[layer], limits)
    if layer in ("median", "realisations", *INTERVAL) or layer.startswith("quantile_"):
        return _of_values(classes["median" if "median" in classes else "prediction"], limits)
    if layer.startswith(("exceed_", "below_")):
        breaks: Breaks = (UNLIKELY, 0.3, 0.5, LIKELY, 0.9)
        return Legend(breaks, ("#c6dbef", *_ramp("YlOrRd", 0.05, 1, len(breaks))), _percentages(breaks))
    if layer.startswith("chance"):
        breaks = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)
        return Legend(breaks, _ramp("viridis", 0, 1, len(breaks) + 1), _percentages(breaks))
    if layer == "rise":
        breaks = (FELL, 0.1, 0.9, ROSE)
        return Legend(breaks, _ramp("RdBu_r", 0.1, 0.9, len(breaks) + 1), _percentages(breaks))
    if layer == "extrapolation":
        labels = ("tested", "far from the samples", "unlike covariates", "far, and unlike covariates")
        return Legend((0.5, 1.5, 2.5), ("#f7f7f7", COLOURS[4], COLOURS[1], COLOURS[5]), labels)
    if layer == "clusters":
        numbers = range(1, clusters + 1)
        colours = tuple(COLOURS[(number - 1) % len(COLOURS)] for number in numbers)
        return Legend(tuple(number + 0.5 for number in numbers[:-1]), colours, tuple(f"cluster {n}" for n in numbers))
    ramp = {"change": ("RdBu_r", 0.05, 0.95), "distance": ("Greys", 0.08, 0.85)}.get(layer, ("BuPu", 0.08, 1))
    return Legend(classes[layer], _ramp(*ramp, len(classes[layer]) + 1), _labels(classes[layer]))


def class_legend(names: dict[int, str]) -> Legend:
    return Legend(tuple(code + 0.5 for code in names)[:-1], distinct_colours(len(names)), tuple(names.values()))


def _of_values(breaks: Breaks, limits: tuple[Limit, ...]) -> Legend:
    """Classes within the limits are cool, and those past one are warm. Between two they are grey, with blue below."""
    upper, lower = ([limit.value for limit in limits if limit.side == side] for side in ("over", "under"))
    over = sum(each >= min(upper, default=math.inf) for each in breaks)
    under = min(sum(each <= max(lower, default=-math.inf) for each in breaks), len(breaks) - over)
    within = len(breaks) + 1 - over - under
    if over and under:
        colours = (
            *_ramp("Blues", 1, 0.55, under),
            *_ramp("Greys", 0.08, 0.42, within),
            *_ramp("YlOrRd", 0.45, 1, over),
        )
    elif over or under:
        colours = (*_ramp("YlGnBu", 0.8, 0.2, within), *_ramp("YlOrRd", 0.45, 1, over or under))[:: 1 if over else -1]
    else:
        colours = _ramp("viridis", 0, 1, within)
    labels = _labels(breaks)
    if breaks and breaks[0] in lower:
        labels = (labels[0].replace("up to", "under"), *labels[1:])
    if breaks and breaks[-1] in lower:
        labels = (*labels[:-1], labels[-1].replace("over", "from"))
    return Legend(breaks, colours, labels, tuple(lower))


@cache
def _ramp(name: str, start: float, end: float, count: int) -> tuple[str, ...]:
    places = [(start + end) / 2] if count == 1 else np.linspace(start, end, count).tolist()
    return tuple(to_hex(colormaps[name](float(place))) for place in places)


def _labels(breaks: Breaks, unit: str = "") -> tuple[str, ...]:
    texts = [f"{each:.12g}" for each in breaks]
    if not texts:
        return ("all values",)
    return (f"up to {texts[0]}{unit}", *(f"{a} to {b}{unit}" for a, b in pairwise(texts)), f"over {texts[-1]}{unit}")


def _percentages(breaks: Breaks) -> tuple[str, ...]:
    return _labels(tuple(100 * each for each in breaks), "%")
