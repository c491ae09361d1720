"""Takes the manual's picture of the newest run in Prefect's UI: `graph_picture.py http://127.0.0.1:4200`."""

import io
import shutil
import sys
from pathlib import Path

import httpx
from PIL import Image, ImageChops
from playwright.sync_api import sync_playwright

WIDTH, STRIPS = 1500, 3  # the graph is long, so it is cut into strips that stand under each other
MARGIN, OVERLAP = 12, 140


def screenshot(ui: str) -> Image.Image:
    newest = {"sort": "START_TIME_DESC", "flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
    run = httpx.post(f"{ui}/api/flow_runs/filter", json=newest, trust_env=False).json()[0]["id"]
    with sync_playwright() as playwright:
        flags = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": STRIPS * WIDTH, "height": 1800})
        page.add_init_script("""localStorage.setItem("color-scheme", '"light"')""")
        page.goto(f"{ui}/runs/flow-run/{run}")
        page.get_by_role("button", name="Skip").click()
        page.get_by_title("Toggle fullscreen").click()
        page.get_by_label("Run Graph Options").click()
        page.get_by_text("Dependency grid").click()
        page.get_by_label("Run Graph Options").click()
        page.wait_for_timeout(3000)
        page.get_by_title("Recenter graph").click()
        page.wait_for_timeout(5000)
        return Image.open(io.BytesIO(page.screenshot())).convert("RGB").crop((0, 60, STRIPS * WIDTH, 1680))


def drawn(image: Image.Image) -> tuple[int, int, int, int]:
    left, top, right, bottom = ImageChops.difference(image, Image.new("RGB", image.size, "white")).getbbox()
    return max(left - MARGIN, 0), max(top - MARGIN, 0), right + MARGIN, bottom + MARGIN


def main() -> None:
    whole = screenshot(sys.argv[1])
    left, _, right, _ = drawn(whole)
    step = (right - left - OVERLAP) // STRIPS
    width = step + OVERLAP
    strips = [whole.crop((left + n * step, 0, left + n * step + width, whole.height)) for n in range(STRIPS)]
    strips = [strip.crop((0, drawn(strip)[1], width, drawn(strip)[3])) for strip in strips]
    picture, top = Image.new("RGB", (width, sum(strip.height + 2 for strip in strips) - 2), "grey"), 0
    for strip in strips:
        picture.paste(strip, (0, top))
        top += strip.height + 2
    picture.quantize(64).save(Path(__file__).with_name("pictures") / "graph.png", optimize=True)


if __name__ == "__main__":
    main()
