"""Each wide layout reads as the long table that it stands for, however it is saved."""

import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from survey.tables import SITES, said, text

from krigeflow.errors import InputError
from krigeflow.survey.api import ingest
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.settings import ReadingSettings

WELLS, DAYS = SITES[:4], ["2023-01-01", "2024-01-01", "2025-01-01"]
NAMES, PLACES = WELLS.site.tolist(), WELLS.to_numpy().tolist()
VALUES = np.random.default_rng(2).uniform(1, 90, (4, 3)).round(1)  # by site and day
BY_SITE, BY_DAY, FLAT = VALUES.tolist(), VALUES.T.tolist(), VALUES.ravel().tolist()
EXPECTED = sorted((NAMES[site], DAYS[day], value) for (site, day), value in np.ndenumerate(VALUES))
ABOVE = [name for name in NAMES for _ in DAYS]


def spaced(cells, *gap):
    return [each for cell in cells for each in (cell, *gap)]


LAYOUTS = {
    "long": ([["site", "date", "result"], *map(list, EXPECTED)], {}),
    "gauges": ([["Fecha", *NAMES], *([day, *row] for day, row in zip(DAYS, BY_DAY, strict=True))], {}),
    "gauges with a total": (
        [
            ["day", *(f"{name}_mm" for name in NAMES)],
            *([day, *row] for day, row in zip(DAYS, BY_DAY, strict=True)),
            ["Total", 1, 2, 3, 4],
        ],
        {},
    ),
    "years": ([["site", "x", "y", 2023, 2024, 2025], *(a + b for a, b in zip(PLACES, BY_SITE, strict=True))], None),
    "lettered years": (
        [["site", "x", "y", "y2023", "y2024", "y2025"], *(a + b for a, b in zip(PLACES, BY_SITE, strict=True))],
        None,
    ),
    "gauges under their positions": (
        [
            ["Station", *NAMES],
            ["Easting", *WELLS.x],
            ["Northing", *WELLS.y],
            *([day, *row] for day, row in zip(DAYS, BY_DAY, strict=True)),
        ],
        None,
    ),
    "years of listed sites": (
        [["Pegel", 2023, 2024, 2025], *([a, *b] for a, b in zip(NAMES, BY_SITE, strict=True))],
        {},
    ),
    "named years": (
        [
            ["site", "x", "y", "NO2_2023", "NO2_2024", "NO2_2025"],
            *(a + b for a, b in zip(PLACES, BY_SITE, strict=True)),
        ],
        None,
    ),
    "months": ([["site", "Jan-23", "Jan-24", "Jan-25"], *([a, *b] for a, b in zip(NAMES, BY_SITE, strict=True))], {}),
    "crosstab": (
        [
            ["", "", "Messstelle", *ABOVE],
            ["Parameter", "Einheit", "BG", *DAYS * 4],
            ["Benzol", "µg/l", 0.5, *FLAT],
            ["Blei", "mg/l", 0.1, *["<0.1"] * 12],
        ],
        {"value": "benzol"},
    ),
    "crosstab with merged cells and qualifiers": (
        [
            ["Location", "", *spaced(NAMES, *[""] * 5)],
            ["Sample date", "", *spaced(DAYS * 4, "")],
            ["Lab ID", "", *spaced(range(9001, 9013), "")],
            ["Compound", "Units", *["Result", "Q"] * 12],
            ["Metals"],
            ["Lead", "mg/l", *[0.1, "U"] * 12],
            ["Zinc", "mg/l", *spaced(FLAT, "J")],
        ],
        {"value": "Zinc"},
    ),
    "crosstab of months": (
        [["", "Well", *ABOVE], ["Analyte", "Unit", *["Jan 2023", "Jan 2024", "Jan 2025"] * 4], ["Zinc", "mg/l", *FLAT]],
        {"value": "Zinc"},
    ),
    "crosstab under its dates": (
        [["Date", *spaced(DAYS, "", "", "")], ["Well", *NAMES * 3], ["Zinc (mg/l)", *VALUES.T.ravel().tolist()]],
        {"value": "Zinc"},
    ),
}


def saved(rows, folder, kind=","):
    if kind == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path := folder / "wide.xlsx")
        return path
    csv.writer(content := io.StringIO(), delimiter=kind, lineterminator="\n").writerows(rows)
    (path := folder / "wide.csv").write_text(content.getvalue(), encoding="utf-8")
    return path


