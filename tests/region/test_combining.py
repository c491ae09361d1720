import os
import time

import numpy as np
import pytest
from regions import QUICK, SITES, survey_text

from krigeflow.region.arrivals import order_arrivals
from krigeflow.region.description import Combining
from krigeflow.region.gathering import gather
from krigeflow.region.inbox import Inbox
from krigeflow.region.planning import grid_settings, plan_region
from krigeflow.region.read_arrival import read_arrival
from krigeflow.region.state import RegionState
from krigeflow.settings.run import resolve
from krigeflow.store.artifacts import Store, Stored
from krigeflow.survey.rows.dates import DAY
from krigeflow.survey.variables import ONLY

SETTINGS = resolve(QUICK)
NOTHING = RegionState()


def arrive(folder, files, state=NOTHING):
    """The files arrive in the order given."""
    for position, (name, text) in enumerate(files.items()):
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9 + position, 1e9 + position))
    return order_arrivals(str(folder), Inbox(str(folder), 0).scan(), state, SETTINGS.reading, time.time())


def gathered(folder, files, **rule):
    reading = SETTINGS.reading.but(**{key: rule.pop(key) for key in list(rule) if key not in Combining.model_fields})
    arrivals, today = arrive(folder, files).arrivals, int(time.time() // DAY)
    store = Store(str(folder / ".store"))
    contents = tuple(Stored(store, store.save(read_arrival(each.source, (), reading, {}))) for each in arrivals)
    return gather(arrivals, contents, reading, rule=Combining.parse(rule), today=today, units={})


def levels(found):
    return sorted({int(level) for level in found.shown[ONLY].values // 100 * 100})


MONTHS = {
    "march.csv": survey_text(300, date="2025-03-01"),
    "january.csv": survey_text(100, date="2025-01-01"),
    "february.csv": survey_text(200, date="2025-02-01"),
}


@pytest.mark.parametrize(
    ("combine", "shown", "first"),
    [("latest", [300], "2025-03-01"), ("30d", [200, 300], "2025-02-01"), ("all", [100, 200, 300], "2025-01-01")],
)
def test_dates_decide_what_is_shown_and_a_mean_over_time_is_never_silent(tmp_path, combine, shown, first):
    found = gathered(tmp_path, MONTHS, combine=combine)
    assert levels(found) == shown
    assert found.period == (first, "2025-03-01")
    assert any("mean of their readings" in each for each in found.shown[ONLY].warnings) == (combine != "latest")
    assert sum(found.shown[ONLY].counts("dropped").values()) == 180 - 60 * len(shown)


def test_without_dates_the_later_arrival_wins_only_where_it_has_readings(tmp_path):
    found = gathered(tmp_path, {"z.csv": survey_text(100), "a.csv": survey_text(200, SITES[:20])})
    assert ((found.shown[ONLY].values > 200).sum(), len(found.shown[ONLY].values)) == (20, 60)


def test_a_copy_that_keeps_an_old_date_is_still_the_latest_and_a_rename_is_no_arrival(tmp_path):
    first = arrive(tmp_path, {"0.csv": survey_text(50), "b.csv": survey_text(100)})
    (tmp_path / "0.csv").rename(tmp_path / "c.csv")
    second = arrive(tmp_path, {"a.csv": survey_text(200)}, RegionState(receipts=first.receipts, looked=time.time()))
    assert [arrival.source.path[-5:] for arrival in second.arrivals] == ["c.csv", "b.csv", "a.csv"]


def test_undated_repeats_and_wandering_sites_raise_warnings(tmp_path):
    repeats = survey_text(100) + survey_text(200).partition("\n")[2]
    assert "name the column of dates" in gathered(tmp_path, {"a.csv": repeats}).shown[ONLY].warnings[0]
    visits = {"a.csv": survey_text(100), "b.csv": survey_text(200, SITES + 1)}
    assert "site_radius" in gathered(tmp_path, visits).shown[ONLY].warnings[-1]
    assert levels(gathered(tmp_path, visits, site_radius=2)) == [200]


@pytest.mark.parametrize(
    "date", ["2025-03-31", "2025-03-31T10:00+02:00", "31.03.2025", "3/31/2025 9:30", "31 Mar 2025"]
)
def test_dates_as_people_write_them(tmp_path, date):
    assert gathered(tmp_path, {"a.csv": survey_text(date=date)}).period == ("2025-03-31", "2025-03-31")


def test_a_date_with_two_meanings_needs_a_format(tmp_path):
    files = {"a.csv": survey_text(date="02/03/2025")}
    assert "date_format" in next(iter(gathered(tmp_path, files).left_out.values()))
    assert gathered(tmp_path, files, date_format="%d/%m/%Y").period[0] == "2025-03-02"


def test_a_mistyped_year_does_not_hide_the_rest(tmp_path):
    found = gathered(tmp_path, {"a.csv": survey_text(date="2025-03-01").replace("2025", "2205", 1)}, combine="30d")
    assert found.shown[ONLY].counts("dropped") == {"a date in the future": 1}


def test_files_that_cannot_join_are_left_out_and_block_nothing(tmp_path):
    files = {
        "broken.parquet": "PAR1 and no more",
        "good.csv": survey_text(100, header="x,y,zinc (mg/kg)"),
        "other-unit.csv": survey_text(200, header="x,y,zinc (mg/l)"),
        "later.csv": survey_text(300, SITES[:20], header="x,y,zinc (ppm)"),
    }
    found = gathered(tmp_path, files)
    assert sorted(found.left_out) == [str(tmp_path / "broken.parquet"), str(tmp_path / "other-unit.csv")]
    assert levels(found) == [100, 300]


def test_a_later_unit_is_converted_to_the_first_however_common_it_becomes(tmp_path):
    files = {"a.csv": survey_text(100, SITES[:9], header="x,y,zinc (mg/kg)")}
    files["b.csv"] = survey_text(200_000, SITES[9:], header="x,y,zinc (ug/kg)")
    found = gathered(tmp_path, files)
    assert (found.shown[ONLY].unit, levels(found)) == ("mg/kg", [100, 200])


def test_a_mean_of_all_readings_needs_no_readable_dates(tmp_path):
    found = gathered(tmp_path, {"a.csv": survey_text(date="02/03/2025")}, combine="all")
    assert not found.left_out and "date_format" in found.shown[ONLY].warnings[0]


def test_a_long_table_gives_each_variable_its_own_newest_readings(tmp_path):
    def of(analyte, level, date):
        return "".join(f"{row},{analyte}\n" for row in survey_text(level, date=date).splitlines()[1:])

    header = "x,y,value,date,analyte\n"
    files = {"a.csv": header + of("Lead", 100, "2025-01-01") + of("Zinc", 200, "2025-01-01")}
    files["b.csv"] = header + of("LEAD", 300, "2025-02-01")
    shown = gathered(tmp_path, files, by="analyte").shown
    assert {name: set(each.values // 100) for name, each in shown.items()} == {"Lead": {3}, "Zinc": {2}}


def test_the_grid_stays_until_its_settings_change(tmp_path):
    first = plan_region(gathered(tmp_path, {"a.csv": survey_text()}), SETTINGS, NOTHING, "field")
    state = RegionState(grid=first.grid, grid_settings=grid_settings(SETTINGS))
    wider = gathered(tmp_path, {"b.csv": survey_text(0, SITES[:7] + np.array([1500, 0]))})
    second = plan_region(wider, SETTINGS, state, "field").plans[ONLY]
    assert (second.area.grid, second.settings) == (first.grid, SETTINGS)
    assert not first.warnings and not first.plans[ONLY].warnings
    assert any(each.startswith("7 of 67 samples lie outside") for each in second.warnings)
    third = plan_region(wider, SETTINGS.but(map=SETTINGS.map.but(cell=50)), state, "field")
    assert third.grid.cell == 50
    assert any("does not line up" in each for each in third.warnings)


def test_a_later_file_corrects_a_reading_and_a_lost_exceedance_is_told(tmp_path):
    files = {
        "lab.csv": survey_text(date="2025-03-01").replace(f"{SITES[0, 1]},", f"{SITES[0, 1]},9"),
        "again.csv": survey_text(sites=SITES[:2], date="2025-03-01"),
    }
    for combine in ("latest", "history"):
        found = gathered(tmp_path, files, combine=combine)
        assert len(found.shown[ONLY].values) == len(SITES) and found.surveys.only.values.max() < 20
        assert found.shown[ONLY].counts("dropped") == {
            "replaced by a later file's reading of the same site and date": 2
        }
        assert len(found.corrected[ONLY].values) == 1
    warnings = plan_region(found, resolve(QUICK, {"map": {"exceed": 50}}), NOTHING, "field").plans[ONLY].warnings
    assert any("replaced readings that were over the limit of 50" in each for each in warnings)


def test_latest_names_history_only_when_it_mixes_old_readings_with_new(tmp_path):
    assert not gathered(tmp_path, MONTHS).shown[ONLY].warnings
    (warning,) = (
        gathered(tmp_path, MONTHS | {"april.csv": survey_text(0, SITES[:20], "2025-04-01")}).shown[ONLY].warnings
    )
    assert "40 of 60 readings are from earlier rounds" in warning and "combine: history" in warning
