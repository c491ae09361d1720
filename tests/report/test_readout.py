"""Reading a place off Meuse's map, by mouse, by keyboard and by touch."""

from urllib.parse import unquote, urlparse

import numpy as np
import pandas as pd
import pytest
import rasterio
from browser import cell, centre, colour_at, figure, interval, legend, mark_a_cell, pixel_of, position
from fields import DATA, FEW_CHOICES
from pyproj import Transformer

from krigeflow.pipeline.request import Request
from krigeflow.settings.run import resolve

CLEAN, DOUBTFUL = (180_300, 331_300), (179_000, 330_200)


@pytest.fixture(scope="module")
def meuse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meuse")
    shown = {
        "exceed": [500, 1000],
        "quantiles": [0.025, 0.975],
        "cell": 60,
        "mask": str(DATA / "meuse-outline.geojson"),
    }
    settings = {"reading": {"crs": "EPSG:28992", "value": "zinc"}, "map": shown, "store": str(folder / "store")}
    request = Request([str(DATA / "meuse.csv")], str(folder / "out"), resolve(FEW_CHOICES, settings), direct=True)
    request.plan_map()(request.runner)
    return folder / "out"


def read(path):
    with rasterio.open(path) as raster:
        return raster.read(1)


def assert_the_rasters_figures(page, folder):
    assert figure(page, "Prediction") == pytest.approx(cell(page, folder / "prediction.tif"), abs=1.5)
    ends = [cell(page, folder / f"quantile_{level}.tif") for level in (0.025, 0.975)]
    assert interval(page) == pytest.approx(ends, abs=2) and ends[0] > 0
    for limit in (500, 1000):
        chance = cell(page, folder / f"exceed_{limit}.tif")
        assert figure(page, f"Chance over {limit}") == pytest.approx(100 * chance, abs=1)
        call = (
            "it is likely over" if chance > 0.7 else "we cannot tell" if chance > 0.1 else "it is unlikely to be over"
        )
        assert call in page.locator("#readout p", has_text=f"Chance over {limit}").inner_text()


def focused(page):
    return page.evaluate("document.activeElement.id || document.activeElement.getAttribute('aria-label')")


def test_the_interval_is_the_models_own(meuse):
    for end, level in (("lower95", 0.025), ("upper95", 0.975)):
        np.testing.assert_allclose(read(meuse / f"{end}.tif"), read(meuse / f"quantile_{level}.tif"), rtol=1e-6)


@pytest.mark.parametrize("place", [CLEAN, DOUBTFUL])
def test_a_click_answers_on_every_layer_and_stays_marked(meuse, visit, place):
    page = visit(meuse / "report.html")
    mark_a_cell(page, meuse / "std.tif", *place)
    marked = centre(page.locator(".mark"))
    page.mouse.move(marked[0] + 50, marked[1])
    for layer in page.locator("#layers input").all():
        layer.check()
        assert_the_rasters_figures(page, meuse)
    page.get_by_label("Error").check()
    assert figure(page, "Error") == pytest.approx(cell(page, meuse / "std.tif"), abs=1)
    assert position(page) == pytest.approx(place, abs=40) and page.locator(".mark").is_visible()


def test_the_keyboard_reads_the_map_and_its_sites(meuse, visit):
    page, sites = visit(meuse / "report.html"), pd.read_csv(meuse / "sites.csv")
    press = page.keyboard.press
    press("Tab"), press("Enter"), press("ArrowDown")
    start = position(page)
    press("Shift+ArrowDown"), press("ArrowRight")
    east, north = np.subtract(position(page), start)
    assert focused(page) == "map" and north == pytest.approx(-6 * east, rel=0.1) and east > 0
    assert_the_rasters_figures(page, meuse)
    nearest = sites.site[np.hypot(*(sites[["x", "y"]].to_numpy() - position(page)).T).argmin()]
    press("Enter")
    assert page.inner_text(".site-card b") == nearest
    for key in ["+"] * 3 + ["Shift+ArrowUp"] * 8:
        press(key)
    mark, frame = page.locator(".mark").bounding_box(), page.locator("#map").bounding_box()
    assert frame["y"] + 30 < mark["y"] < frame["y"] + frame["height"]

    stops = [press("Tab") or focused(page) for _ in range(4)]
    assert stops == ["Zoom in", "Zoom out", "The whole map", "step-sites"]
    visited = [press(key) or page.inner_text(".site-card b") for key in ("ArrowRight", "ArrowDown", "ArrowLeft")]
    assert visited[0] == visited[2] != visited[1] and set(visited) <= set(sites.site)
    press("Tab")
    assert focused(page) == "unmark"
    press("Escape")
    assert focused(page) == "map" and not page.locator(".mark, .site-card").count()


