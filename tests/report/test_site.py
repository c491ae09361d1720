"""A contaminated site from end to end, on the demo's plume: its history, its flow, its figures and its print."""

import io
import json
import re
import runpy
import sys
from itertools import combinations
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from browser import WIDTHS
from fields import scattered
from networks import ONE_RECIPE, network
from PIL import Image

from krigeflow.cli.mapping import Request
from krigeflow.report.explorer.layer_values import read_layers
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.index import Run, index_page
from krigeflow.report.sheets.sheet import Sheet
from krigeflow.settings.run import resolve
from krigeflow.store.files import Folder

DEMOS = Path(__file__).parents[2] / "demos"
ROUNDS, LIMIT = 6, 10
SETTINGS = ONE_RECIPE | {"map.cell": 4, "reading.crs": "local", "reading.value": "value"}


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
    Request(
        [str(folder / "results.csv")], str(folder / "out"), resolve(settings, {"store": str(folder / "store")}), True
    ).map()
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


def test_wells_that_join_make_no_trend(krigeflow):
    """A plume that never changes. The wells that close it to the east come only in the last round."""
    table = network(45, 6, lasting=1, noise=0.05)
    table["value"] += 40 * np.exp(-((table.x - 55) ** 2 + (table.y - 50) ** 2) / 600)
    table[(table.x < 65) | (table.date == table.date.max())].to_csv("wells.csv", index=False)
    settings = SETTINGS | {"plume": {"porosity": 0.3, "thickness": 2}}
    done = krigeflow("map", "wells.csv", "--at", "all", "--exceed", 30, "--below", 5, settings=settings)
    over, under = done.run["plume"]
    table = pd.read_csv(done.folder / "plume.csv")
    assert over["verdict"] == "stable" and not over["centre"]["moves"] and "over 30: stable" in done.out
    assert table.area[:6].to_numpy() == pytest.approx(np.pi * 600 * np.log(4), rel=0.12)
    assert table.closed[:6].tolist() == ["no"] * 5 + ["yes"]
    assert not table.area[6:].any() and table.x[6:].isna().all() and under["centre"] is None
    assert table.mass.isna().all() and "needs a unit of mass in a volume" in done.err


def test_a_plume_whose_wells_are_no_longer_read_is_not_called_shrinking(krigeflow):
    table = network(30, 8, lasting=0.3)
    table["value"] += 40 * np.exp(-((table.x - 55) ** 2 + (table.y - 50) ** 2) / 600)
    hot = set(table.well[table.value > 32])
    table[~table.well.isin(hot) | (table.date < np.sort(table.date.unique())[2])].to_csv("wells.csv", index=False)
    settings = SETTINGS | {"map.max_rounds": 6, "map.simulation.realisations": 40}
    done = krigeflow("map", "wells.csv", "--at", "all", "--exceed", 30, settings=settings)
    assert done.run["plume"][0]["verdict"] == "cannot tell" and set(done.run["plume"][0]["unread"]) >= hot > set()
    assert "and not read lately" in (done.folder / "report.html").read_text("utf-8")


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
    files, status = MapFiles.published(Folder(str(site[0])), "benzene"), {"state": "ok", "reasons": [], "written": ""}
    (path := site[0] / "region.html").write_text(
        index_page([Run(files.record, {"": files})], region="Depot", status=status), "utf-8"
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


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--heads", "GW", "--by", "well"], "No variable is called GW"),
        (["--site-plan", "absent.dxf"], "absent.dxf"),
        (["--site-plan", "wrong.dxf"], "is no DXF file inside"),
        (["--site-plan", "wells.csv"], "cannot be read as a site plan"),
        (["--set", "plume.porosity=0.3"], "needs both the porosity and the thickness"),
    ],
)
def test_bad_input_is_refused(krigeflow, flags, message):
    network(8, 1).to_csv("wells.csv", index=False)
    Path("wrong.dxf").write_text("<OGRVRTDataSource/>")
    done = krigeflow("map", "wells.csv", *flags, settings=SETTINGS)
    assert done.status == 2 and message in " ".join(done.err.split()) and not done.folder.exists()


def test_heads_may_be_a_column_and_a_plan_in_another_crs_keeps_its_lettering(krigeflow):
    table = network(12, 1).assign(x=lambda rows: rows.x + 451_000, y=lambda rows: rows.y + 331_000)
    table.assign(level=400 - 0.001 * table.y).drop(columns="date").to_csv("wells.csv", index=False)
    shapes = [shapely.Point(451_050, 331_050), shapely.box(451_040, 331_040, 451_060, 331_060)]
    plan = geopandas.GeoDataFrame({"name": ["Tank", "Yard"]}, geometry=shapes, crs=27700)
    plan.to_crs(4326).to_file("plan.kml", driver="KML")
    settings = SETTINGS | {"reading.crs": "EPSG:27700"}
    done = krigeflow("map", "wells.csv", "--heads", "level", "--site-plan", "plan.kml", settings=settings)
    assert set(done.run["maps"]) == {"value", "level"}
    (only,) = json.loads((done.folder / "value/run.json").read_text())["flow"]["rounds"]
    assert np.cos(np.radians(only["azimuth"])) == pytest.approx(1) and only["gradient"] == pytest.approx(0.001)
    drawn = pyogrio.read_dataframe(done.folder / "value/contours.gpkg", layer="site_plan")
    assert drawn.text.tolist() == ["Tank", ""] and drawn.distance(shapes[0]).tolist() == pytest.approx([0, 10], abs=0.1)
