"""A frame is read as the same table in a file is."""

import io

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from fields import DATA

from krigeflow import read_survey

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")

WELLS = pd.DataFrame(
    {
        "well": ["A", "B", "C", "007", "A", "B"],
        "x": [180_000, 180_100, 180_250, 180_030, 180_000, 180_100],
        "y": [331_000.5, 331_200, 331_050, 331_300, 331_000.5, 331_200],
        "date": ["2024-03-01"] * 4 + ["2024-09-02"] * 2,
        "lead (mg/L)": ["1.234", "<0.5", None, "7", ">100", "2"],
    }
)
LEAD = "lead (mg/L)"
FORMS = {
    "text": lambda table: table,
    "objects": lambda table: table.astype(object).assign(**{LEAD: [1.234, "<0.5", np.nan, np.int64(7), ">100", 2]}),
    "nullable": lambda table: table.convert_dtypes(),
    "arrow types": lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda table: table.astype("category"),
    "datetimes": lambda table: table.assign(date=pd.to_datetime(table.date).astype("datetime64[ns]")),
    "time zone": lambda table: table.assign(date=pd.to_datetime(table.date).dt.tz_localize("Asia/Tokyo")),
    "dates": lambda table: table.assign(date=pd.to_datetime(table.date).dt.date),
    "periods": lambda table: table.assign(date=pd.PeriodIndex(table.date, freq="D")),
    "repeated index": lambda table: table.set_axis([9, 9, 4, 2, 70, 1]),
    "index of two": lambda table: table.set_index(["well", "date"]),
    "index kept": lambda table: table.set_index("well", drop=False),
    "unnamed dates": lambda table: table.drop(columns="date").set_axis(pd.DatetimeIndex(table.date.to_numpy())),
    "saved index": lambda table: table.assign(**{"Unnamed: 0": range(6)})[["Unnamed: 0", *table]],
    "odd column": lambda table: table.assign(tags=[["a"], {"b": 1}, None, 3j, object(), b"\xff"]),
    "points": lambda table: geopandas.GeoDataFrame(
        table.drop(columns=["x", "y"]), geometry=geopandas.points_from_xy(table.x, table.y)
    ),
    "merged": lambda table: table[["well"]].join(FORMS["points"](table).drop(columns="well")),
    "arrow": lambda table: pa.Table.from_pandas(table),
    "dict": lambda table: table.to_dict("list"),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_a_frame_gives_the_same_survey(form):
    survey = read_survey(FORMS[form](WELLS), crs=28992)
    assert (survey.name, survey.unit, survey.crs) == ("lead", "mg/L", "EPSG:28992")
    assert survey.values.tolist() == [1.234, 0.25, 7, 100, 2] and survey.sites.tolist() == ["A", "B", "007", "A", "B"]
    np.testing.assert_array_equal(survey.limits, [np.nan, 0.5, np.nan, 100, np.nan])
    np.testing.assert_array_equal(survey.coords, WELLS[["x", "y"]].iloc[survey.lines - 1])
    np.testing.assert_array_equal(survey.dates, np.array(WELLS.date.iloc[survey.lines - 1], "datetime64[s]"))
    assert survey.counts("dropped") == {"no value": 1}


@pytest.mark.parametrize("header", [0, None])
def test_a_title_and_a_row_of_units_that_pandas_took_for_data(tmp_path, header):
    rows = [
        ["Soil report", None, None, None],
        [None] * 4,
        ["site", "x", "y", "lead"],
        [None, "m", "m", "mg/kg"],
        ["A", 0, 5, 1.234],
        ["B", 9, 1, "<2"],
    ]
    pd.DataFrame(rows).to_excel(tmp_path / "soil.xlsx", header=False, index=False)
    frame = pd.read_excel(tmp_path / "soil.xlsx", header=header, engine="calamine")
    survey = read_survey(frame, crs="local")
    assert (survey.name, survey.unit, survey.values.tolist()) == ("lead", "mg/kg", [1.234, 1])
    assert frame.iloc[survey.lines - 1, 0].tolist() == survey.sites.tolist() == ["A", "B"]


def test_headings_that_pandas_numbered():
    crosstab = "Well,A,A,B,B\nDate,2023-01-01,2024-01-01,2023-01-01,2024-01-01\nlead,1,2,3,4\nzinc,5,6,7,8\n"
    sites = WELLS[["well", "x", "y"]][:2]
    survey = read_survey(pd.read_csv(io.StringIO(crosstab)), value="zinc", sites=sites, crs="local")
    assert sorted(zip(survey.sites, survey.values, strict=True)) == [("A", 5), ("A", 6), ("B", 7), ("B", 8)]
    twice = pd.read_csv(io.StringIO("x,y,lead,lead\n0,1,2,3\n4,5,6,7\n"))
    assert [read_survey(twice, value=name).values[0] for name in ("lead", "lead.1")] == [2, 3]


def test_a_frame_is_left_as_it_was():
    given = WELLS.set_index("well")
    read_survey(given, crs="local")
    pd.testing.assert_frame_equal(given, WELLS.set_index("well"))


def test_degrees_are_projected_as_a_files_are(tmp_path):
    points = FORMS["points"](WELLS).set_crs(28992).to_crs(4326)
    points.to_file(tmp_path / "wells.gpkg")
    of_frame, of_file = read_survey(points), read_survey(tmp_path / "wells.gpkg")
    assert (of_frame.crs, of_frame.source_crs) == ("EPSG:32631", "EPSG:4326")
    np.testing.assert_array_equal(of_frame.coords, of_file.coords)
    with pytest.warns(UserWarning, match="no known CRS"):
        assert read_survey(FORMS["points"](WELLS)).crs is None


def test_bare_points_have_their_height_as_the_value():
    survey = read_survey(geopandas.GeoSeries.from_xy(WELLS.x, WELLS.y, np.arange(6.0), crs=28992))
    assert (survey.name, survey.values.tolist()) == ("z", [0, 1, 2, 3, 4, 5])


def test_frames_join_files_and_a_frame_of_sites():
    first, second = sorted((DATA / "pm10").glob("week*"))[:2]
    stations = pd.read_csv(DATA / "pm10/stations.csv", index_col="station")
    of_files = read_survey([first, second], sites=DATA / "pm10/stations.csv", crs=32632)
    mixed = read_survey([first, pd.read_csv(second, parse_dates=["date"])], sites=stations, crs=32632)
    for name in ("coords", "values", "dates", "sites"):
        np.testing.assert_array_equal(getattr(mixed, name), getattr(of_files, name))
    wide = pd.read_csv(first, parse_dates=["date"]).pivot(index="date", columns="station", values="PM10 (µg/m³)")
    assert sorted(read_survey(wide, sites=stations, crs=32632).values) == sorted(
        of_files.values[: len(pd.read_csv(first))]
    )


def test_rows_are_selected_by_typed_values():
    table = FORMS["datetimes"](WELLS).assign(is_deep=[True, False] * 3, zone=[1.0, 2.0, np.nan] * 2)
    for where, values in [
        ({"date": pd.Timestamp("2024-09-02")}, [100, 2]),
        ({"is_deep": True}, [1.234, 100]),
        ({"zone": np.int64(1)}, [1.234, 7]),
        ({"well": table.well[:1]}, [1.234, 100]),
    ]:
        assert read_survey(table, value="lead", crs="local", where=where).values.tolist() == values


def test_a_number_that_labels_a_column_names_it():
    table = pd.DataFrame(np.arange(20.0).reshape(5, 4) ** 2)
    survey = read_survey(table, x=0, y=1, value=2, crs="local")
    assert (survey.values == table[2]).all() and (survey.coords == table[[0, 1]].to_numpy()).all()


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        (WELLS.rename(columns={LEAD: "leed"}), "<DataFrame> has no column 'lead'.*leed"),
        (WELLS[:0], "no rows"),
        (pd.DataFrame({"gauge": ["easting", "northing", "2024-01-01"], "A": None}), "only empty cells"),
        (WELLS.to_numpy(), "cannot be read from ndarray"),
        (WELLS[LEAD], "cannot be read from Series"),
        (None, "cannot be read from NoneType"),
        (FORMS["points"](WELLS).assign(geometry=lambda table: table.buffer(5)), "no usable position"),
    ],
)
def test_what_is_no_survey_is_refused(given, complaint):
    with pytest.raises(ValueError, match=complaint):
        read_survey(given, value="lead", crs="local")
