"""Takes the manual's pictures in Chromium. Run `make demo-monitor demo-plume` first, or name one of them."""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).resolve().parent
MAPS = DOCS.parent / "out/monitor/maps"
PLUME = DOCS.parent / "out/plume"
STATION = "DEBY013"


def save(page: Page, name: str, selector: str | None = None) -> None:
    page.wait_for_timeout(1000)  # for the map to settle
    (page.locator(selector) if selector else page).screenshot(path=DOCS / f"pictures/{name}.png")


def of_the_monitor(page: Page) -> None:
    page.goto((MAPS / "index.html").as_uri())
    save(page, "region")
    page.get_by_label("Chance over 50").check()
    page.add_style_tag(content="#explorer { min-height: 0 !important }")
    save(page, "chance", "#explorer")
    run = json.loads((MAPS / "latest.json").read_text())["run"]
    page.goto(f"{(MAPS / run / 'report.html').as_uri()}#site={STATION}")
    save(page, "report")


def of_the_plume(page: Page) -> None:
    page.goto((PLUME / "maps/benzene/report.html").as_uri())
    save(page, "plume-answer", ".answer:has-text('The plume')")
    save(page, "plume-history", ".plume .figures")
    shutil.copy(PLUME / "maps/benzene/median.png", DOCS / "pictures/plume-map.png")
    page.goto((PLUME / "advice/report.html").as_uri())
    save(page, "plume-advice", ".halves")


def main() -> None:
    demos = {"demo-monitor": of_the_monitor, "demo-plume": of_the_plume}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in sys.argv[1:] or demos:
            demos[name](browser.new_page(viewport={"width": 1280, "height": 900}, offline=True))


if __name__ == "__main__":
    main()
