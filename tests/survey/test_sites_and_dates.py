import geopandas
import numpy as np
import pandas as pd
import pytest
from survey.tables import LEAD, SITES, first_cells, said, text

from krigeflow.errors import InputError

RESULTS = LEAD[["site", "result"]].sample(frac=1, random_state=0)


def assert_is_lead(survey):
    order = np.argsort([int(name[3:]) for name in survey.sites])
    assert np.column_stack([survey.coords, survey.values])[order].tolist() == LEAD.iloc[:, 1:].to_numpy().tolist()


@pytest.mark.parametrize("headings", [("site", "site"), ("WellName", "Location ID"), ("kaivo", "tunnus")])
@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".xlsx"])
def test_positions_are_joined_by_name(read, tmp_path, headings, suffix):
    sites, path = SITES.rename(columns={"site": headings[1]}).assign(height=3.5), tmp_path / f"sites{suffix}"
    if suffix == ".gpkg":
        geopandas.GeoDataFrame(
            sites.drop(columns=["x", "y"]), geometry=geopandas.points_from_xy(sites.x, sites.y), crs=27700
        ).to_file(path)
    else:
        (sites.to_csv if suffix == ".csv" else sites.to_excel)(path, index=False)
    results = RESULTS.assign(site=RESULTS.site.str.lower() + " ").rename(columns={"site": headings[0]})
    survey = read(text(results), sites=str(path))
    assert_is_lead(survey)
    assert not said(survey) and (survey.crs == "EPSG:27700") == (suffix == ".gpkg")


def test_names_with_no_position_are_listed_and_the_sites_columns_can_select(read, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(
        text(first_cells(SITES[1:], x=[""]).assign(aquifer=[*"AB"] * 14 + ["A"]))
    )
    survey = read(text(RESULTS), sites=str(sites))
    assert "MW-0" in said(survey) and "MW-1" in said(survey) and len(survey.values) == 28
    assert len(read(text(RESULTS), sites=str(sites), where={"aquifer": "B"}).values) == 14


def test_names_join_across_separators_and_ways_to_write_an_accent(read, tmp_path):
    (sites := tmp_path / "sites.csv").write_bytes("site;x;y\nSüd 1;450000;330000\n".encode("cp1252"))
    for results in ("site\tv\nSu\u0308d 1\t7\n".encode(), "site,v,é\nSüd 1,7,ok".encode()):
        assert read(results, sites=str(sites)).coords.tolist() == [[450_000, 330_000]]


def test_results_and_sites_on_two_sheets(read, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        SITES.to_excel(writer, sheet_name="Wells", index=False)
        RESULTS.to_excel(writer, sheet_name="Lab", index=False)
    assert_is_lead(read(book, sites=str(book)))
    assert_is_lead(read(book, sites=f"{book}#Wells", sheet="Lab"))


def test_what_cannot_be_joined_is_refused(read, tmp_path):
    with pytest.raises(InputError, match="--sites"):
        read(text(RESULTS))
    (sites := tmp_path / "sites.csv").write_text(text(SITES.assign(site="B" + SITES.site)))
    with pytest.raises(InputError, match="no site name in common"):
        read(text(RESULTS), sites=str(sites))
    sites.write_text(text(SITES, SITES[:1].assign(x=450_000)))
    with pytest.raises(InputError, match="MW-0 two positions, on lines 2 and 32"):
        read(text(RESULTS), sites=str(sites))


@pytest.mark.parametrize("gap", [True, False])
@pytest.mark.parametrize("sites_first", [True, False])
def test_tables_side_by_side_are_joined_by_name(read, gap, sites_first):
    results = pd.concat([RESULTS, RESULTS[:5]]).reset_index(drop=True)
    blocks = [results, *[pd.DataFrame({"": [""] * 35})] * gap, SITES][:: -1 if sites_first else 1]
    survey = read(pd.concat(blocks, axis=1).to_csv(index=False))
    assert_is_lead(survey.without(np.arange(35) >= 30, "repeated"))


def test_gps_noise_is_one_site_and_a_name_far_away_is_another(read):
    later = LEAD.assign(x=LEAD.x + 4, date="2025-02-01")
    later.loc[0, "x"] += 900
    survey = read(text(LEAD.assign(date="2025-01-01"), later))
    assert len(np.unique(survey.coords, axis=0)) == 31 == survey.summary()["sites"]
    assert survey.sites[[0, 30, 31]].tolist() == ["MW-0", "MW-0 (2)", "MW-1"] and "(MW-0)" in said(survey)


def test_a_column_that_names_fields_moves_no_sample(read):
    survey = read(text(LEAD.assign(site=["north", "south"] * 15)))
    assert survey.coords.tolist() == LEAD[["x", "y"]].to_numpy().tolist() and not said(survey)
    assert survey.sites[0] == f"({LEAD.x[0]:.0f}, {LEAD.y[0]:.0f})" and survey.dates is None


@pytest.mark.parametrize(
    "columns",
    [
        {"SampleDate": 45747},
        {"sample.sampleDateTime": "2025-03-31T00:00:00", "analysis_date": "2025-04-09"},
        {"ActivityStartDate": "3/31/2025", "ActivityEndDate": "4/1/2025"},
        {"Date Local": "2025-03-31", "Date GMT": "2025-04-01"},
        {"Probenahmedatum": "31.03.25"},
        {"sample_dt": "2025-03-31"},
        {"date": "31-Mar-25", "Datum": "NAD83"},
        {"date": 20250331},
        {"time": "2025-03-31T00:00:00Z"},
        {"year": 2025, "month": 3, "day": 31},
    ],
    ids=str,
)
def test_dates_are_found_and_read(read, columns):
    survey = read(text(LEAD.assign(**columns)), value="result")
    assert (survey.dates == np.datetime64("2025-03-31")).all() and not said(survey)


def test_the_time_of_day_joins_the_date(read):
    survey = read(text(first_cells(LEAD.assign(date="2025-03-31"), time=["09:30", "1:05:09 PM"])))
    assert survey.dates[:3].astype(str).tolist() == [f"2025-03-31T{t}" for t in ("09:30:00", "13:05:09", "00:00:00")]


def test_bad_dates_only_warn(read):
    unclear = text(LEAD.assign(date="02/03/2025"))
    assert read(unclear).dates is None and "date_format" in said(read(unclear))
    assert read(unclear, date_format="%d/%m/%Y").period == ("2025-03-02", "2025-03-02")
    with pytest.raises(InputError, match="date_format"):
        read(unclear, where={"date": "2025-03"})
    survey = read(text(first_cells(LEAD.assign(when_taken="2025-03-31"), when_taken=["spring"])), date="when_taken")
    assert np.isnat(survey.dates).sum() == 1 and len(survey.values) == 30 and "line 2" in said(survey)
