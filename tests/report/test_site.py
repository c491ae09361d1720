"""A contaminated site from end to end, on the demo's plume: its history, its flow, its figures and its print."""

import io
import json
import re
import runpy
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
import xarray
from browser import WIDTHS, cell, figure, interval, mark_a_cell
from fields import scattered
from PIL import Image

from krigeflow.pipeline.request import Request
from krigeflow.report.explorer.layer_values import read_layers
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.index import PageStatus, index_page
from krigeflow.report.pages.slider import Run
from krigeflow.report.sheets.sheet import Sheet
from krigeflow.settings.run import resolve
from krigeflow.store.files import Folder

DEMOS = Path(__file__).parents[2] / "demos"
ROUNDS, LIMIT = 6, 10


@pytest.fixture(scope="module")
def demo():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", [str(DEMOS), *sys.path])
        return runpy.run_path(str(DEMOS / "plume.py"))


@pytest.fixture(scope="module")
def site(demo, tmp_path_factory):
    """The plume is older than the demo's, so that it outruns its wells in these few rounds."""
    folder, plume = tmp_path_factory.mktemp("site"), demo["Plume"](age=5.5)
    demo["write_inputs"](folder, plume, ROUNDS)
    reading = {"sites": str(folder / "wells.csv"), "crs": demo["CRS"], "value": "result", "by": "analyte"}
    shown = {"at": "all", "exceed": LIMIT, "heads": "level", "cell": 2}
    shown |= {"mask": str(folder / "site.geojson"), "site_plan": str(folder / "plan.dxf")}
    settings = {"reading": reading, "map": shown, "plume": {"porosity": 0.25, "thickness": 3}}
    request = Request(
        [str(folder / "results.csv")], str(folder / "out"), resolve(settings, {"store": str(folder / "store")}), True
    )
    request.plan_map()(request.runner)
    return folder / "out", plume


def test_the_plumes_history_is_the_simulated_one(demo, site):
    out, plume = site
    table, cells = pd.read_csv(out / "benzene/plume.csv"), demo["cells"]()
    true = np.array([plume.concentration(cells, np.datetime64(date)) for date in table.date])
    true *= true > LIMIT
    area, integral, centre = (true > 0).sum(axis=1), true.sum(axis=1), true @ cells / true.sum(axis=1)[:, None]
    assert len(table) == ROUNDS and np.median(np.abs(table.area / area - 1)) < 0.25
    assert ((table.area_low < area) & (area < table.area_high)).mean() >= 0.75
    assert table.integral.to_numpy() == pytest.approx(integral, rel=0.5)
    assert table.mass.to_numpy() == pytest.approx(table.integral * 0.25 * 3 * 1e-6)
    assert table[["x", "y"]].to_numpy() - demo["ORIGIN"] == pytest.approx(centre, abs=6)
    assert not (out / "level/plume.csv").exists() and not (out / f"level/exceed_{LIMIT}.tif").exists()


def test_the_contours_lie_on_their_levels_and_the_flow_is_the_planted_one(demo, site):
    out, plume = site
    file, run = out / "benzene/contours.gpkg", json.loads((out / "benzene/run.json").read_text())
    contours, heads, flow, plan = (
        pyogrio.read_dataframe(file, layer=n) for n in ("contours", "heads", "flow", "site_plan")
    )
    assert contours.crs == demo["CRS"] and set(contours.value[contours.limit]) == {LIMIT}
    assert set(contours.value) <= set(run["classes"][run["leads"].replace("mean", "prediction")])
    with rasterio.open(out / f"benzene/exceed_{LIMIT}.tif") as chances:
        on_the_limit = shapely.get_coordinates(contours.geometry[contours.limit])
        assert np.nanmedian(list(chances.sample(on_the_limit))) == pytest.approx(0.5, abs=0.1)
    for level, line in zip(heads.value, heads.geometry, strict=True):
        planted = plume.head(shapely.get_coordinates(line) - demo["ORIGIN"], np.datetime64(run["date"]))
        assert np.median(planted) == pytest.approx(level, abs=0.05)
    east, north = np.diff(shapely.get_coordinates(flow.geometry).reshape(-1, 2, 2), axis=1)[:, 0].T
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(flow.azimuth.to_numpy())
    assert flow.azimuth.median() == pytest.approx(plume.azimuth, abs=5) and len(heads) > 3 and len(plan) == 5
    rounds = pd.DataFrame(run["flow"]["rounds"])
    assert rounds.azimuth.tolist() == pytest.approx([plume.azimuth] * ROUNDS, abs=5)
    assert rounds.gradient.tolist() == pytest.approx([0.004] * ROUNDS, rel=0.05)


