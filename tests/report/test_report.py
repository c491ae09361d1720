"""`report.html`, as a reader meets it."""

import io
import json
import re

import geopandas
import numpy as np
import pandas as pd
import pystac
import pytest
import shapely
from browser import HOSTILE, WIDTHS, centre, colour_at, legend, pixel_of, position, read_at
from fields import DATA, FEW_CHOICES, QUICK, lattice, scattered, waves
from networks import ONE_RECIPE, START, network, plume, with_plume
from PIL import Image
from pyproj import Transformer

from krigeflow.pipeline.request import Request
from krigeflow.settings.run import resolve

# Far from its meridian, so that the grid is turned by 9° on a street map.
CRS, ORIGIN, METRES = "EPSG:32633", np.array([900_000, 7_800_000]), 100
PEAK = (30, 70)
PLAIN = {"preset": "paper", "clusters": 1, "outliers": "keep", "trend_degree": 0} | QUICK


def lonlat(place):
    return Transformer.from_crs(CRS, 4326, always_xy=True).transform(*(ORIGIN + METRES * np.array(place)))


@pytest.fixture(scope="module")
def wells(tmp_path_factory):
    """About 20 mg/L, and a plume in the north-west that grows by 60 in eight months. It has reached its first well.

    W3 joins after the first round, and W4 leaves.
    """
    folder = tmp_path_factory.mktemp("wells")
    table = network(sites=70, rounds=8, lasting=0.8)
    table.loc[table.well == "W0", ["well", "x", "y"]] = HOSTILE, *PEAK
    table.loc[table.well == "W1", ["x", "y"]] = 80, 20
    table.loc[table.well == "W2", ["x", "y"]] = 85, 85
    table = with_plume(table, height=60, centre=PEAK).round({"value": 2}).astype({"value": str})
    table = table[~((table.well == "W3") & (table.date == START) | (table.well == "W4") & (table.date > START))]
    is_last = table.date == table.date.max()
    table.loc[is_last & (table.well == "W1"), "value"] = "<40"
    table.loc[is_last & (table.well == "W2"), "value"] = "900"
    table[["x", "y"]] = ORIGIN + METRES * table[["x", "y"]]
    table.rename(columns={"value": "nitrate (mg/L)"}).to_csv(folder / "wells.csv", index=False)
    boxes = [
        shapely.box(*(ORIGIN + METRES * np.array(each)).ravel()) for each in ([[0, 0], [100, 100]], [[5, 5], [60, 40]])
    ]
    geopandas.GeoDataFrame(geometry=boxes[:1], crs=CRS).to_file(folder / "mask.gpkg")
    geopandas.GeoDataFrame({"name": [HOSTILE]}, geometry=boxes[1:], crs=CRS).to_file(folder / "zones.gpkg")
    shown = {"cell": 100, "exceed": 50, "since": "2020-01-15", "simulation": {"realisations": 20}}
    shown |= {"mask": str(folder / "mask.gpkg"), "zones": str(folder / "zones.gpkg")}
    settings = resolve(ONE_RECIPE, {"reading": {"crs": CRS}, "map": shown, "store": str(folder / "store")})
    request = Request([str(folder / "wells.csv")], str(folder / "out"), settings, direct=True)
    request.plan_map()(request.runner)
    return folder / "out"


def site(page, name):
    return page.evaluate_handle("(name) => explorer.sites.markers[explorer.shown.sites.name.indexOf(name)]._path", name)


@WIDTHS
def test_the_first_screen_answers_the_three_questions(wells, visit, width):
    page, run = visit(wells / "report.html", width=width), json.loads((wells / "run.json").read_text())
    assert "nitrate (mg/L)" in page.inner_text("h1") and "on 2020-08-12" in page.inner_text("#about")
    assert "to be used with care" in page.inner_text("#verdict") and "W2" in page.inner_text("#verdict")
    limit, change = page.locator(".answer").all_inner_texts()
    assert "Is it over 50 mg/L?" in limit and "W2 with 900 mg/L (suspect)" in limit and f"{HOSTILE} with " in limit
    assert re.search(r"Likely over it: [\d.]+ km² \(\d+% of the map\)\. Show on the map", limit)
    assert re.search(r"Rose: [\d.]+ km²", change) and "Cannot tell: " in limit
    assert "Too short to tell a trend from a season: 70 sites" in change and "rising" not in change
    assert "Joined since then: 1 site. W3" in change and "Left, or not read since then: 1 site. W4" in change
    assert (run["joined"], run["left"]) == ({"count": 1, "sites": ["W3"]}, {"count": 1, "sites": ["W4"]})
    assert page.locator(".answer").first.bounding_box()["y"] < 844 / 2
    assert not page.locator("#evidence details[open]").count()
    assert run["inputs"][0]["sha256"] in page.text_content("#inputs")

    truly_over = (20 + plume(lattice(200), 60, PEAK) > 50).mean() * 100e6
    likely, uncertain = run["areas"]["exceed_50"].values()
    assert 0.6 * truly_over < likely < 1.4 * truly_over < 1.4 * (likely + uncertain)


