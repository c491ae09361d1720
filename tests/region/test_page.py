"""A region's `index.html`, and that of several variables."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import rasterio
from browser import HOSTILE, WIDTHS, centre, legend, position, read_at
from regions import QUICK, SITES, published, run_once, survey_text, write_region

from krigeflow.region.alerts.status import update_status
from krigeflow.region.description import read_regions
from krigeflow.region.reasons import failure_of_a_run
from krigeflow.report.explorer.map_data import unpack

SETTINGS = {"clusters": 1, "store": "store", "map": {"cell": 25, "exceed": 20}}
LEVELS = (-4, 0, 4, 8, 12)  # added to values from 5 to 15


def region_in(folder, settings=SETTINGS, **keys):
    return read_regions(
        [str(write_region(folder, "field", settings, settle_seconds=0.05, combine="latest", publish="always", **keys))]
    )[0]


def deliver(region, month, level):
    lines = survey_text(level, date=f"2025-{month:02}-10").splitlines()
    names = ["site", HOSTILE, *(f"W{number}" for number in range(1, len(SITES)))]
    Path(region.surveys, f"{month}.csv").write_text("\n".join(map(",".join, zip(names, lines, strict=True))))
    return run_once(region).record.written()


@pytest.fixture(scope="module")
def rising(tmp_path_factory):
    region = region_in(folder := tmp_path_factory.mktemp("rising"), keep_runs=3)
    return folder / "maps", [deliver(region, month, level) for month, level in enumerate(LEVELS, 1)]


@WIDTHS
def test_the_page_has_the_status_and_a_slider_through_the_kept_runs(rising, visit, width):
    page = visit(rising[0] / "index.html", width=width)
    assert "needs attention" in page.inner_text("#status") and "over the limit of 20" in page.inner_text("#status")
    assert page.locator("#areas img").count() == 1 and page.get_attribute("#run", "max") == "2"
    assert "past" in page.get_attribute(".variable", "class") and "Cannot tell: " in page.inner_text(".variable")
    found, classes = [], legend(page)
    for month in (5, 4, 3):
        assert f"2025-0{month}-10" in page.inner_text("#run-label") and legend(page) == classes
        found.append(read_at(page, centre(page.locator("#map"))))
        page.press("#run", "ArrowLeft")
    assert [found[0] - found[1], found[1] - found[2]] == pytest.approx([4, 4], abs=0.3)


@WIDTHS
def test_the_table_sorts_and_leads_to_a_sites_history(rising, visit, width):
    page, sites = (
        visit(rising[0] / "index.html", width=width),
        pd.read_csv(published(rising[0])["folder"] / "sites.csv"),
    )
    assert page.locator("#sites .yes").count() == (sites.value > 20).sum() and "too short" in page.inner_text("#sites")
    for rises in (True, False):
        page.get_by_role("button", name="Reading").click()
        readings = list(map(float, page.locator("#sites td:nth-child(2)").all_inner_texts()))
        assert readings == sorted(sites.value, reverse=not rises)
    page.locator("#sites").get_by_role("link", name=HOSTILE).click()
    assert page.inner_text(".site-card b") == HOSTILE
    page.get_by_role("link", name="Its history, in the report").click()
    assert page.inner_text("#readout:has(svg) .site-card b") == HOSTILE
    assert page.locator("#readout .reading").count() == len(LEVELS)


def test_the_classes_and_the_areas_outlast_the_runs(rising):
    out, records = rising
    assert all(record["classes"] == records[0]["classes"] for record in records)
    areas = pd.read_csv(out / "areas.csv")
    assert areas.date.tolist() == [f"2025-0{month}-10" for month in (1, 2, 3, 4, 5)]
    assert areas.likely[:3].tolist() == [0, 0, 0] and 0 < areas.likely[3] < areas.likely[4] < areas.mapped[4]


def test_a_page_takes_the_earlier_maps_from_the_one_before_and_loses_nothing(rising, tmp_path):
    shutil.copytree(rising[0], tmp_path / "maps")
    region, path = region_in(tmp_path, keep_runs=3), tmp_path / "maps/index.html"
    carried = unpack(path.read_text("utf-8"))
    path.write_text('<script id="data">damaged</script>')
    update_status(region, failure=failure_of_a_run("a reason"))
    assert unpack(path.read_text("utf-8")) == carried and len(carried[0]["runs"]) == 3


def test_another_limit_gets_other_classes(tmp_path):
    first = deliver(region_in(tmp_path), 1, 0)["classes"]["prediction"]
    second = deliver(region_in(tmp_path, SETTINGS | {"map": {"cell": 25, "exceed": 12.3}}), 2, 0)["classes"][
        "prediction"
    ]
    assert 20 in first and 12.3 in second


def test_a_region_that_outgrows_its_classes_is_warned(tmp_path):
    records = [deliver(region_in(tmp_path), month, level) for month, level in ((1, 0), (2, 500))]
    assert ["give new breaks in map.classes" in " ".join(each["warnings"]) for each in records] == [False, True]


def test_the_page_follows_the_status_and_tells_of_damage(tmp_path, visit):
    region, path = region_in(tmp_path), tmp_path / "maps/index.html"
    update_status(region)
    assert "There is no map yet" in visit(path, has_map=False).inner_text("#status")
    deliver(region, 1, 0)
    first = published(path.parent)["folder"]
    (first / "prediction.tif").write_bytes(b"damaged")
    deliver(region, 2, 1)
    update_status(region, failure=failure_of_a_run(HOSTILE))
    page = visit(path)
    assert "failed" in page.inner_text("#status") and HOSTILE in page.inner_text("#status")
    assert "cannot be read" in page.inner_text("#warnings") and not page.locator("#run").count()

    current = published(path.parent)["folder"] / "prediction.tif"
    moved = current.rename(tmp_path / "moved.tif")
    assert update_status(region, failure=None).state == "attention"
    assert "cannot show the current map" in visit(path, has_map=False).inner_text("#status")
    moved.rename(current)
    assert update_status(region).state == "ok" and "Status: ok" in visit(path).inner_text("#status")


def test_a_region_of_the_first_release_gets_a_page_before_its_next_run(tmp_path, visit):
    shutil.copytree(Path(__file__).parents[1] / "compatibility/v1/region", tmp_path, dirs_exist_ok=True)
    record = next(tmp_path.glob("maps/runs/*/run.json"))
    run = json.loads(record.read_text())
    record.write_text(
        json.dumps(run | {"files": {"prediction.tif": run["files"]["prediction.tif"]}})
    )  # all that is kept
    assert update_status(read_regions([str(tmp_path / "region.yaml")])[0]).state == "ok"
    page = visit(tmp_path / "maps/index.html")
    value = read_at(page, centre(page.locator("#map")))
    assert "This run wrote no interval" in page.inner_text("#readout")
    with rasterio.open(record.with_name("prediction.tif")) as raster:
        assert value == pytest.approx(next(raster.sample([position(page)]))[0], abs=1)


@WIDTHS
def test_several_variables_get_the_same_page_without_the_history(krigeflow, visit, width):
    table = pd.DataFrame({"x": SITES[:, 0], "y": SITES[:, 1], "result": 10 + SITES[:, 0] % 1000 / 100})
    parts = [table.assign(analyte="iron"), table.assign(analyte=HOSTILE, result=100 * table.result)]
    pd.concat([*parts, table[:2].assign(analyte="rare", result=[1, 99])]).to_csv("lab.csv", index=False)
    done = krigeflow("map", "lab.csv", "--by", "analyte", "--value", "result", settings=QUICK | SETTINGS)
    page, found = visit(done.folder / "index.html", width=width), {}
    assert not page.locator("#run, #status, #areas").count() and "rare was skipped" in page.text_content("#warnings")
    for name in ("iron", HOSTILE):
        page.select_option("#variable", label=name)
        found[name] = read_at(page, centre(page.locator("#map")))
    assert found[HOSTILE] == pytest.approx(100 * found["iron"], rel=0.02)
    assert page.locator("#sites tr", has_text="rare").locator(".yes").count() == 1
    page.locator(".variable a", has_text=HOSTILE).click()
    assert page.inner_text("h1") == HOSTILE