@WIDTHS
def test_the_report_answers_and_its_labels_do_not_overlap(site, visit, width):
    page = visit(site[0] / "benzene/report.html", width=width)
    answers = page.inner_text("#answers")
    assert re.search(r"Area: at least [\d,.]+ m²", answers) and re.search(r"open to the [a-z, -]*east", answers)
    assert re.search(r"east \(\d\d° ± \d°\), down a gradient of 0.004", answers) and "Dissolved mass: " in answers
    assert page.locator(".plume img").count() == 4 and page.locator("#flow tr").count() == ROUNDS + 1
    assert all(page.locator(f"#map .linework.{kind}").count() for kind in ("plan", "limit", "heads", "flow", "open"))
    boxes = page.locator(".label").evaluate_all("(all) => all.map((each) => each.getBoundingClientRect().toJSON())")
    boxes = [shapely.box(box["left"], box["top"], box["right"], box["bottom"]) for box in boxes]
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))
    labels = page.locator(".label.well").all_inner_texts()
    assert len(labels) == 20 or (width < 500 and len(labels) > 10)
    assert page.locator(".label.past").first.inner_text().startswith("MW")
    if width > 500:
        assert "MW20: <1" in labels and str(LIMIT) in page.locator(".label.line").all_inner_texts()
    page.get_by_label("Date", exact=True).fill("0")
    assert "water table, 2019-03-15" in page.inner_text("#legend")
    page.get_by_label("Site plan").uncheck()
    assert not page.locator(".linework.plan").count()


def test_a_marked_place_and_a_well_follow_the_rounds(demo, site, visit):
    folder = site[0] / "benzene"
    page, (x, y) = visit(folder / "report.html"), np.add(demo["ORIGIN"], (101, 51))
    mark_a_cell(page, folder / "median.tif", x, y)
    assert figure(page, "Mean") == pytest.approx(cell(page, folder / "prediction.tif"), rel=0.02)
    with xarray.open_dataset(folder / "maps.nc") as maps:
        there = maps.sel(x=x, y=y, method="nearest").load()
    for number in range(ROUNDS):
        page.get_by_label("Date", exact=True).fill(str(number))
        own = there.isel(time=number)
        assert figure(page, "Median") == pytest.approx(float(own["median"]), rel=0.02)
        assert interval(page) == pytest.approx((float(own.lower95), float(own.upper95)), rel=0.02)
        assert figure(page, "Chance over") == pytest.approx(100 * float(own[f"exceed_{LIMIT}"]), abs=1)
    page.get_by_role("link", name="MW5").first.click()
    assert f"{ROUNDS} readings" in page.inner_text(".site-card") and not page.locator(".later").count()
    page.get_by_label("Date", exact=True).fill("1")
    page.get_by_label("Error").check()
    assert page.inner_text(".site-card").startswith("MW5") and f"2 of its {ROUNDS} readings" in page.inner_text(
        ".site-card"
    )
    assert (page.locator("#readout .reading").count(), page.locator(".later").count()) == (ROUNDS, ROUNDS - 2)