@WIDTHS
def test_layers_switch_and_a_click_on_a_site_shows_its_history(wells, visit, width):
    page = visit(wells / "report.html", width=width)
    assert any(label.endswith(" to 50") for label in legend(page))
    assert page.locator(".site").count() == 70
    assert page.locator(".site.censored").count() == page.locator("#map .suspect").count() == 1
    assert site(page, HOSTILE).get_attribute("fill") != site(page, "W1").get_attribute("fill")

    page.mouse.click(*centre(site(page, HOSTILE)))
    popup = page.locator("#readout")
    assert popup.locator(".site-card b").inner_text() == HOSTILE and "It is over 50 mg/L" in popup.inner_text()
    limit, *depths = popup.locator(".limit, .reading").evaluate_all("(all) => all.map((each) => each.getBBox().y)")
    assert len(depths) == 8 and depths[0] > limit > depths[-1]
    page.get_by_label("Clear the mark").click()

    titles = page.locator("#layers label").all_inner_texts()
    assert titles[:5] == [
        "Prediction",
        "Error",
        "Chance over 50",
        "Change, 2020-01-15 to 2020-08-12",
        "Chance of a rise",
    ]
    assert "Clusters" not in titles
    for title in titles:
        page.get_by_label(title, exact=True).check()
        assert title in page.inner_text("#legend")
    page.get_by_label("Chance over 50").check()
    assert read_at(page, pixel_of(page, *lonlat(PEAK)), "Chance over 50") > 95
    assert read_at(page, pixel_of(page, *lonlat((60, 10))), "Chance over 50") < 5
    page.get_by_label(titles[3]).check()
    assert read_at(page, pixel_of(page, *lonlat(PEAK)), "Change") == pytest.approx(60, abs=6)

    page.get_by_label("Sites").uncheck()
    page.mouse.click(*pixel_of(page, *lonlat((30, 20))))
    assert page.inner_text(".zone-card").startswith(f"{HOSTILE}: Mean ")
    assert page.locator(".outline").count() == 2
    page.get_by_label("Mask").uncheck()
    assert page.locator(".outline").count() == 1


