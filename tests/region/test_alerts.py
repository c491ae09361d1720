"""What a region tells of its readings. No map is needed for that, so these runs end without one."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from programmes import daily, episode
from regions import Operated

JANUARY, FEBRUARY = episode()
STORED = Path(__file__).parents[1] / "compatibility/v1/history"


class Watched(Operated):
    after = Operated.unmapped

    def __init__(self, folder, **keys):
        super().__init__(folder, **{"combine": "history"} | keys)

    def limit(self, exceed):
        self.edit({"map": {"exceed": exceed}})


@pytest.fixture
def region(tmp_path):
    return Watched(tmp_path)


def reading(site, date, pm10):
    return JANUARY[JANUARY.site == site][:1].assign(date=date, pm10=pm10)


@pytest.mark.parametrize("combine", ["history", "latest", "all", "3d"])
def test_an_episode_is_told_once_and_needs_attention_until_the_next_arrival(tmp_path, combine):
    region = Watched(tmp_path, combine=combine, page_url="https://maps.example.org/pm10/")
    assert not region.after(january=JANUARY) and region.status.state == "ok"
    title, total, silent, *worst, added, page = region.after(february=FEBRUARY).splitlines()
    assert "needs attention" in title and "64 new readings are over the limit of 50, at 24 sites" in total
    assert "ST09" in silent and "2025-02-02" in silent and page.endswith("https://maps.example.org/pm10/")
    assert added == "Added: january.csv, february.csv."  # since no map has been published
    highest = FEBRUARY.loc[FEBRUARY.pm10.idxmax()]
    assert len(worst) == 5 and f"{highest.site} read {highest.pm10:g} on {highest.date}" in worst[0]
    assert not region.after() and total in region.status.reasons

    assert not region.after(third=daily("2025-02-10", 7).query("site != 'ST09'"))
    assert region.status.reasons == (silent,)
    back = region.after(fourth=daily("2025-02-17", 7))
    assert "ok again" in back and "ST09 is read again" in back


def test_late_corrected_and_repeated_readings(region):
    region.after(january=JANUARY.query("date != '2025-01-10'"))
    assert "ST03 read 70 on 2025-01-10" in region.after(late=reading("ST03", "2025-01-10", 70))
    again = region.after(copy=reading("ST03", "2025-01-10", 70), coarse=reading("ST04", "2025-01-10", "<100"))
    assert "ok again" in again and "ST0" not in again
    for _ in range(2):
        assert "1 new reading is" in (told := region.after(fix=reading("ST05", "2025-01-11", 81))) and "ST05" in told
        assert "ok again" in region.after(fix=reading("ST05", "2025-01-11", 18))

    for name in ("late", "copy"):  # as during a sync
        (region.folder / f"inbox/{name}.csv").unlink()
    assert "late.csv, copy.csv were withdrawn" in region.after()
    assert not region.after(late=reading("ST03", "2025-01-10", 70))
    assert len(list(region.folder.glob("maps/told/exceedances-*"))) == 1


def test_a_growing_file_tells_only_its_new_rows_also_at_a_site_that_stays_over(region):
    region.after(all=JANUARY)
    rows = [JANUARY]
    for day, value in (("2025-02-03", 60), ("2025-02-04", 90)):
        rows.append(daily(day, 1).assign(pm10=lambda table, value=value: table.pm10.mask(table.site == "ST02", value)))
        told = region.after(all=pd.concat(rows))
        assert "1 new reading is" in told and told.count("ST02") == 1 and f"read {value} on {day}" in told


def test_an_archive_gets_one_summary_and_its_retired_site_no_word(region):
    archive = daily("2005-01-01", 400).query("site != 'ST07' or date < '2005-03-01'")
    archive.loc[(archive.date == "2005-02-28") & archive.site.isin(["ST01", "ST07"]), "pm10"] = 500
    told = region.after(archive=archive)
    assert "2 earlier readings are over the limit of 50, at 2 sites" in told and "ST07" not in told
    assert region.status.state == "ok" and "attention" not in told and not region.after()

    region.limit(30)
    told = region.after(next=daily("2006-02-05", 1).query("site != 'ST07'").assign(pm10=[31] + [20] * 23))
    assert f"{(archive.pm10 > 30).sum():,} earlier readings" in told and "1 new reading is" in told


def test_last_weeks_exceedance_in_a_first_load_is_no_history(region):
    week = daily(np.datetime64("today") - 8, 7)
    week.loc[3, "pm10"] = 77
    assert "1 new reading is" in region.after(week=week) and region.status.state == "attention"


def test_a_site_that_stops_within_a_long_file_is_named_and_then_retires_until_it_returns(region):
    region.after(january=JANUARY.assign(pm10=JANUARY.pm10.mask(JANUARY.site == "ST09", 60)))
    assert "ST09 has no reading" in region.after(year=daily("2025-02-03", 300).query("site != 'ST09'"))
    assert not region.after(next=daily("2025-11-30", 1).query("site != 'ST09'")) and region.status.state == "ok"
    told = region.after(last=daily("2025-12-01", 1))
    assert "ST09 is read again" in told and "ST09 is no longer over" in told


def test_a_lost_list_of_exceedances_loses_no_new_one(region):
    region.after(january=JANUARY)
    region.after(february=FEBRUARY)
    next(region.folder.glob("maps/told/exceedances-*")).write_bytes(b"damaged")
    told = region.after(next=reading("ST01", "2025-02-10", 66))
    assert "1 new reading is" in told and "64 earlier readings" in told


@pytest.mark.parametrize("is_one_file", [False, True])
def test_a_region_of_the_first_release_tells_no_old_exceedance_again(tmp_path, is_one_file):
    region = Watched(tmp_path)
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    files = sorted(tmp_path.glob("inbox/*"))
    old, new = pd.concat(map(pd.read_csv, files)), pd.read_csv(STORED / "next.csv")
    if is_one_file:  # an export of everything takes the place of the files
        for file in files:
            file.unlink()
    else:
        assert not region.after()
    told = region.after(export=pd.concat([old, new]))
    assert f"{(new.iloc[:, 2] > 50).sum()} new readings are over" in told and "earlier" not in told
