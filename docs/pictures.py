"""Takes the manual's pictures in Chromium. Run `make demo-monitor` first."""

import json
import shutil
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).resolve().parent
MAPS = DOCS.parent / "out/monitor/maps"
STATION = "DEBY013"


def save(page: Page, name: str, selector: str | None = None) -> None:
    page.wait_for_timeout(1000)  # for the map to settle
    (page.locator(selector) if selector else page).screenshot(path=DOCS / f"pictures/{name}.png")


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        page.goto((MAPS / "index.html").as_uri())
        save(page, "region")
        page.get_by_label("Chance over 50").check()
        save(page, "chance", "#explorer")
        run = json.loads((MAPS / "latest.json").read_text())["run"]
        page.goto(f"{(MAPS / run / 'report.html').as_uri()}#site={STATION}")
        save(page, "report")


if __name__ == "__main__":
    main()
