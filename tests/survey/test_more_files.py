"""Compressed files, KML and GPX, other ways to write a position, and files that are too large."""

import bz2
import gzip
import json
import lzma
import zipfile

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from pyproj import Transformer
from survey.tables import LEAD, said, text

from krigeflow.errors import InputError
from krigeflow.planning.datum_shifts import coarse_shift
from krigeflow.settings.files import read_config
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.side_inputs.targets import read_targets

LONLAT = np.column_stack([np.linspace(11.5, 12.5, 30), 47 + np.arange(30) % 7 / 20])


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return path


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_tables(read, tmp_path, suffix, module):
    packed = module.compress(text(LEAD).encode())
    assert read(packed, f"a.csv.{suffix}").values.tolist() == read(tmp_path).values.tolist() == LEAD.result.tolist()
    with pytest.raises(InputError, match=f"a.csv.{suffix} cannot be read"):
        read(packed[:-20], f"a.csv.{suffix}")
    with pytest.raises(InputError, match=r"unpacks from .*max_megabytes"):
        read(module.compress(b"1,2,3\n" * 500_000), f"a.csv.{suffix}", max_megabytes=10)


def test_a_zipped_table(read, tmp_path):
    assert len(read(zipped(tmp_path / "a.zip", readme_txt="About", a_csv=text(LEAD))).values) == 30
    both = zipped(tmp_path / "a.zip", may_csv=text(LEAD), june_csv=text(LEAD[:9]))
    with pytest.raises(InputError, match="--layer"):
        read(both)
    assert len(read(both, layer="june").values) == 9


@pytest.mark.parametrize("suffix", ["kml", "kmz", "gpx"])
def test_kml_and_gpx_as_gdal_writes_them(read, tmp_path, suffix):
    points = geopandas.GeoDataFrame(
        {"ele": LEAD.result}
        | dict.fromkeys(["time", "magvar", "geoidheight"] * (suffix == "gpx"))
        | {"name": LEAD.site},
        geometry=geopandas.points_from_xy(*LONLAT.T),
        crs=4326,
    )
    points.to_file(path := tmp_path / f"a.{suffix.replace('z', 'l')}", driver="GPX" if suffix == "gpx" else "KML")
    survey = read(zipped(tmp_path / "a.kmz", doc_kml=path.read_text()) if suffix == "kmz" else path)
    assert (survey.values.tolist(), survey.sites.tolist()) == (LEAD.result.tolist(), LEAD.site.tolist())
    assert survey.bounds == pytest.approx((11.5, 47, 12.5, 47.3))


@pytest.mark.parametrize(
    "table",
    [
        "Latitude,Longitude,v\n5230.0000N,00215.0000W,7\n",
        "lat,NS,lon,EW,v\n5230.0000,N,00215.0000,W,7\n",
        "# USGS\nsite_no\tdec_lat_va\tdec_long_va\tv\n15s\t16s\t16s\t8n\n01\t52.5\t-2.25\t7\n",
        "ActivityLocation/LatitudeMeasure,ActivityLocation/LongitudeMeasure,v\n52.5,-2.25,7\n",
        "sample.point.northing,sample.point.easting,v\n52.5,-2.25,7\n",
    ],
)
def test_other_ways_to_write_a_position(read, table):
    survey = read(table, value="v", crs=4326)
    assert (survey.bounds[:2], survey.unit, survey.rows_read) == ((-2.25, 52.5), None, 1)


def projected(crs):
    return np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(*LONLAT.T))


@pytest.mark.parametrize(
    ("column", "cells", "systems"),
    [
        ("UTM zone", ["32T", "33T"], [32632, 32633]),
        ("zone", [32, 33], [32632, 32633]),
        ("datum", ["WGS84", "ED50"], [32632, 23032]),
        ("epsg", [32632, 31255], [32632, 31255]),
    ],
)
def test_a_column_of_systems_is_honoured(read, column, cells, systems):
    east = LONLAT[:, 0] > 12
    table = pd.DataFrame(np.where(east[:, None], projected(systems[1]), projected(systems[0])), columns=["x", "y"])
    table = text(table.assign(value=1.5, **{column: np.array(cells)[east.astype(int)]}))
    survey = read(table, crs=32632)
    assert survey.coords == pytest.approx(projected(32632), abs=3) and column in said(survey)
    if column != "epsg":
        with pytest.raises(InputError, match=f"by {column}; give --crs"):
            read(table)


def test_zones_of_land_use_are_no_utm_zones(read):
    table = pd.DataFrame(projected(32632), columns=["x", "y"]).assign(value=1.5, zone=[31, 32, 33] * 10)
    assert read(text(table), crs=32632).coords == pytest.approx(projected(32632))


