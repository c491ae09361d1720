"""Colour classes, and the styles that repeat them."""

from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from browser import legend
from colorspacious import cspace_convert
from fields import QUICK, scattered, waves
from matplotlib.colors import to_rgb

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.report.colours.breaks import round_breaks, with_limits
from krigeflow.report.colours.legends import legend_of

RNG = np.random.default_rng(0)
SKEWED = 8 * RNG.lognormal(0, 1.1, 20_000).clip(max=40)  # like a metal round a smelter: up to 320


@pytest.mark.parametrize("values", [SKEWED, -SKEWED, RNG.normal(7.1, 0.2, 999), RNG.uniform(1e-6, 9e-6, 999)])
def test_breaks_are_round_and_no_class_holds_most_of_the_map(values):
    breaks = round_breaks(values, 9)
    assert 5 <= len(breaks) <= 13 and all(float(f"{each:.2g}") == each for each in breaks)
    assert np.bincount(np.searchsorted(breaks, values)).max() < 0.45 * len(values)


def test_the_peaks_are_kept_apart():
    assert len(set(np.searchsorted(round_breaks(SKEWED, 9), [33, 80, 180, 320]))) == 4


def test_classes_break_at_each_limit_and_a_value_on_one_is_not_past_it():
    limits = (Limit("under", 6.5), Limit("over", 8.25))
    found = legend_of("prediction", {"prediction": with_limits((6, 7, 8, 9), limits)}, limits)
    assert found.breaks == (6, 6.5, 7, 8.25, 9)
    assert found.classes_of(np.array([6.49, 6.5, 8.25, 8.26, np.nan])).tolist() == [1, 2, 3, 4, -1]


@pytest.mark.parametrize("blindness", ["protanomaly", "deuteranomaly", "tritanomaly"])
def test_colour_blind_readers_tell_the_classes_apart(blindness):
    """In the model of Machado and others. A distance of about 1 in CAM02-UCS is just visible."""

    def seen(layer, limits=()):
        classes = {"prediction": tuple(range(1, 10)), "std": (1, 2, 3, 4, 5, 6), "change": (-3, -2, -1, 1, 2, 3)}
        colours = [to_rgb(colour) for colour in legend_of(layer, classes, limits).colours]
        vision = {"name": "sRGB1+CVD", "cvd_type": blindness, "severity": 100}
        return cspace_convert(cspace_convert(colours, vision, "sRGB1").clip(0, 1), "sRGB1", "CAM02-UCS")

    for layer in ("prediction", "std", "change", "exceed_5", "rise"):
        assert min(np.linalg.norm(a - b) for a, b in combinations(seen(layer), 2)) > 5, layer
    for side in ("over", "under"):
        colours = seen("prediction", (Limit(side, 5),))
        assert min(np.linalg.norm(a - b) for a, b in pairwise(colours)) > 5
        assert min(np.linalg.norm(a - b) for a in colours[:5] for b in colours[5:]) > 10
    under, within, over = np.split(seen("prediction", (Limit("under", 3), Limit("over", 7))), [3, 7])
    for some, others in combinations((under, within, over), 2):
        assert min(np.linalg.norm(a - b) for a in some for b in others) > 10


def test_a_setting_fixes_the_classes_and_each_raster_has_them_as_a_qgis_style(krigeflow, save, visit):
    survey, settings = save(coords := scattered(60), waves(coords)), QUICK | {"preset": "local", "map.cell": 4}
    done = krigeflow("map", survey, "--exceed", 12, "--quantile", 0.9, settings=settings | {"map.classes": [7.5]})
    styles = {name[:-4] for name in done.run["files"] if name.endswith(".qml")}
    assert styles == {name[:-4] for name in done.run["files"] if name.endswith(".tif")} > {"azimuth", "quantile_0.9"}
    items = ElementTree.parse(done.folder / "prediction.qml").findall(
        ".//colorrampshader[@colorRampType='DISCRETE']/item"
    )
    assert [item.get("value") for item in items] == ["7.5", "12", "inf"]
    in_qgis = {item.get("label"): tuple(bytes.fromhex(item.get("color")[1:])) for item in items}
    assert in_qgis == legend(visit(done.folder / "report.html"))

    refused = krigeflow("map", survey, settings={"map.classes": [12, 7.5]})
    assert refused.status and "rising order" in refused.err