@WIDTHS
def test_a_planted_value_is_under_the_pointer_at_its_place(krigeflow, save, visit, width):
    def planted(places):
        return 100 + 2 * places[..., 0] + 7 * places[..., 1]

    survey = save(ORIGIN + METRES * lattice(15), planted(lattice(15)))
    done = krigeflow("map", survey, "--crs", CRS, "--cell", 25, settings=PLAIN | {"trend_degree": 1})
    page = visit(done.folder / "report.html", width=width)
    page.get_by_label("Sites").uncheck()
    for place in np.array([[10, 85], [90, 12], [52, 47]]):
        page.evaluate("(at) => { explorer.map.setView(at, 14, { animate: false }) }", lonlat(place + 1)[::-1])
        pixel = pixel_of(page, *lonlat(place))
        assert read_at(page, pixel) == pytest.approx(planted(place), abs=2)
        low = 100 * (planted(place) // 100)
        assert colour_at(page, pixel) == legend(page)[f"{low} to {low + 100}"]
    bar = page.locator(".leaflet-control-scale-line")
    east = np.subtract(pixel_of(page, *lonlat((53, 47))), pixel)
    assert bar.inner_text() == "200 m" and bar.bounding_box()["width"] == pytest.approx(2 * np.hypot(*east), abs=7)


def test_a_survey_with_no_crs_has_a_map_but_no_street_map(krigeflow, save, visit):
    coords = scattered(40, side=5000).round()
    done = krigeflow("map", save(coords, values := waves(coords / 50)), "--below", 8, settings=PLAIN)
    page = visit(done.folder / "report.html")
    assert not page.get_by_label("Street map").count()
    assert "units" in page.inner_text(".leaflet-control-scale-line") and "square map units" in page.inner_text(
        ".answer"
    )
    assert f"Measured under it: {(values < 8).sum()} sites" in page.inner_text(".answer")
    pixel = centre(site(page, "({:.0f}, {:.0f})".format(*coords[0])))
    assert read_at(page, pixel) == pytest.approx(values[0], abs=0.5)
    assert position(page) == pytest.approx(coords[0], abs=25)


def test_readings_too_coarse_for_the_limit_give_no_area(krigeflow, save, visit):
    done = krigeflow("map", save(scattered(30), "<0.5"), "--exceed", 0.1, "--cell", 5)
    answer = visit(done.folder / "report.html").inner_text(".answer")
    assert "the map cannot tell" in answer and "Likely over" not in answer
    assert "Do not rely on the map's probabilities" in done.err


def test_the_street_map_is_asked_for_only_when_it_is_switched_on(wells, visit):
    page, tile = visit(wells / "report.html"), io.BytesIO()
    Image.new("RGB", (256, 256)).save(tile, "png")
    page.route("https://*/**", lambda route: route.fulfill(body=tile.getvalue(), content_type="image/png"))
    assert not page.requests
    page.get_by_label("Street map").check()
    page.wait_for_selector(".leaflet-tile-loaded")
    assert "OpenStreetMap contributors" in page.inner_text(".leaflet-control-attribution")
    page.get_by_label("Street map").uncheck()
    assert page.requests and all(url.startswith("https://tile.openstreetmap.org/") for url in page.requests)
    page.requests.clear()


@WIDTHS
def test_static_maps_stand_in_without_scripts(wells, visit, width):
    page = visit(wells / "report.html", width=width, scripts=False)
    assert page.locator("#explorer").is_hidden() and "Chance over 50" in page.inner_text("#still")
    first = page.locator("#still figure").first
    picture = Image.open(io.BytesIO(first.screenshot())).convert("RGB")
    box = first.bounding_box()

    def colour_in(part, across=0.5, down=0.5):
        own = part.bounding_box()
        x, y = own["x"] - box["x"] + across * own["width"], own["y"] - box["y"] + down * own["height"]
        return picture.getpixel((x, y))

    colours, image = [colour_in(each) for each in first.locator(".legend i").all()], first.locator("img")
    lowest_over = [label.startswith("50 to") for label in first.locator(".legend li").all_inner_texts()].index(True)
    assert colours.index(colour_in(image, 0.7, 0.97)) < lowest_over <= colours.index(colour_in(image, 0.25, 0.3))


def test_a_print_has_the_static_maps_and_the_evidence(wells, visit):
    page = visit(wells / "report.html")
    assert page.locator("#still").is_hidden()
    page.emulate_media(media="print")
    assert page.locator("#explorer").is_hidden() and page.locator("#still").is_visible()
    images = page.locator("#still img, #evidence img").count()
    assert len(re.findall(rb"/Subtype /Image", page.pdf())) >= images >= 9


def test_meuse_is_small_enough_to_mail_and_its_stac_item_is_valid(krigeflow, visit):
    table = pd.read_csv(DATA / "meuse.csv")
    table[["x", "y", "zinc"]].rename(columns={"zinc": (name := HOSTILE + " $\\bad{$")}).to_csv("a.csv", index=False)
    flags = ["--crs", 28992, "--exceed", 500, "--mask", DATA / "meuse-outline.geojson"]
    done = krigeflow("map", "a.csv", *flags, settings=FEW_CHOICES | {"clusters": 2})
    page = visit(done.folder / "report.html", width=390)
    assert name in page.inner_text("h1") and (done.folder / "report.html").stat().st_size < 3e6
    page.get_by_label("Clusters").check()
    assert list(legend(page)) == ["cluster 1", "cluster 2"] and page.locator("#trend img").count() == 1
    item = pystac.Item.from_dict(json.loads((done.folder / "item.json").read_text()))
    assert item.validate() and item.assets.keys() == done.run["files"].keys() - {"item.json"}
    assert item.bbox == pytest.approx([5.72, 50.955, 5.766, 50.993], abs=0.005)


def test_a_million_points_are_thinned_and_the_page_says_so(krigeflow, visit):
    """The values are noisy, since a smooth map would take little room."""
    rng, coords = np.random.default_rng(0), scattered(1_000_000, side=100_000)
    values = waves(coords / 1000) + np.sin(coords[:, 0] / 70) + rng.normal(0, 0.5, len(coords))
    pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], "value": values}).to_parquet("dense.parquet")
    settings = PLAIN | {"kriging.neighbours": 8, "validation.folds": 2}
    done = krigeflow("map", "dense.parquet", "--cell", 100, "--exceed", 9, "--exceed", 12, settings=settings)
    assert done.run and (done.folder / "report.html").stat().st_size < 10e6
    page = visit(done.folder / "report.html")
    assert "of the 1,000,000 sites are drawn" in (notes := page.inner_text("#map-notes")) and "2 × 2 cells" in notes
    assert f"{(values > 12).sum():,} sites" in page.locator(".answer").last.inner_text()
    assert not page.locator("#trend").count()
