"""Every reading past a limit counts, and a site that is no longer read is known."""

import numpy as np
import pandas as pd
from programmes import daily, episode, tables

from krigeflow.report.limits import Limit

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
