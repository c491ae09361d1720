"""Pages in a real Chromium, and what a reader sees and does there."""

import io
import os
import re
import shutil
from contextlib import contextmanager

import pytest
import rasterio
from PIL import Image
from playwright.sync_api import sync_playwright
from pyproj import Transformer

HOSTILE = "</script><img src=x onerror=alert(1)>"
WIDTHS = pytest.mark.parametrize("width", [390, 1280])

_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"]
_FLAGS += ["--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@contextmanager
def chromium():
    if not shutil.which("chromium") and not os.environ.get("CI"):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)


@contextmanager
def opened(browser, path, width=1280, scripts=True, has_map=True, touch=False):
    """`path` is a file's, or the address of a page on a server of the test's own."""
    is_file, size = not isinstance(path, str), {"width": width, "height": 844}
    context = browser.new_context(
        viewport=size, offline=is_file, java_script_enabled=scripts, has_touch=touch, is_mobile=touch
    )
    page, faults = context.new_page(), []
    page.requests = []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or page.requests.append(request.url))
    try:
        page.goto(path.as_uri() if is_file else path)
        if scripts and has_map:
            page.wait_for_selector("#classes li")
        yield page
        page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not page.locator("img[src=x]").count()
        assert not faults and not page.requests
    finally:
        context.close()


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def pixel_of(page, lon, lat):
    """Where Leaflet, and so a street map, has a place."""
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map").bounding_box()
    page.evaluate("(place) => { explorer.map.panInside(place, { padding: [60, 60], animate: false }) }", [lat, lon])
    point = page.evaluate("(place) => explorer.map.latLngToContainerPoint(place)", [lat, lon])
    return box["x"] + 1 + point["x"], box["y"] + 1 + point["y"]


def read_at(page, pixel, layer="Prediction"):
    page.mouse.move(*pixel)
    return figure(page, layer)


def figure(page, layer):
    """The number that the readout gives for a layer."""
    return float(re.search(rf"(?m)^{layer}(?:.*:)? (?:under |over )?([-+]?[\d.]*\d)", page.inner_text("#readout"))[1])


def interval(page):
    return tuple(map(float, re.search(r"95% interval of (\S+) to (-?[\d.]*\d)", page.inner_text("#readout")).groups()))


def position(page):
    """Of the readout's place, in the map's CRS."""
    return tuple(map(float, re.search(r"The map at (\S+), (\S+)", page.inner_text("#readout")).groups()))


def cell(page, path, band=1):
    """A raster's value at the readout's place. That is rounded, so the place itself comes from Leaflet."""
    place = page.evaluate("explorer.cursor.place.latlng")
    with rasterio.open(path) as raster:
        at = Transformer.from_crs(4326, raster.crs, always_xy=True).transform(place["lng"], place["lat"])
        assert position(page) == pytest.approx(at, abs=raster.res[0] / 2)
        return float(next(raster.sample([at], band))[0])


def mark_a_cell(page, path, x, y):
    """Clicks the centre of the cell of a raster that holds a place."""
    with rasterio.open(path) as raster:
        lonlat = Transformer.from_crs(raster.crs, 4326, always_xy=True).transform(*raster.xy(*raster.index(x, y)))
    page.get_by_label("Sites", exact=True).uncheck()
    page.mouse.click(*pixel_of(page, *lonlat))


def colour_at(page, pixel):
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB").getpixel(tuple(map(round, pixel)))


def legend(page):
    """Each class's colour, by its label."""
    found = page.eval_on_selector_all(
        "#classes li", "(all) => all.map((li) => [li.innerText, li.firstChild.style.background])"
    )
    return {label: tuple(map(int, re.findall(r"\d+", colour))) for label, colour in found}