def test_each_round_has_its_open_side_and_each_layer_its_own_limit(site, visit):
    page, table = visit(site[0] / "benzene/report.html", width=390), pd.read_csv(site[0] / "benzene/plume.csv")
    verdict = page.get_by_role("heading", name=f"The plume over {LIMIT} ug/L").first.bounding_box()
    assert verdict["y"] + verdict["height"] < 844 and "first near" not in page.inner_text("#verdict")
    assert (table.closed[:-1] == "no").any()
    for number, closed in enumerate(table.closed):
        page.get_by_label("Date", exact=True).fill(str(number))
        assert page.locator(".linework.open").count() == (closed == "no")
        of_the_median = page.get_attribute(".linework.limit", "d")
        page.get_by_label("Mean", exact=True).check()
        assert page.get_attribute(".linework.limit", "d") != of_the_median
        assert "the mean at the limit" in page.inner_text("#legend")
        page.get_by_label("Median").check()
    centre = re.findall(r"[\d.]+", page.locator(".plume tr").last.locator("td").nth(3).text_content())
    assert list(map(float, centre)) == pytest.approx(table[["x", "x_low", "x_high"]].iloc[-1].tolist(), abs=0.5)


def test_folded_tables_are_printed_by_a_browser_that_cannot_style_them_open(site, visit):
    page = visit(site[0] / "benzene/report.html")
    page.evaluate("""() => {
        const style = document.querySelector("style");
        style.textContent = style.textContent.replaceAll("::details-content", "::unknown");
    }""")
    page.emulate_media(media="print")
    tables = page.locator("details table")
    assert tables.count() > 3 and not any(each.is_visible() for each in tables.all())
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert all(each.is_visible() for each in tables.all())
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert not any(each.is_visible() for each in tables.all())


@pytest.mark.parametrize("name", ["benzene/report.html", "index.html"])
def test_the_print_is_a4_with_the_sheets_the_exceedances_and_each_wells_chart(site, visit, name):
    page, exceedances = visit(site[0] / name), pd.read_csv(site[0] / "benzene/exceedances.csv")
    assert page.locator(".sheet").first.is_hidden()
    page.emulate_media(media="print")
    chapter = page.locator(".chapter").first
    assert [each.is_visible() for each in chapter.locator(".sheet").all()] == [True, True]
    assert chapter.locator(".readings span").count() == len(exceedances) > 20
    charts = chapter.locator(".histories figure")
    assert charts.count() == 20 and chapter.locator(".histories .limit").count() == 20
    assert "log scale" in charts.first.text_content() and "log scale" not in charts.last.text_content()
    assert charts.last.locator(".reading[fill='#fff']").count() == ROUNDS
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert np.array(sizes, float) == pytest.approx(np.tile([595.3, 841.9], (len(sizes), 1)), abs=1) and sizes


def test_a_published_run_shows_its_plume_on_a_regions_page(site, visit):
    files = MapFiles.published(Folder(str(site[0])), "benzene")
    status = PageStatus("ok", written="")
    (path := site[0] / "region.html").write_text(
        index_page(Run(files.record, {"": files}), region="Depot", status=status, runs=[]), "utf-8"
    )
    page = visit(path)
    assert f"The plume over {LIMIT} ug/L" in page.inner_text("#answers") and page.locator(".plume img").count() == 4
    assert page.locator(".linework.plan").count() and "Which way does the water flow?" in page.inner_text("#answers")


def test_a_sheet_has_its_furniture_and_no_text_covers_another(site):
    files = MapFiles.published(Folder(str(site[0])), "benzene")
    crowded = files.sites.assign(
        x=files.sites.x.mean() + scattered(20, side=30)[:, 0], y=files.sites.y.mean() + scattered(20, side=30)[:, 1]
    )
    paper = Sheet("Benzene", "A date", files.grid, *read_layers(files, ["median"], 10_000), crowded).drawn()
    image = Image.open(io.BytesIO(paper.png()))
    texts = [text for axes in paper.figure.axes for text in axes.texts]
    words = [text.get_text() for text in texts]
    assert {"Benzene", "A date", "N", "50 m", "non-detect", "10 to 100"} <= set(words)
    assert sum(word.startswith("MW") for word in words) == 20
    boxes = [shapely.box(*text.get_window_extent().extents) for text in texts if len(text.get_text()) < 60]
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))
    assert shapely.box(0, 0, *image.size).contains(shapely.union_all(boxes))
    assert Image.open(site[0] / "benzene/median.png").width == image.width
