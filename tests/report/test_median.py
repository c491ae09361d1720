"""A map whose error spans decades is shown by its median."""

import io
import json
import shutil
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import rasterio
from browser import WIDTHS, centre, legend, read_at
from fields import scattered
from PIL import Image
from regions import published, run_once, write_region

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.leading import choose_lead
from krigeflow.notebook.api import read_survey
from krigeflow.region.alerts.status import update_status
from krigeflow.region.description import read_regions
from krigeflow.report.colours.decades import decade_breaks
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.picture import caption, picture
from krigeflow.report.summary import summarise_map
from krigeflow.store.files import Folder

SITES = scattered(200, side=1000).round()
MEDIAN = 20


def deliver(folder, month, spread):
    """Log-normal noise: everywhere the median is 20, and the mean exp(spread² / 2) times that."""
    scores = np.random.default_rng(0).normal(size=len(SITES))
    values = MEDIAN * np.exp(spread * (scores - scores.mean()) / scores.std())
    table = pd.DataFrame(SITES, columns=["x", "y"]).assign(date=f"2025-0{month}-10", value=values.round(4))
    settings = {"preset": "auto", "transform": "log", "trend_degree": 0, "clusters": 1, "outliers": "keep"}
    settings |= {"store": "store", "reading": {"crs": "local"}, "map": {"cell": 50, "exceed": 50, "targets": "at.csv"}}
    (folder / "at.csv").write_text("x,y\n525,525\n")
    (region,) = read_regions([str(write_region(folder, settings=settings, settle_seconds=0.05, combine="latest"))])
    table.to_csv(Path(region.surveys, f"{month}.csv"), index=False)
    run_once(region)
    return published(folder / "maps")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Of one region. The mean is 1.05 times the median in the first, and 7 times in the second."""
    folder = tmp_path_factory.mktemp("median")
    return deliver(folder, 1, spread=0.3), deliver(folder, 2, spread=2)


def cells(run, name):
    with rasterio.open(run["folder"] / f"{name}.tif") as file:
        return file.read(1)


def shown(run):
    return MapFiles.published(Folder(str(run["folder"].parent)), run["folder"].name)


def test_every_run_writes_the_median_and_the_prediction_stays_the_mean(runs):
    for run, (low, high) in zip(runs, [(1.02, 1.08), (4, 12)], strict=True):
        assert np.nanmedian(cells(run, "median")) == pytest.approx(MEDIAN, rel=0.35)
        assert low < np.nanmedian(cells(run, "prediction") / cells(run, "median")) < high
        table = pd.read_csv(run["folder"] / "predictions.csv")
        assert list(table) == ["x", "y", "prediction", "std", "exceed_50", "median", "lower95", "upper95"]
        with rasterio.open(run["folder"] / "median.tif") as file:
            assert file.descriptions == ("value: predicted median",)
            assert table["median"][0] == pytest.approx(next(file.sample([(525, 525)]))[0], rel=0.02)
        assert {"median.tif", "median.qml"} <= json.loads((run["folder"] / "item.json").read_text())["assets"].keys()


def test_the_record_the_summary_and_the_picture_say_which_leads(runs):
    assert [(run["leads"], round(run["areas"]["skewed"] / run["areas"]["mapped"])) for run in runs] == [
        ("mean", 0),
        ("median", 1),
    ]
    narrow, wide = (dict(summarise_map(shown(run).record)).get("Shown") for run in runs)
    assert narrow is None and wide.startswith("the median (median.tif), since the mean is more than twice as high")
    assert [caption(shown(run)).partition(",")[0] for run in runs] == ["The mean", "The median"]

    styles = ElementTree.parse(runs[1]["folder"] / "median.qml").findall(".//item")
    colour = next(item.get("color") for item in styles if item.get("label") == "10 to 50")
    image = Image.open(io.BytesIO(picture(shown(runs[1])))).convert("RGB")
    painted = next(each for _, each in sorted(image.getcolors(2**24), reverse=True) if each != (255, 255, 255))
    assert painted == tuple(bytes.fromhex(colour[1:]))


@WIDTHS
def test_the_report_opens_with_the_median_and_the_mean_is_one_click_away(runs, visit, width):
    page = visit(runs[1]["folder"] / "report.html", width=width)
    assert page.get_by_label("Median").is_checked() and "leads with the median" in page.inner_text("#lead")
    assert {"1 to 10", "10 to 50", "50 to 100", "100 to 1000"} < legend(page).keys()
    assert "Median" in page.locator("#still figcaption").first.text_content()
    page.get_by_label("Sites").uncheck()
    pixel = np.add(centre(page.locator("#map")), 4)  # clear of the cells' edges
    found = {"median": read_at(page, pixel, "Median"), "prediction": read_at(page, pixel, "Mean")}
    place = tuple(map(float, page.inner_text("#readout").rpartition("at ")[2].split(", ")))
    for name, value in found.items():
        with rasterio.open(runs[1]["folder"] / f"{name}.tif") as file:
            assert value == pytest.approx(next(file.sample([place]))[0], rel=0.03)
    page.get_by_label("Mean", exact=True).check()
    assert page.inner_text("#legend b") == "Mean. "


def test_the_regions_slider_stays_on_the_median_unless_a_run_has_none(runs, visit, tmp_path):
    shutil.copytree(runs[0]["folder"].parents[2], tmp_path, dirs_exist_ok=True)
    page = visit(tmp_path / "maps/index.html")
    classes = legend(page)
    assert "leads with the median" in page.inner_text("#lead") and "10 to 50" in classes
    page.press("#run", "ArrowLeft")
    assert page.get_by_label("Median").is_checked() and legend(page) == classes

    # The first run, as a release without the median wrote it.
    path = tmp_path / "maps/runs" / runs[0]["folder"].name / "run.json"
    record = json.loads(path.read_text())
    del record["leads"], record["areas"]["skewed"], record["files"]["median.tif"]
    path.write_text(json.dumps(record))
    path.with_name("median.tif").unlink()
    (tmp_path / "maps/index.html").unlink()
    update_status(read_regions([str(tmp_path / "region.yaml")])[0])
    page = visit(tmp_path / "maps/index.html")
    page.press("#run", "ArrowLeft")
    assert "shows the mean" in page.inner_text("#lead") and not page.get_by_label("Median").count()
    assert read_at(page, centre(page.locator("#map"))) == pytest.approx(1.05 * MEDIAN, rel=0.15)
    page.press("#run", "ArrowRight")
    assert page.get_by_label("Median").is_checked()


def test_a_region_adds_the_medians_classes_to_those_that_it_keeps(runs):
    kept = json.loads((runs[1]["folder"].parents[1] / "region.json").read_text())["classes"][""]["breaks"]
    assert kept == runs[0]["classes"] | {"median": runs[1]["classes"]["median"]}


@pytest.mark.parametrize(("skewed", "lowest", "lead"), [(26, 0, "median"), (24, 0, "mean"), (100, -1, "mean")])
def test_the_median_leads_from_a_quarter_of_the_map_and_never_with_negative_readings(skewed, lowest, lead):
    assert (
        choose_lead({"mapped": 100, "skewed": skewed}, SimpleNamespace(values=np.array([lowest, 5.0]), kind="amount"))
        == lead
    )


@pytest.mark.parametrize(
    ("readings", "limit", "spare", "expected"),
    [
        (["<10", 34, 6800], 50, False, (10, 50, 100, 1000)),
        (["<0.002", 0.5, 9.57], 0.7, False, (0.002, 0.01, 0.1, 0.7)),
        ([0, 3.2, "<1000", 6800], 1, False, (1, 10, 100, 1000)),
        ([2, 40, 70], 50, False, (3, 10, 30, 50)),
        (["<10", 34, 6800], 50, True, (10, 50, 100, 1e3, 1e4, 1e5)),
        (["<1e-12", 3, 6800], 1, False, (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 10, 100, 1000)),
    ],
)
def test_decades_start_at_the_lowest_reading_and_break_at_the_limit(save, tmp_path, readings, limit, spare, expected):
    survey = read_survey(tmp_path / save(SITES[: len(readings)], readings), crs="local")
    assert decade_breaks(survey, 1, (Limit("over", limit),), spare) == expected
