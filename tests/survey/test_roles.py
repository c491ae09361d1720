"""Dates, sites, bearings and groups, found under headings that no list has."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from survey.tables import LEAD, SITES, said, text

from krigeflow.errors import InputError
from krigeflow.settings.files import read_config
from krigeflow.survey.api import ingest
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.settings import ReadingSettings

DAYS = pd.date_range("2024-02-20", periods=30)
FRENCH = [f"{day.day} {'février' if day.month == 2 else 'mars'} 2024" for day in DAYS]


@pytest.mark.parametrize(
    "columns",
    [
        {"otettu": DAYS.strftime("%d.%m.%Y")},
        {"quand": FRENCH},
        {"t0": DAYS.strftime("%a, %d %b %Y 00:00:00 GMT")},
        {"kiedy": DAYS.strftime("%Y%m%d%H")},
        {"Datum": DAYS.strftime("%d%m%y").astype(int)},
        {"prelev": DAYS.strftime("%d%m%y")},
        {"w": DAYS.strftime("%d%b%Y:00:00:00").str.upper()},
        {"Probenahme": (DAYS - pd.Timestamp("1899-12-30")).days},
        {"timestamp": (DAYS - pd.Timestamp(0)).total_seconds().astype(int)},
        {"Tag": DAYS.day, "Monat": DAYS.strftime("%b"), "Jahr": DAYS.year},
        {"év": DAYS.year, "hó": DAYS.month, "nap": DAYS.day},
        {"year": DAYS.year, "doy": DAYS.day_of_year},
        {"tutkittu": (DAYS + pd.Timedelta(days=6)).strftime("%F"), "otettu": DAYS.strftime("%F")},
        {"installed": "1999-01-01", "job_no": 20110101, "alkaen": DAYS.strftime("%Y/%m/%d")},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_dates_are_found_by_their_cells(read, columns):
    survey = read(text(LEAD.rename(columns={"result": "lyijy"}).assign(**columns)), value="lyijy")
    assert (survey.dates == DAYS.to_numpy()).all() and not said(survey)


@pytest.mark.parametrize(
    ("form", "time"),
    [
        ("%d.%m.%Y klo %H.%M", "14:30:00"),
        ("%Y-%m-%d_%H-%M-%S", "14:30:15"),
        ("%d-%b-%y %I.%M.%S.000000 %p", "14:30:15"),
        ("%d.%m.%Y %H%M", "14:30:00"),
        ("%d.%m.%Y %H Uhr", "14:00:00"),
        ("%m/%d/%Y %I %p", "14:00:00"),
        ("%Y-%m-%d %H:%M Europe/Berlin", "14:30:00"),
        ("%Y.%m.%d.", "00:00:00"),
    ],
)
def test_a_time_needs_no_colons(read, form, time):
    survey = read(text(LEAD.assign(hetki=(DAYS + pd.Timedelta("14:30:15")).strftime(form))))
    assert (survey.dates == (DAYS + pd.Timedelta(time)).to_numpy()).all() and not said(survey)


@pytest.mark.parametrize(
    "columns",
    [
        {"drilled": "1999-01-01"},
        {"Baujahr": 1987},
        {"prov": range(100101, 100131)},
        {"height (m)": 1987},
        {"datum": "NAD 1983"},
    ],
    ids=str,
)
def test_what_is_no_date_of_a_reading(read, columns):
    assert (survey := read(text(LEAD.assign(**columns)))).dates is None and not said(survey)


def test_no_reading_is_from_the_future(read, monkeypatch):
    monkeypatch.setattr("time.time", lambda: pd.Timestamp("2025-06-15").timestamp())
    for cell, meant in {"3/31/65": "1965-03-31", "05/11/2025": "2025-05-11", "11/05/2025": "2025-05-11"}.items():
        assert read(text(LEAD.assign(date=cell))).period == (meant, meant)
    assert read(text(LEAD.assign(date="3/4/65")), date_format="%m/%d/%y").period[0] == "1965-03-04"


def test_a_date_with_a_zone_stays_on_its_local_day(read):
    table = text(LEAD.assign(utc="2025-03-30T19:30:00Z", sydney="2025-03-31T06:30:00+11:00"))
    assert str(read(table).dates[0]) == "2025-03-31T06:30:00"
    assert len(read(table, where={"sydney": "2025-03-31"}).values) == 30


def test_serial_numbers_in_a_workbook_that_counts_from_1904(read, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        writer.book.epoch = pd.Timestamp("1904-01-01").to_pydatetime()
        LEAD.assign(date=(DAYS - pd.Timestamp("1904-01-01")).days).to_excel(writer, index=False)
    assert (read(book).dates == DAYS.to_numpy()).all()


def test_names_that_come_back_to_one_place_are_sites(read):
    visits = [LEAD.assign(x=LEAD.x + n, date=f"2025-0{n + 1}-01").rename(columns={"site": "kaivo"}) for n in range(3)]
    assert read(text(*visits)).sites.tolist() == SITES.site.tolist() * 3


@pytest.mark.parametrize("headings", [("NUM_POSTE", "NUM_POSTE"), ("asema", "tunnus")])
def test_sites_are_joined_on_numeric_codes(read, tmp_path, headings):
    codes = 7100 + 3 * np.arange(30)
    (sites := tmp_path / "sites.csv").write_text(text(SITES[["x", "y"]].assign(**{headings[1]: codes})))
    survey = read(text(pd.DataFrame({headings[0]: codes, "rr": LEAD.result})), sites=str(sites))
    assert np.column_stack([survey.coords, survey.values]).tolist() == LEAD.iloc[:, 1:].to_numpy().tolist()


def test_bearings_apart_from_their_numbers(read):
    table = pd.DataFrame({"lat": np.linspace(1, 2, 30), "lon": 78.5, "result": LEAD.result})
    assert read(text(table.assign(a="South", b="West"))).bounds == (-78.5, -2, -78.5, -1)
    assert read(text(table.assign(accuracy="S"))).bounds == (78.5, 1, 78.5, 2)


GROUP = np.arange(30) % 2
APART = LEAD.assign(result=LEAD.result * np.where(GROUP, 3, 1))


@pytest.mark.parametrize(
    ("heading", "names"),
    [("laji", ["seinäsammal", "kerrossammal"]), ("Leiter", [1, 2]), ("Tiefe", [12.5, 180])],
)
def test_a_column_that_parts_neighbours_is_refused_though_each_site_has_one_value(read, heading, names):
    column = {heading: np.array(names)[GROUP]}
    with pytest.raises(InputError, match=f"{heading} has .* separates"):
        read(text(APART.assign(**column)))
    assert not said(read(text(APART.assign(**column)), where={heading: names[0]}))
    assert not said(read(text(LEAD.assign(**column))))


def test_years_that_part_neighbours_are_named_and_left_to_a_model_of_time(read):
    assert "Jahr has 1995" in said(read(text(APART.assign(Jahr=np.array([1995, 2020])[GROUP]))))


@pytest.mark.parametrize("slip", ["2151-03-01", "1923-03-01", "0224-03-01", "2014-03-01"])
def test_a_date_far_from_all_others_loses_its_row(read, slip):
    survey = read(text(LEAD.assign(date=[slip, *DAYS[1:].strftime("%F")])))
    assert survey.period == ("2024-02-21", "2024-03-20") and survey.lost[0].values.tolist() == [LEAD.result[0]]


def test_an_old_round_and_a_reading_of_last_year_are_no_slips(read):
    for early in (["1985-06-01"] * 6, ["2023-03-01"]):
        assert len(read(text(LEAD.assign(date=[*early, *DAYS[len(early) :].strftime("%F")]))).values) == 30


def test_a_remark_on_one_spill_makes_no_group(read):
    table = LEAD.assign(result=[9000, *LEAD.result[1:]], incident=["leak", *["routine"] * 29])
    assert read(text(table)).values.tolist() == table.result.tolist()


def test_crews_regions_and_measurements_stay_quiet(read):
    assert not said(read(text(APART.assign(crew=np.array(["A", "B"])[GROUP], zinc=APART.result * 2.1))))
    is_east = LEAD.x.median() < LEAD.x
    assert not said(read(text(LEAD.assign(result=LEAD.result + 200 * is_east, alue=np.where(is_east, "itä", "länsi")))))


@pytest.mark.parametrize("names", [["als N", "als NO3"], ["gelöst", "gesamt"]])
def test_kinds_of_one_analyte_are_refused_whatever_their_values(read, names):
    with pytest.raises(InputError, match="--where 'muoto="):
        read(text(LEAD.assign(muoto=names * 15)))


def test_a_slip_in_the_spelling_of_a_kind_makes_no_second_one(read):
    assert len(read(text(LEAD.assign(fraction=["Total.", *["Total"] * 29]))).values) == 30


def test_cobalt_is_not_carbon_monoxide(read, tmp_path):
    table = text(*(LEAD.assign(parameter=name, result=n) for n, name in enumerate(["Co", "CO", "Lead", "LEAD"])))
    assert [read(table, where={"parameter": name}).values.mean() for name in ("Co", "CO", "lead")] == [0, 1, 2.5]
    with pytest.raises(InputError, match="both Co and CO"):
        read(table, where={"parameter": "co"})
    settings = ReadingSettings(by="parameter")
    assert list(ingest(find_sources(tmp_path, settings), settings).of) == ["Co", "CO", "Lead"]
    assert len(read(text(LEAD.assign(parameter="Co")), where={"parameter": "CO"}).values) == 30


def test_two_columns_that_differ_only_in_case_are_two_variables(tmp_path):
    (tmp_path / "a.csv").write_text(text(SITES.assign(Pb=1.5, PB=40.5)))
    settings = ReadingSettings(value=("Pb", "PB"))
    surveys = ingest(find_sources(tmp_path, settings), settings).of
    assert {name: each.values.mean() for name, each in surveys.items()} == {"Pb": 1.5, "PB": 40.5}


def test_a_stray_nul_is_dropped_but_never_joins_digits(read):
    survey = read(b"x,y,v,note\n100,200,3,ok\0\n400,500,6\0\0001,\n700,800,9,\n")
    assert survey.values.tolist() == [3, 9] and "line 3" in said(survey)


def test_a_very_long_header_is_read_whole(read):
    names = [f"{'n' * 500}{n}" for n in range(300)]
    survey = read(text(pd.concat([pd.DataFrame("a", LEAD.index, names), LEAD], axis=1)))
    assert survey.values.tolist() == LEAD.result.tolist() and survey.name == "result"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_large_unit_converts_quietly(read):
    survey = read(text(LEAD.assign(unit=["ML", "kL", "kL"] * 10)))
    assert survey.values[:2].tolist() == [LEAD.result[0] * 1000, LEAD.result[1]]


def test_inspect_lists_the_roles_on_a_terminal_that_lacks_a_character(tmp_path):
    (path := tmp_path / "a.csv").write_text(text(LEAD.assign(unit="μg/m³", crew="A")), encoding="utf-8")
    command = [sys.executable, "-m", "krigeflow", "inspect", str(path)]
    shown = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True)
    assert "ug/m³" in shown.stdout.decode("cp1252") and b"unused: crew" in shown.stdout


def test_a_config_that_was_pasted_from_a_page(tmp_path):
    (path := tmp_path / "a.yaml").write_text("```yaml\nreading:\n\tvalue:\xa0Zn\n```\n", encoding="utf-8")
    assert read_config(str(path)) == {"reading": {"value": "Zn"}}
