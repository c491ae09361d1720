"""Workbooks, GIS files, folders and the settings."""

import json
import zipfile

import geopandas
import openpyxl
import pandas as pd
import pytest

from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.notebook.api import read_survey
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.settings import ReadingSettings

X, Y, ZINC = [181000.0, 181100.0, 181250.0], [333000.0, 333400.0, 333100.0], [1.234, 20.0, 300.5]
POINTS = geopandas.GeoDataFrame({"id": [1, 2, 3], "zinc": ZINC}, geometry=geopandas.points_from_xy(X, Y), crs=28992)


def save_book(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".parquet", ".zip"])
def test_gis_files_bring_their_crs(read, tmp_path, suffix):
    path = tmp_path / f"survey{suffix}"
    if suffix == ".zip":
        POINTS.to_file(tmp_path / "part.shp")
        with zipfile.ZipFile(path, "w") as archive:
            for part in tmp_path.glob("part.*"):
                archive.write(part, f"folder/{part.name}")
                archive.writestr(f"__MACOSX/folder/._{part.name}", "resource fork")
    else:
        (POINTS.to_parquet if suffix == ".parquet" else POINTS.to_file)(path)
    survey = read(path)
    assert (survey.coords.T.tolist(), survey.values.tolist()) == ([X, Y], ZINC)
    assert (survey.crs, survey.warnings) == ("EPSG:28992", ())


def test_plain_parquet(read, tmp_path):
    pd.DataFrame({"zinc": [1.5, None, 3], "Y": Y, "X": X}, index=[7, 3, 9]).to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet").values.tolist() == [1.5, 3]


def test_true_numbers_in_a_workbook_ignore_the_decimal_mark_of_its_text(read, tmp_path):
    rows = [[], [None, "Title"], [None, "x", "y", "zinc"], [None, 1, 2, 1.234], [None, 3, 4, "<0,5"], [None, 5, 6]]
    survey = read(save_book(tmp_path / "a.xlsx", Notes=[["About"]], Data=rows))
    assert (survey.values.tolist(), survey.lines.tolist()) == ([1.234, 0.25], [4, 5])


def test_several_sheets_or_layers_need_a_choice(read, tmp_path):
    book = save_book(tmp_path / "a.xlsx", May=[["x", "y", "v"], [1, 2, 3]], June=[["x", "y", "v"], [1, 2, 4]])
    with pytest.raises(InputError, match="--sheet"):
        read(book)
    assert read(book, sheet="june").values.tolist() == [4]
    POINTS.to_file(tmp_path / "a.gpkg", layer="may")
    POINTS[:2].to_file(tmp_path / "a.gpkg", layer="june")
    with pytest.raises(InputError, match="--layer"):
        read(tmp_path / "a.gpkg")
    assert len(read(tmp_path / "a.gpkg", layer="june").values) == 2


def test_geojson_in_metres_is_not_taken_for_degrees(read):
    assert read(POINTS.set_crs(None, allow_override=True).to_json(), "a.geojson").crs is None


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".parquet", ".zip", ".xlsx"])
def test_damaged_files_are_refused(read, suffix):
    with pytest.raises(InputError, match=f"survey{suffix}"):
        read(b"PK\x03\x04 cut short", f"survey{suffix}")


def test_a_folder_is_one_survey(read, tmp_path):
    POINTS.to_file(tmp_path / "a.shp")
    lonlat = reproject(POINTS.get_coordinates().to_numpy(), "EPSG:28992", "EPSG:4326")
    pd.DataFrame({"Zinc": ZINC, "lat": lonlat[:, 1], "lon": lonlat[:, 0]}).to_csv(tmp_path / "b.csv", index=False)
    for name in ("~$b.xlsx", ".hidden.csv", "c.csv.part", "photo.jpg"):
        (tmp_path / name).write_text("no survey")
    survey = read(tmp_path)
    assert survey.source_index.tolist() == [0, 0, 0, 1, 1, 1]
    assert survey.coords[3:] == pytest.approx(survey.coords[:3], abs=0.01)
    assert survey.warnings[0].endswith("skipped: photo.jpg.")
    json.dumps(survey.summary(), allow_nan=False)


@pytest.mark.parametrize(
    ("header", "cause"), [("x,y,lead (mg/l)", "--value"), ("x,y,zinc (mg/kg)", "one unit"), ("lon,lat,zinc", "--crs")]
)
def test_files_that_disagree_are_refused(read, tmp_path, header, cause):
    (tmp_path / "a.csv").write_text("x,y,zinc (mg/l)\n1,2,3\n")
    (tmp_path / "b.csv").write_text(f"{header}\n4,5,6\n")
    with pytest.raises(InputError, match=cause):
        read(tmp_path)


def test_the_digest_covers_sidecars(tmp_path):
    POINTS.to_file(tmp_path / "a.shp")
    before = find_sources(tmp_path, ReadingSettings())
    (tmp_path / "a.prj").unlink()
    assert find_sources(tmp_path, ReadingSettings())[0].sha256 != before[0].sha256


def test_the_size_limit_gives_the_number_and_the_setting(read):
    with pytest.raises(InputError, match=r"0\.006 MB.*reading\.max_megabytes"):
        read("1,2,3\n" * 1000, max_megabytes=0.001)


def test_read_survey_issues_its_warnings(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,v\n1,2,3\n")
    with pytest.warns(KrigeflowWarning, match="no known CRS"):
        read_survey(tmp_path / "a.csv")


def test_settings_have_one_spelling():
    assert {ReadingSettings.parse({"crs": 28992, "missing": -9})} == {ReadingSettings(crs="epsg:28992", missing=(-9,))}


@pytest.mark.parametrize("given", [{"crs": "nowhere"}, {"x": 0}, {"y": True}, {"encoding": "?"}, {"separator": "ab"}])
def test_bad_settings_are_refused(given):
    with pytest.raises(InputError, match=f"Bad setting {next(iter(given))}"):
        ReadingSettings.parse(given)
