"""Pages in a real Chromium, and what a reader sees and does there."""

import io
import os
import re
import shutil
from contextlib import contextmanager

import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

HOSTILE = "</script><img src=x onerror=alert(1)>"
WIDTHS = pytest.mark.parametrize("width", [390, 1280])

_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"]
_FLAGS += ["--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


@contextmanager
def chromium():
    if not shutil.which("chromium") and not os.environ.get("CI"):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)


@contextmanager
def opened(browser, path, width=1280, scripts=True, has_map=True):
    context = browser.new_context(viewport={"width": width, "height": 844}, offline=True, java_script_enabled=scripts)
    page, faults = context.new_page(), []
    page.requests = []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or page.requests.append(request.url))
    try:
        page.goto(path.as_uri())
        if scripts and has_map:
            page.wait_for_selector("#classes")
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
    return float(re.search(rf"{layer} (?:under |over )?(-?[\d.]+)", page.inner_text("#readout"))[1])


def colour_at(page, pixel):
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB").getpixel(tuple(map(round, pixel)))


def legend(page):
    """Each class's colour, by its label."""
    found = page.eval_on_selector_all(
        "#classes li", "(all) => all.map((li) => [li.innerText, li.firstChild.style.background])"
    )
    return {label: tuple(map(int, re.findall(r"\d+", colour))) for label, colour in found}
