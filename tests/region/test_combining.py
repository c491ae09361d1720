import os

import numpy as np
import pytest
import shapely
from regions import QUICK, SITES, Operated, survey_text

from krigeflow.region.description import Combining
from krigeflow.region.planning import plan_region, with_grid
from krigeflow.region.state import Carried
from krigeflow.settings.run import resolve
from krigeflow.survey.variables import ONLY

SETTINGS = resolve(QUICK)


def gathered(folder, files, **rule):
    """The files arrive in the order given."""
    reading = {key: rule.pop(key) for key in list(rule) if key not in Combining.model_fields}
    region = Operated(folder, {"reading": QUICK["reading"] | reading, "map": {}}, **{"combine": "latest"} | rule)
    for position, (name, text) in enumerate(files.items()):
        (region.inbox / name).write_text(text)
        os.utime(region.inbox / name, (1e9 + position, 1e9 + position))
    return region.readings()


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
    gathered(tmp_path, {"0.csv": survey_text(50), "b.csv": survey_text(100)})
    (tmp_path / "inbox/0.csv").rename(tmp_path / "inbox/c.csv")
    found = gathered(tmp_path, {"a.csv": survey_text(200)})
    assert [source.path[-5:] for source in found.surveys.only.sources] == ["c.csv", "b.csv", "a.csv"]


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
    assert sorted(found.left_out) == [str(tmp_path / "inbox" / name) for name in ("broken.parquet", "other-unit.csv")]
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


def test_the_grid_grows_on_its_lattice_until_its_settings_change(tmp_path):
    first = with_grid(Carried(), found := gathered(tmp_path, {"a.csv": survey_text(0, SITES[:10])}), SETTINGS)
    assert with_grid(first, found, SETTINGS) == first
    wider = gathered(tmp_path, {"b.csv": survey_text(0, SITES[10:] + np.array([-1500, 700]))})
    grid = (second := with_grid(first, wider, SETTINGS)).grid
    assert grid.cell == 25 and (grid.west - first.grid.west) % 25 == (grid.north - first.grid.north) % 25 == 0
    assert shapely.box(*grid.bounds).covers(shapely.box(*first.grid.bounds)) and grid.west < SITES[:, 0].min() - 1500
    assert not any("outside" in each for each in plan_region(wider, SETTINGS, second, "field").plans[ONLY].warnings)
    assert with_grid(second, wider, SETTINGS.but(map=SETTINGS.map.but(cell=50))).grid.cell == 50

    bounded = SETTINGS.but(map=SETTINGS.map.but(bounds=first.grid.bounds))
    kept = with_grid(with_grid(Carried(), found, bounded), wider, bounded)
    assert kept.grid == first.grid
    assert any(
        "50 of 60 samples lie outside" in each for each in plan_region(wider, bounded, kept, "").plans[ONLY].warnings
    )


def test_a_chosen_cell_becomes_a_multiple_when_the_grid_grows_a_hundredfold(tmp_path):
    settings = SETTINGS.but(map=SETTINGS.map.but(cell=None))
    first = with_grid(Carried(), gathered(tmp_path, {"a.csv": survey_text()}), settings)
    far = SITES[0] + 100 * (SITES - SITES[0])
    grid = with_grid(first, gathered(tmp_path, {"b.csv": survey_text(0, far[1:])}), settings).grid
    assert grid.width * grid.height < 4.1e6 and grid.cell % first.grid.cell == 0 and grid.west < far[:, 0].min()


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
        assert len(found.replaced[ONLY].values) == 1
    warnings = plan_region(found, resolve(QUICK, {"map": {"exceed": 50}}), Carried(), "field").plans[ONLY].warnings
    assert any("replaced readings that were over the limit of 50" in each for each in warnings)


def test_latest_names_history_only_when_it_mixes_old_readings_with_new(tmp_path):
    assert not gathered(tmp_path, MONTHS).shown[ONLY].warnings
    (warning,) = (
        gathered(tmp_path, MONTHS | {"april.csv": survey_text(0, SITES[:20], "2025-04-01")}).shown[ONLY].warnings
    )
    assert "40 of 60 readings are from earlier rounds" in warning and "combine: history" in warning