def test_a_finger_scrolls_the_page_and_two_move_the_map(meuse, visit):
    page = visit(meuse / "report.html", width=390, touch=True)
    screen = page.context.new_cdp_session(page)

    def swipe(*offsets):
        x, y = centre(page.locator("#map"))
        before = page.evaluate("[scrollY, explorer.map.getCenter().lat]")
        for step, kind in enumerate(["touchStart", *["touchMove"] * 8]):
            fingers = [{"x": x + offset, "y": y - 12 * step, "id": n} for n, offset in enumerate(offsets)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        page.wait_for_timeout(200)  # a finger that rests starts no fling
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_timeout(500)
        return np.subtract(page.evaluate("[scrollY, explorer.map.getCenter().lat]"), before)

    scrolled, moved = swipe(0)
    assert scrolled > 50 and moved == 0
    scrolled, moved = swipe(-40, 40)
    assert scrolled == 0 and moved < -0.005


def test_most_taps_give_the_ground_and_one_on_a_site_gives_the_site(meuse, visit):
    page, sites = visit(meuse / "report.html", width=390, touch=True), pd.read_csv(meuse / "sites.csv")
    lonlat, on_sites = Transformer.from_crs(28992, 4326, always_xy=True).transform, []
    with rasterio.open(meuse / "std.tif") as raster:
        places = [raster.xy(*each) for each in np.argwhere(np.isfinite(raster.read(1)))[::67]]
    for place in places:
        page.touchscreen.tap(*pixel_of(page, *lonlat(*place)))
        page.wait_for_timeout(400)  # or the next would make it a double tap, which zooms
        on_sites.append(page.locator(".site-card").count())
        assert position(page) == pytest.approx(place, abs=70)
    assert np.mean(on_sites) < 0.4
    page.touchscreen.tap(*pixel_of(page, *lonlat(sites.x[100], sites.y[100])))
    assert page.inner_text(".site-card b") == sites.site[100]
    readout = page.locator("#readout").bounding_box()
    assert readout["y"] + readout["height"] <= 844
    assert_the_rasters_figures(page, meuse)


def test_a_card_points_at_its_area_and_its_sites(meuse, visit):
    page, sites = visit(meuse / "report.html"), pd.read_csv(meuse / "sites.csv")
    for name in ("Sites", "Labels", "Contours"):
        page.get_by_label(name, exact=True).uncheck()
    page.get_by_label("Likely over it: show on the map").first.click()
    assert page.get_by_label("Chance over 500").is_checked()
    assert page.locator("#classes li:not(.faint)").all_inner_texts() == ["70 to 90%", "over 90%"]
    chances, lonlat = read(meuse / "exceed_500.tif"), Transformer.from_crs(28992, 4326, always_xy=True).transform
    with rasterio.open(meuse / "exceed_500.tif") as raster:
        high, low = (
            raster.xy(*np.unravel_index(pick(chances), chances.shape)) for pick in (np.nanargmax, np.nanargmin)
        )
    assert colour_at(page, pixel_of(page, *lonlat(*high))) == legend(page)["over 90%"]
    assert colour_at(page, pixel := pixel_of(page, *lonlat(*low))) != legend(page)["up to 10%"]
    page.keyboard.press("Escape")
    assert colour_at(page, pixel) == legend(page)["up to 10%"]

    links = page.locator(".line", has_text="Measured over it").first.locator("a")
    assert set(links.all_text_contents()) == set(sites.site[sites.value > 500])
    links.first.click()
    assert position(page) == pytest.approx(sites[["x", "y"]].to_numpy()[sites.value.argmax()], abs=1)


def test_the_report_links_to_every_raster_and_table(meuse, visit):
    page = visit(meuse / "report.html")
    links = page.locator("#downloads a").evaluate_all("(all) => all.map((each) => each.href)")
    files = {str(path) for path in meuse.iterdir() if path.suffix in (".tif", ".csv", ".gpkg") or path.stem == "run"}
    assert {unquote(urlparse(link).path) for link in links} == files and not page.locator("#back").count()