def test_a_missing_datum_grid_matters_only_beside_a_small_cell():
    """pyproj's wheels hold no grids, and the shift that stands in for OSTN15 is good to 2 m."""
    assert "OSTN15" in coarse_shift("EPSG:4326", "EPSG:27700", (-1.2, 52.9), 1)
    assert coarse_shift("EPSG:4326", "EPSG:27700", (-1.2, 52.9), 50) is None


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-16", "Łódź 東京"),
        ("cp1252", "Müller Besançon"),
        ("cp1250", "Łódź Gdańsk Świdnica"),
        ("cp1250", "Plzeň Třebíč Šumperk"),
        ("cp850", "Müller Köln"),
        ("mac_roman", "Müller Genève"),
        ("cp1251", "Москва Скважина"),
        ("cp932", "東京 観測井戸"),
    ],
)
def test_targets_keep_their_names_and_lose_their_row_of_units(read, tmp_path, encoding, names):
    rows = "".join(f"{name},451000,331000\n" for name in names.split())
    (path := tmp_path / "targets.csv").write_bytes(f"name,x,y\n-,m,m\n{rows}".encode(encoding))
    targets = read_targets(path, read(text(LEAD)), ReadingSettings(encoding=None if encoding == "cp1252" else encoding))
    assert targets.table.columns[0].cells.to_pylist() == names.split()


def test_what_would_exhaust_the_memory_is_refused(read, tmp_path):
    levels = [f"a{n}: &a{n} {{{', '.join(f'k{k}: *a{n - 1}' for k in range(9))}}}" for n in range(1, 12)]
    (config := tmp_path / "config.yaml").write_text("\n".join(["a0: &a0 {k: 1}", *levels]))
    with pytest.raises(InputError, match="aliases"):
        read_config(str(config))
    with pytest.raises(InputError, match="a line of over"):
        read("1," * 3_000_000)
    with pytest.raises(InputError, match="16,384 columns"):
        read(("1," * 20_000 + "\n") * 3)
    with pytest.raises(InputError, match="unpacks from"):
        read(zipped(tmp_path / "a.xlsx", sheet_xml="<c/>" * 500_000), max_megabytes=10)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="row 1,000,000 and column 16,384"):
        read(tmp_path / "b.xlsx")


MARKS = [(8 + n / 100, 50 + n % 7 / 100) for n in range(30)]


def kml(description):
    marks = (
        f"<Placemark><name>W{n}</name><description><![CDATA[{description.format(value)}]]></description>"
        f"<Point><coordinates>{x},{y},{200 + n}</coordinates></Point></Placemark>"
        for n, ((x, y), value) in enumerate(zip(MARKS, LEAD.result, strict=True))
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>'


@pytest.mark.parametrize("description", ["<b>Art</b> = Brunnen<br><b>Blei</b> = {}", "Blei: {}\nArt: Brunnen"])
def test_pairs_in_a_placemarks_description_are_its_attributes(read, description):
    assert (survey := read(kml(description), "a.kml")).values.tolist() == [*LEAD.result] and survey.name == "Blei"


def test_heights_are_not_mapped_in_place_of_numbers_that_were_not_understood(read):
    with pytest.raises(InputError, match=r"numbers in description.*--value z"):
        read(kml("lead was {} here"), "a.kml")
    assert read(kml("lead was {} here"), "a.kml", value="z").values[0] == read(kml("a well"), "a.kml").values[0] == 200


@pytest.mark.parametrize(
    ("of_track", "mean"), [("<extensions><depth>2</depth></extensions>", 2.7), ("<ele>90</ele>", 9)]
)
def test_a_track_counts_if_it_measured_what_the_marks_did(read, of_track, mean):
    marks = [f'<wpt lon="{x}" lat="{y}"><extensions><depth>9</depth></extensions></wpt>' for x, y in MARKS[:3]]
    track = [f'<trkpt lon="{x}" lat="{y}">{of_track}</trkpt>' for x, y in MARKS[3:]]
    survey = read(f"<gpx>{''.join(marks)}<trk><trkseg>{''.join(track)}</trkseg></trk></gpx>", "a.gpx")
    assert survey.values.mean() == pytest.approx(mean)


@pytest.mark.parametrize("is_wrapped", [False, True])
def test_json_may_be_a_list_of_records(read, is_wrapped):
    records = [{"at": {"lon": x, "lat": y}, "no2": value} for (x, y), value in zip(MARKS, LEAD.result, strict=True)]
    survey = read(json.dumps({"count": 30, "results": records} if is_wrapped else records), "a.json")
    assert survey.values.tolist() == [*LEAD.result] and survey.bounds[:2] == (8, 50)


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_each_sounding_of_a_group_is_a_reading(read, tmp_path, name):
    groups = shapely.multipoints(np.column_stack([MARKS, LEAD.result]).reshape(3, 10, 3))
    geopandas.GeoDataFrame({"chart": ["K1", "K2", "K3"]}, geometry=groups, crs=4326).to_file(tmp_path / name)
    assert read(tmp_path / name).values.tolist() == [*LEAD.result]
