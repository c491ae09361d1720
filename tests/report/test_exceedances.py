"""Every reading past a limit counts, and a site that is no longer read is known."""

import re

import numpy as np
import pandas as pd
import pytest
from fields import QUICK
from programmes import daily, episode, seasons, tables

from krigeflow.analysis.compliance.limits import Limit

OVER, UNDER = Limit("over", 50), Limit("under", 5)


def test_an_episode_that_ends_clean_is_listed_in_full_and_once(tmp_path):
    readings = pd.concat(episode())
    sites, listed = tables(tmp_path, pd.concat([readings, readings[-100:]]), OVER)
    past = readings[readings.pm10 > 50]
    assert (len(listed), listed.index.nunique(), set(listed.limit), set(sites.over_50)) == (64, 24, {50}, {"no"})
    assert set(listed[["date", "value"]].itertuples()) == set(past.set_index("site")[["date", "pm10"]].itertuples())
    assert sites.times_over_50[sites.times_over_50 > 0].to_dict() == past.groupby("site").size().to_dict()
    assert sites.last_over_50.dropna().to_dict() == past.groupby("site").date.max().to_dict()
    assert sites.highest.to_dict() == readings.groupby("site").pm10.max().to_dict()
    np.testing.assert_allclose(sites["mean"], readings.groupby("site").pm10.mean())
    assert sites.activity[sites.activity != "active"].to_dict() == {"ST09": "silent"}


def test_a_reading_that_cannot_tell_is_no_exceedance_and_a_day_counts_once(tmp_path):
    values = ["<1000", ">20", 50, ">50", 51, "<5", 4, "<6"]
    times = [f"2025-03-0{day}T{hour}:00" for day in (1, 2, 3, 4) for hour in (10, 15)]
    readings = pd.DataFrame({"site": "A", "x": 0, "y": 0, "date": [*times[:3], *times[4:], times[3]], "value": values})
    sites, listed = tables(tmp_path, pd.concat([readings, readings[:1].assign(site="B", x=9, y=5)]), OVER, UNDER)
    found = listed.fillna("")[["sign", "value", "limit"]].to_numpy().tolist()
    assert found == [[">", 50, 50], ["", 51, 50], ["<", 5, 5], ["", 4, 5]]
    assert sites.loc["A", ["times_over_50", "times_under_5", "highest"]].tolist() == [1, 1, 51]
    assert sites["mean"]["A"] < 51 and np.isnan(sites.highest["B"]) and sites.times_over_50["B"] == 0


def test_a_site_is_silent_by_its_own_timetable(tmp_path):
    readings = daily("2024-01-01", 372)  # to a Monday
    day, site = pd.to_datetime(readings.date), readings.site
    age = (day.max() - day).dt.days
    lacking = (
        (site == "ST01") & (age < 2)  # a short fault
        | (site == "ST02") & (age < 4)
        | (site == "ST03") & (age < 200)
        | (site == "ST04") & (age % 30 != 29)  # monthly, and due tomorrow
        | (site == "ST05") & ((age % 30 != 5) | (age < 60))  # monthly, and missed twice
        | (site == "ST06") & (day.dt.day_of_week != 2) & (day.dt.day_of_week != 1)  # on Tuesdays and Wednesdays
    )
    activity = tables(tmp_path, readings[~lacking])[0].activity
    assert activity[activity != "active"].to_dict() == {"ST02": "silent", "ST03": "retired", "ST05": "silent"}


def test_places_that_are_sampled_once_never_retire(tmp_path):
    first, second = daily("2005-01-01", 1), daily("2025-01-01", 1)
    sites, _ = tables(tmp_path, pd.concat([first, second.assign(site="B" + second.site, x=second.x + 900)]))
    assert set(sites.activity) == {"active"}


def test_the_report_gives_the_period_and_the_trends_and_leads_with_no_retired_site(krigeflow, visit):
    table = pd.concat(
        [seasons(20, 96), seasons(5, 96, slope=0.6, seed=1).eval("x = x + 20").assign(site=lambda t: "R" + t.site)]
    )
    table = table[(table.site != "PZ3") | (table.date < "2017")]
    table.loc[(table.site == "PZ3") & (table.date == "2016-12-15"), "level"] = 99
    table.to_csv("a.csv", index=False)
    done = krigeflow(
        "map",
        "a.csv",
        "--crs",
        "local",
        "--exceed",
        33,
        "--pool",
        "date",
        settings=QUICK | {"preset": "paper", "clusters": 1},
    )
    limit, trends = visit(done.folder / "report.html").locator(".answer").all_text_contents()
    past = table[table.level > 33]
    now, later = " ".join(limit.split()).split("Readings over 33 in the period: ")
    assert (
        "Measured over it: 5 sites. RPZ" in now and "Retired, and last read over it: PZ3 with 99 on 2016-12-15" in now
    )
    assert later.startswith(f"{len(past)} at 6 sites, from 2016-12-15 to 2023-12-15") and "PZ3 on 2016-12-15" in later
    assert f"RPZ0 on {(past.site == 'RPZ0').sum()} days, the last on 2023-12-15" in later
    assert float(re.search(r"RPZ0 by (\S+) a year", trends)[1]) == pytest.approx(0.6, abs=0.1)
    assert "Of the 24 sites tested, chance alone would call about 1.2" in trends
    assert "at 5 sites: RPZ" in done.err and f"{len(past)} readings at 6 sites" in done.out