@pytest.fixture
def sites(tmp_path):
    (path := tmp_path / "sites.csv").write_text(text(WELLS))
    return str(path)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(derandomize=True, database=None, deadline=None, max_examples=8, suppress_health_check=list(HealthCheck))
@given(
    kind=st.sampled_from([",", ";", "\t", "|", "workbook"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from([[], [["Site 7, spring round"], []], [["Table 2"], ["Printed", "2025-06-30"]]]),
    gaps=st.sets(st.integers(1, 6), max_size=2),
)
def test_a_layout_reads_the_same_however_it_is_saved(read, tmp_path, sites, layout, kind, case, title, gaps):
    rows, given = LAYOUTS[layout]
    rows = [[case(cell) if isinstance(cell, str) and cell.isascii() else cell for cell in row] for row in rows]
    rows = [each for number, row in enumerate(rows) for each in [[]] * (number in gaps) + [row]]
    survey = read(saved(title + rows, tmp_path, kind), **({} if given is None else given | {"sites": sites}))
    days = survey.dates.astype("datetime64[D]").astype(str)
    assert sorted(zip(map(str.upper, survey.sites), days, survey.values, strict=True)) == EXPECTED
    assert survey.coords.tolist() == [PLACES[NAMES.index(name.upper())][1:] for name in survey.sites]
    assert not survey.censored.any() and not said(survey)


@pytest.mark.parametrize("several", [{"by": "Compound"}, {"value": ["Lead", "Zinc"]}])
def test_a_crosstab_gives_a_survey_of_each_analyte(tmp_path, sites, several):
    settings = ReadingSettings.parse(several | {"sites": sites})
    path = saved(LAYOUTS["crosstab with merged cells and qualifiers"][0], tmp_path)
    lead, zinc = ingest(find_sources(path, settings), settings).of.values()
    assert (lead.name, lead.unit, lead.limits.tolist()) == ("Lead", "mg/l", [0.1] * 12)
    assert zinc.values.tolist() == FLAT and not zinc.notes
    assert zinc.rows_of(zinc.without(np.arange(12) < 2, "early"), np.array([0])).nonzero()[0].tolist() == [2]


def test_a_crosstab_is_never_pooled_and_a_wrong_analyte_gets_the_nearest(read, tmp_path, sites):
    path = saved(LAYOUTS["crosstab"][0], tmp_path)
    with pytest.raises(InputError, match="--by 'Parameter'"):
        read(path, sites=sites)
    with pytest.raises(InputError, match="use 'Benzol'"):
        read(path, sites=sites, value="Benzen")


def test_one_year_can_still_be_picked(read, tmp_path):
    assert read(saved(LAYOUTS["years"][0], tmp_path), value="2024").values.tolist() == BY_DAY[1]


def test_gauges_with_numeric_codes_and_one_that_the_list_lacks(read, tmp_path):
    (sites := tmp_path / "codes.csv").write_text(text(WELLS[:3].assign(site=[701, 702, 703])))
    rows = [["date", 701, 702, 703, 704], *LAYOUTS["gauges"][0][1:]]
    survey = read(saved(rows, tmp_path), sites=str(sites))
    assert survey.values.tolist() == VALUES[:3].T.ravel().tolist() and "readings of 704" in said(survey)


def test_months_take_their_year_from_a_column(read, tmp_path):
    rows = [
        ["x", "y", "Jahr", "Jan", "Feb", "Mär"],
        *([*a[1:], 2021, *b] for a, b in zip(PLACES, BY_SITE, strict=True)),
    ]
    assert read(saved(rows, tmp_path)).period == ("2021-01-01", "2021-03-01")
    assert "name no year" in said(read(saved([row[:2] + row[3:] for row in rows], tmp_path)))


def test_a_period_in_a_title_makes_no_crosstab(read, tmp_path, sites):
    rows = [["From", *DAYS[:2]], ["site", "Pb", "Zn", "Cu"], *([a, *b] for a, b in zip(NAMES, BY_SITE, strict=True))]
    assert read(saved(rows, tmp_path), sites=sites, value="Zn").values.tolist() == BY_DAY[1]
