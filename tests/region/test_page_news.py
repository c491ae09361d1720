"""What a region's page tells of its runs: what changed, its messages, its files, and the way there and back."""

from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from browser import cell, figure, mark_a_cell
from regions import SITES, Operated, published, wells

from krigeflow.region.alerts.status import update_status
from krigeflow.region.reasons import failure_of_a_run
from krigeflow.report.long_lists import shortened

OVER = [f"W{number}" for number in range(10, 18)]


def with_values(date, factor=1.0, **values):
    table = wells(date, factor)
    return table.assign(nitrate=table.well.map(values).fillna(table.nitrate))


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """W07 clears and W03 is back. The last delivery has two days: a rise, then a smaller fall."""
    shown = {"cell": 50, "exceed": 50, "bounds": [179_000, 330_000, 181_000, 331_000], "reach": 2000}
    region = Operated(tmp_path_factory.mktemp("news"), {"store": "store", "map": shown}, publish="always")
    region.after(first=pd.concat([with_values("2025-03-01", W03=55), with_values("2025-03-02")]))
    region.first = published(region.out)["folder"]
    days = [
        with_values("2025-03-03", 1.5, W03=45),
        with_values("2025-03-04", 1.25, W03=56, W07=30, **dict.fromkeys(OVER, 52)),
    ]
    region.told = region.after(second=pd.concat(days), notes="no\ntable")
    return region


def test_the_page_opens_with_what_changed_and_has_all_that_the_message_cut(region, visit):
    page = visit(region.out / "index.html")
    changes = page.locator("#answers > section").first.inner_text()
    assert "Added: second.csv" in changes and "at 9 sites, against 1 in the last run" in changes
    assert "is back over the limit of 50 at W03." in changes and "ceased to be over the limit of 50 at W07." in changes
    assert set(page.locator("#changes li a").all_text_contents()) == {*OVER, "W03", "W07"}
    assert "and 3 more." in region.told and "W07 is no longer over" in region.told
    message, in_full = region.status.messages[-1], page.locator("#messages details").first.text_content()
    assert all(each in in_full for each in (*message.new, *message.cleared, *OVER))
    assert (
        page.locator("#status li").first.inner_text().startswith("A file was left out")
        and len(region.status.reasons) > 9
    )
    page.locator("#changes").get_by_role("link", name="W03").click()
    assert page.inner_text(".site-card").startswith("W03: Read 56")


def test_the_change_since_the_last_run_stands_beside_that_since_yesterday(region, visit):
    now = published(region.out)["folder"]
    for failure in (None, failure_of_a_run("a reason"), None):  # the later pages take it from the one before
        update_status(region.region, failure=failure)
        page = visit(region.out / "index.html")
        mark_a_cell(page, now / "prediction.tif", *SITES[1])
        page.get_by_label("Change, 2025-03-03 to 2025-03-04").check()
        assert 0 > figure(page, "Change") == pytest.approx(cell(page, now / "change.tif"), abs=0.1)
        page.get_by_label("Change since the last run, 2025-03-02 to 2025-03-04").check()
        rise = cell(page, now / "prediction.tif") - cell(page, region.first / "prediction.tif")
        assert 0 < figure(page, "Change since") == pytest.approx(rise, abs=0.1)


def test_an_earlier_run_keeps_the_mark_its_hatching_and_the_focus(region, visit):
    page = visit(region.out / "index.html")
    mark_a_cell(page, region.first / "prediction.tif", 180_500, 330_500)
    page.get_by_label("Error").check()
    page.evaluate("document.getElementById('play').click()")
    page.evaluate("document.getElementById('play').click()")
    assert "Earlier map" in page.inner_text("#run-label") and page.locator(".linework.extrapolation").count() == 1
    assert figure(page, "Error") == pytest.approx(cell(page, region.first / "std.tif"), rel=0.02)
    assert page.evaluate("document.activeElement.parentNode.textContent") == "Error"


def test_the_runs_and_their_files_are_linked_both_ways(region, visit):
    page, now = visit(region.out / "index.html"), published(region.out)["folder"]
    links = page.locator("#downloads a").evaluate_all("(all) => all.map((each) => each.href)")
    files = {Path(unquote(urlparse(link).path)) for link in links}
    assert {*now.glob("*.tif"), *now.glob("*.csv")} <= files <= set(now.iterdir())
    assert page.locator("#runs td").all_inner_texts() == [now.name, "current", region.first.name, "published"]
    page.get_by_role("link", name=region.first.name).click()
    for report in (page, visit(region.out / "latest/report.html")):
        report.get_by_role("link", name="The page of field").click()
        report.wait_for_url((region.out / "index.html").as_uri())


def test_on_a_phone_the_table_keeps_its_names_and_can_be_searched(region, visit):
    page = visit(region.out / "index.html", width=390, touch=True)
    names, name = page.locator("#sites td:first-child:visible"), page.locator("#sites td").first
    left = name.bounding_box()["x"]
    assert (
        page.locator("#sites").evaluate(
            "(table) => { table.parentNode.scrollLeft = 200; return table.parentNode.scrollLeft }"
        )
        == 200
    )
    assert name.bounding_box()["x"] == pytest.approx(left, abs=1)
    page.get_by_label("Search the sites").fill("w2")
    assert sorted(names.all_inner_texts()) == [f"W{number}" for number in range(20, 30)]


def test_a_long_list_is_cut_between_its_items():
    places = [f"({x}, 7)" for x in range(9)]
    assert shortened(f"At {', '.join(places)}.") == (f"At {', '.join(places[:5])} and 4 more.", ", ".join(places[5:]))
    assert shortened(f"At {', '.join(places)} and 1,000 more.")[0].endswith("and 1,004 more.")
    assert shortened("Added: a.csv, b.csv.") == ("Added: a.csv, b.csv.", "")
