"""A region that maps a statistic."""

import json

import pandas as pd
import pytest
from programmes import daily
from regions import published, write_region

from krigeflow.pipeline.region_run import RegionRun
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.alerts.status import Status
from krigeflow.region.description import read_regions
from krigeflow.region.planning import for_statistics

COUNT = {"cell": 10_000, "statistic": "times-over", "exceed": 30, "allowed_times": 20}


def taken_in(folder, combine, **files):
    path = write_region(folder, settings={"clusters": 1, "map": COUNT}, combine=combine, settle_seconds=0.01)
    for name, table in files.items():
        table.to_csv(folder / f"inbox/{name}.csv", index=False)
    run = RegionRun(region := read_regions([str(path)])[0], CachedRunner(region.resolved()))
    assert run.take_in()
    return run


def test_each_calendar_year_has_its_map_which_late_results_reach(tmp_path, visit):
    table, out = daily("2023-11-01", 61 + 366 + 40), tmp_path / "maps"
    is_late = table.date.between("2024-12-20", "2024-12-31")

    def finished(year):
        return json.loads((out / f"years/{year}/run.json").read_text())

    def check(year, rows):
        rows = rows[rows.date.str.startswith(str(year))]
        expected = (rows.pm10 > 30).groupby(rows.site).sum().to_dict()
        assert pd.read_csv(out / f"years/{year}/sites.csv", index_col="site").value.to_dict() == expected
        return expected

    taken_in(tmp_path, "year", first=table[~is_late]).perform()
    first, before = finished(2023), check(2024, table[~is_late])
    assert "not the whole of 2023" in " ".join(first["warnings"]) and first["grid"] == finished(2025)["grid"]
    over = {site for site, days in check(2025, table).items() if days > 20}
    told = [each for each in Status.read(str(out)).told if each.kind == "figure" and " in 2025 " in each.text]
    assert over and {each.subject for each in told} == over and "over the limit of 20 days" in told[0].text

    taken_in(tmp_path, "year", late=table[is_late]).perform()
    assert check(2024, table) != before and finished(2023) == first
    assert published(out)["survey"]["period"] == ["2025-01-01", "2025-02-09"]
    page = visit(out / "index.html")
    page.locator("#years").get_by_role("link", name="2024").click()
    assert "2024-01-01 to 2024-12-31" in page.inner_text("#about")


@pytest.mark.parametrize(("combine", "days"), [("latest", 20), ("history", 20), ("all", 20), ("7d", 7)])
def test_a_statistic_is_of_the_periods_corrected_readings(tmp_path, combine, days):
    table = daily("2025-01-01", 20)
    run = taken_in(tmp_path, combine, first=table.assign(pm10=500), second=table)
    (shown,) = for_statistics(run.review.now, run.region.resolved()).shown.values()
    assert sorted(shown.values) == sorted(table.pm10[-25 * days :]) and "mean" not in " ".join(shown.warnings)
