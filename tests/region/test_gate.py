"""A region publishes only what it can vouch for, and a person has the last word."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from regions import QUICK, SITES, Operated, published, rasters, wells

from krigeflow.errors import InputError
from krigeflow.region.alerts.status import overdue
from krigeflow.region.gate.factors import shifts
from krigeflow.survey.variables import ONLY

MONTHS = {f"month{month:02}": wells(f"2025-{month:02}-10") for month in range(5, 11)}
NOVEMBER = "2025-11-10"


@pytest.fixture(scope="module")
def october(tmp_path_factory):
    (region := Operated(tmp_path_factory.mktemp("october"))).after(**MONTHS)
    return region.folder


@pytest.fixture
def region(october, tmp_path):
    """Six rounds are published, and W07 is over the limit."""
    shutil.copytree(october, tmp_path, dirs_exist_ok=True)
    (path := tmp_path / "maps/status.json").write_text(path.read_text().replace(str(october), str(tmp_path)))
    return Operated(tmp_path)


def test_nitrate_as_n_is_held_and_clears_nothing_until_the_file_is_mended(region, visit):
    before = region.current
    told = region.after(november=wells(NOVEMBER, 1 / 4.43))
    assert "held" in told and "november.csv" in told and "lower by a factor of 4.4" in told
    assert (
        f"krigeflow publish REGION.yaml {region.last.name}" in told and "still stands: nitrate at W07 read 60" in told
    )
    assert "no longer" not in told and "ceased" not in told and "W07 read 60" in region.reasons
    assert (region.current, region.status.state) == (before, "attention")
    assert json.loads((region.out / "latest/run.json").read_text())["run"] == before
    page = visit(region.out / "index.html")
    page.locator("#runs tr", has_text="held").get_by_role("link").click()
    assert page.url.endswith(f"runs/{region.last.name}/report.html")
    assert not region.after() and len(list(region.out.glob("runs/*"))) == 2

    assert "no longer held" in region.after(november=wells(NOVEMBER))
    assert published(region.out)["date"] == NOVEMBER


def test_a_held_deliverys_exceedances_are_told_at_once_and_retracted_with_it(region):
    before = region.current
    told = region.after(november=wells(NOVEMBER, 1000))
    assert "higher by a factor of 1000" in told and "30 new readings are over" in told and "unconfirmed" in told
    told = region.after(november=None)
    assert "november.csv was withdrawn" in told and "29 readings that were past a limit are retracted" in told
    assert "no longer over" not in told and region.current == before and region.last.maps is None
    assert "unconfirmed" not in region.reasons and "W07 read 60 on 2025-10-10" in region.reasons


def test_a_person_lets_a_run_through_and_it_holds_no_later_one(region):
    region.after(november=wells(NOVEMBER, 0.2))
    told = region.publish(held := region.last.name, "the new treatment works")
    assert region.current == held and "W07 is no longer over" in told and "held" not in region.reasons
    entry = json.loads(max(region.folder.glob("maps-ledger/entries/*")).read_text())
    assert (entry["publication"]["who"], entry["publication"]["why"]) == ("operator", "the new treatment works")
    assert 0 <= time.time() - pd.Timestamp(entry["time"]).timestamp() < 600
    assert (
        "held" not in region.after(december=wells("2025-12-10", 0.2)) and published(region.out)["date"] == "2025-12-10"
    )
    with pytest.raises(InputError, match="no run called"):
        region.publish("20250101T000000Z-abcdef")


def spill(date):
    table = wells(date)
    return table.assign(nitrate=table.nitrate.mask(table.well == "W03", 900))


def test_a_spill_reaches_the_map_and_its_deleted_file_is_retracted(region, visit):
    told = region.after(wrong=spill(NOVEMBER))
    assert (wrong := region.current) == region.last.name and "began to be over the limit of 50 at W03" in told
    told = region.after(wrong=None)
    assert "wrong.csv was withdrawn" in told and "retracted: nitrate at W03 read 900" in told
    assert "W03" not in region.reasons and published(region.out)["date"] == "2025-10-10"
    areas = pd.read_csv(region.out / "areas.csv")
    assert areas.run[areas.retracted == "yes"].tolist() == [f"runs/{wrong}"] and len(areas) == 3
    page = visit(region.out / "index.html")
    assert page.locator("#runs tr", has_text=wrong).locator("mark").inner_text() == "retracted"
    assert "Withdrawn: wrong.csv" in page.inner_text("#changes")
    assert page.get_attribute("#run", "max") == "1" and not page.locator("#areas").count()


def test_going_back_holds_later_runs_until_the_delivery_changes(region):
    region.edit(keep_runs=1)
    good, cells = region.current, rasters(published(region.out))
    region.after(november=spill(NOVEMBER))
    assert not (region.out / "runs" / good).exists()
    assert "went back" in region.publish(good) and region.current == good and rasters(published(region.out)) == cells
    region.after(december=wells("2025-12-10"))
    assert region.current == good and "november.csv has not changed" in region.reasons
    region.after(november=wells(NOVEMBER))
    assert published(region.out)["date"] == "2025-12-10"


def test_a_tidied_inbox_is_held_and_files_that_return_need_no_run(region):
    before = region.current
    told = region.after(month05=None, month06=None)
    assert "would lose 33% of its readings" in told and "month05.csv, month06.csv" in told and region.current == before
    assert "no longer held" in region.after(**MONTHS) and region.last.name == before


def test_a_finished_year_stands_until_a_person_says_otherwise(tmp_path):
    region = Operated(tmp_path, combine="year")
    region.after(**{f"m{month}": wells(f"2024-{month:02}-10") for month in range(1, 9)}, new=wells("2025-01-10"))

    def readings():
        return pd.read_csv(region.out / "years/2024/sites.csv").readings.max()

    region.after(m1=None)
    assert readings() == 7
    assert "map for 2024 would lose 25%" in region.after(m2=None) and readings() == 7
    region.publish(region.last.name)
    assert readings() == 6


def test_a_lone_file_that_is_written_over_with_each_round_loses_nothing(tmp_path):
    region = Operated(tmp_path)
    region.after(current=wells("2025-01-10"))
    region.after(current=wells("2025-02-10"))
    assert published(region.out)["date"] == "2025-02-10"


def test_an_unfit_map_does_not_replace_a_fit_one_but_the_first_is_published(tmp_path):
    good = wells("2025-01-10", count=60).query("well != 'W07'")
    noise = good.assign(date="2025-02-10", nitrate=np.random.default_rng(1).permutation(good.nitrate))
    (first := Operated(tmp_path / "a", combine="latest")).after(noise=noise)
    assert published(first.out)["verdict"]["grade"] == "unfit"
    (region := Operated(tmp_path / "b", combine="latest")).after(good=good)
    assert "(with noise.csv) is unfit" in region.after(noise=noise)
    assert published(region.out)["verdict"]["grade"] != "unfit"
    region.edit(publish="always")
    region.after()
    assert published(region.out)["verdict"]["grade"] == "unfit" and region.last.maps is None


def test_an_error_past_its_limit_is_held_with_its_report_until_a_person_accepts_it(tmp_path):
    region = Operated(tmp_path, max_rmse=0.01, combine="latest")
    assert "past the limit of 0.01" in region.after(a=wells("2025-01-10")) and published(region.out) is None
    assert (region.out / "runs" / region.last.name / "report.html").exists()
    region.publish(region.last.name)
    region.after(a=wells("2025-01-10").assign(date="2025-02-10"))
    assert region.current == region.last.name


def test_approval_holds_every_run(region):
    region.edit(publish="approved")
    assert "person approves" in region.after(november=wells(NOVEMBER)) and region.current != region.last.name


def test_a_changed_limit_or_a_failure_clears_no_site(region):
    region.edit({"map": {"cell": 50, "exceed": 55}})
    told = region.after()
    assert "no longer over" not in told and "The limit of 50 on nitrate is no longer set" in told
    assert "map.exceed from 50 to 55" in told and "W07 read 60" in region.reasons
    for broken in ({"map": {"exceed": 55, "mask": "absent.gpkg"}}, {"reading": QUICK["reading"] | {"value": "lead"}}):
        region.edit(broken)
        with pytest.raises(InputError):
            region.after()
        told = region.status.messages[-1].body()
        assert region.status.state == "failed" and "still stands: nitrate at W07 read 60" in told
        assert "no longer over" not in told and "retracted" not in told


def test_a_routine_arrival_sends_nothing_and_its_rasters_name_their_run(tmp_path):
    region = Operated(tmp_path, {"map": {"cell": 50, "exceed": 80}})
    region.after(october=wells("2025-10-10", 0.5).query("well != 'W07'"))
    assert not region.after(november=wells(NOVEMBER, 0.5).query("well != 'W07'"))
    assert json.loads((region.out / "latest.json").read_text())["changes"] == ["Added: november.csv."]
    for path in (paths := list(region.out.glob("latest/*.tif"))):
        with rasterio.open(path) as file:
            assert [file.tags()[f"KRIGEFLOW_{tag}"] for tag in ("RUN", "DATE")] == [region.current, NOVEMBER]
            assert file.tags()["KRIGEFLOW_VERSION"] == published(region.out)["krigeflow"]
    assert len(paths) > 3


def test_deliveries_that_stop_need_attention(region):
    facts, day = region.status.facts, 86_400
    assert not list(overdue(region.region, facts, time.time() + 60 * day))
    (reason,) = overdue(region.region, facts, time.time() + 90 * day)
    assert "Nothing has arrived" in reason.text and "every 31 days" in reason.text


def found(folder, deliveries, settings=None):
    """The deliveries that are named, when each arrives after the others have been published."""
    region, before, named = Operated(folder, settings), None, {}
    for name, table in deliveries.items():
        now = region.readings(**{name: table})
        named |= {Path(each.file).stem: each.factor for each in shifts(ONLY, before, now)}
        before = now
    return named


def test_every_week_and_every_day_of_the_demo_passes(tmp_path):
    data = Path(__file__).parents[2] / "data/pm10"
    weeks = {path.stem: pd.read_csv(path) for path in sorted(data.glob("week-*.csv"))}
    settings = {"reading": {"sites": str(data / "stations.csv"), "crs": "EPSG:32632"}}
    assert not found(tmp_path / "weeks", weeks, settings)
    assert not found(tmp_path / "days", dict(list(pd.concat(weeks.values()).groupby("date"))), settings)
    weeks["week-to-2005-03-05"].iloc[:, 2] *= 1000
    assert list(found(tmp_path / "wrong", weeks, settings)) == ["week-to-2005-03-05"]


def test_daily_rain_passes(tmp_path):
    rng, days = np.random.default_rng(5), {}
    for day in np.datetime64("2025-01-01") + np.arange(25):
        pattern = np.exp(np.sin(SITES[:, 0] / 300 + rng.uniform(0, 6)) / 2 + rng.normal(0, 0.2, len(SITES)))
        rain = np.maximum(rng.gamma(0.7, 8) * pattern - 0.5, 0) * (rng.random() < 0.7)
        days[str(day)] = pd.DataFrame({"x": SITES[:, 0], "y": SITES[:, 1], "date": day, "mm": rain.round(1)})
    assert not found(tmp_path, days)


@pytest.mark.parametrize(
    ("rounds", "last", "factor"),
    [
        (1, wells(NOVEMBER, 2.5), None),
        (1, wells(NOVEMBER, 3.5), 3.5),
        (10, wells(NOVEMBER, 2), 2),  # a steady record shows that even this is no weather
        (10, wells(NOVEMBER, 1.3), None),
        (3, wells(NOVEMBER, 10)[:4], None),
        (3, pd.concat([wells(NOVEMBER, 10)[:12], wells(NOVEMBER)[12:]]), None),
        (3, pd.concat([wells(NOVEMBER, 10), wells("2025-12-10")]), None),
        (3, pd.concat([wells(NOVEMBER, 10), wells("2025-12-10", 10)]), 10),
        (3, wells("2025-03-10", 10)[:8], None),  # corrections of single rows
        (3, wells("2025-03-10", 10), 10),  # a round that is issued anew
        (1, wells("2025-01-10", 10), 10),
        (3, wells("2024-03-10", 0.1), 0.1),
    ],
)
def test_what_counts_as_one_factor(tmp_path, rounds, last, factor):
    history = pd.concat(wells(f"2025-{month:02}-10") for month in range(1, rounds + 1))
    named = found(tmp_path, {"history": history, "last": last})
    assert named == ({"last": pytest.approx(factor, rel=0.05)} if factor else {})


def test_a_wrong_file_is_named_among_a_first_load_without_dates_and_within_a_growing_file(tmp_path):
    region = Operated(tmp_path / "a")
    now = region.readings(**MONTHS | {"month08": wells("2025-08-10", 1000)})
    assert [Path(each.file).stem for each in shifts(ONLY, None, now)] == ["month08"]
    undated = {"a": wells("2025-01-10").drop(columns="date"), "b": wells(NOVEMBER, 1000).drop(columns="date")}
    assert list(found(tmp_path / "b", undated)) == ["b"]
    before = (region := Operated(tmp_path / "c")).readings(all=(history := pd.concat(MONTHS.values())))
    (shift,) = shifts(ONLY, before, region.readings(all=pd.concat([history, wells(NOVEMBER, 5)])))
    assert shift.factor == pytest.approx(5, rel=0.05)


def test_wells_that_always_read_zero_hide_no_factor(tmp_path):
    rounds = {name: wells(date, factor) for name, date, factor in (("a", "2025-01-10", 1), ("b", NOVEMBER, 1 / 4.43))}
    assert list(found(tmp_path, {name: t.assign(nitrate=t.nitrate * (t.index > 1)) for name, t in rounds.items()})) == [
        "b"
    ]


def test_a_step_forward_after_going_back_keeps_the_bad_delivery_out(region):
    first = region.current
    region.after(november=wells(NOVEMBER))
    second = region.current
    region.after(bad=spill("2025-12-10"))
    region.publish(first)
    region.publish(second)
    region.after(january=wells("2026-01-10"))
    assert region.current == second and "bad.csv has not changed" in region.reasons


def test_a_new_year_clears_no_figure_and_a_mistyped_year_goes(tmp_path):
    region = Operated(tmp_path, combine="year", publish="always")
    region.after(a=wells("2024-06-10"), typo=wells("2016-09-10"))
    told = region.after(typo=wells("2024-09-10"), b=wells("2025-01-10", 0.5))
    assert "W07 in 2024 is 60" in told and "The year 2024 is over" in told and "not shown" not in told
    assert sorted(path.name for path in (region.out / "years").iterdir()) == ["2024", "2025"]
