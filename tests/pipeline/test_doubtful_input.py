"""A map is right, or it is refused in words that name what settles it."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer

from krigeflow import map_survey, read_survey
from krigeflow.analysis.flow import flow_by_round
from krigeflow.errors import InputError
from krigeflow.geometry import far_groups
from krigeflow.raster.area import make_map_area
from krigeflow.raster.grid import Grid
from krigeflow.raster.settings import MapSettings
from krigeflow.report.stac import stac_item
from krigeflow.report.view import ground_shape

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")

CORNER = np.array([500_000, 5_500_000])
SITES = pd.DataFrame(np.random.default_rng(0).uniform(0, 2000, (50, 2)).round() + CORNER, columns=["x", "y"])
EAST = (SITES.x - CORNER[0]) / 2000
QUICK = {"crs": 32632, "cell": 100, "clusters": 1, "local_models": False}


def cells(run, name="prediction.tif"):
    with rasterio.open(run.files[name]) as source:
        return source.read(1, masked=True)


def test_a_periods_mean_is_not_held_against_a_limit_that_the_newest_round_passes(tmp_path):
    rounds = pd.concat(SITES.assign(date=f"202{n}-05-01", no3=level + EAST) for n, level in enumerate([10, 20, 60]))
    with pytest.raises(InputError, match=r"At 50 of 50 sites.*--at latest.*--statistic mean.*over the limit of 50"):
        map_survey(rounds, tmp_path, exceed=50, **QUICK)
    assert cells(map_survey(rounds, tmp_path, exceed=80, **QUICK)).mean() == pytest.approx(30.5, abs=0.2)


def test_a_limit_needs_its_unit_where_the_readings_have_two(tmp_path):
    is_milli = np.arange(50) % 5 < 3
    table = SITES.assign(lead=(5 + 10 * EAST) / np.where(is_milli, 1000, 1), unit=np.where(is_milli, "mg/l", "ug/l"))
    with pytest.raises(InputError, match=r"60% .* needs its unit"):
        map_survey(table, tmp_path, exceed=10, **QUICK)
    with pytest.raises(InputError, match="10 mg/kg cannot be converted to mg/l"):
        map_survey(table, tmp_path, exceed="10mg/kg", **QUICK)
    run = map_survey(table, tmp_path / "a", exceed="10µg/L", **QUICK)
    again = map_survey(table, tmp_path / "b", config=run.files["run.json"])
    for each in (run, again):
        assert len(each.tables["exceedances"]) == (EAST > 0.5).sum() and "exceed_0.01.tif" in each.files


def test_each_variable_gets_the_limit_in_its_own_unit_or_is_skipped(tmp_path):
    units = {"lead": ("ug/l", 1), "zinc": ("mg/l", 0.001), "ph": ("SU", 1)}
    table = pd.concat(SITES.assign(analyte=n, result=(5 + 10 * EAST) * f, unit=u) for n, (u, f) in units.items())
    run = map_survey(table, tmp_path, by="analyte", exceed="10ug/l", **QUICK)
    counts = {name: len(each.tables["exceedances"]) for name, each in run.maps.items()}
    assert counts == dict.fromkeys(["lead", "zinc"], (EAST > 0.5).sum()) and "converted to SU" in str(run.record)


def test_a_lost_reading_past_a_limit_is_told(tmp_path):
    table = SITES.assign(lead=5 + EAST)
    table.loc[3, ["y", "lead"]] = 550_123, 77
    run = map_survey(table, tmp_path, exceed=50, **QUICK)
    assert any(
        "over the limit of 50 that the map leaves out" in each and "77 on line 4" in each for each in run.warnings
    )
    assert cells(run).max() < 6.1


def test_far_samples_spoil_neither_the_fit_nor_the_verdict(tmp_path):
    both = pd.concat([SITES, SITES + 20_000]).assign(v=np.tile(10 + np.sin(5 * EAST), 2))
    run = map_survey(both, tmp_path, **QUICK)
    assert run.verdict == "fit" and run.record["areas"]["mapped"] < 2 * 2500**2  # two squares, with their borders
    assert [cells(run).min(), cells(run).max()] == pytest.approx([9, 11], abs=0.15)


def test_lines_and_the_clusters_of_a_design_are_no_far_groups():
    lines = np.array([(x, y) for x in range(100) for y in (0, 60)], float)
    farms = np.concatenate([SITES.to_numpy() / 100 + centre for centre in SITES.to_numpy()[:12]])
    assert [len(far_groups(each)) for each in (lines, farms, SITES.to_numpy())] == [1, 1, 1]
    assert sorted(map(len, far_groups(np.vstack([SITES, CORNER + 9000, CORNER - 900_000])))) == [1, 1, 50]


@pytest.mark.parametrize(
    ("name", "limit", "lowest"),
    [("v", {"below": 0}, -2), ("v (°C)", {}, -2), ("v", {}, -2), ("v (mg/kg)", {}, 0)],
)
def test_zero_is_no_floor_where_a_limit_the_unit_or_a_covariate_passes_it(tmp_path, name, limit, lowest):
    """The value falls by 1 for each 100 m of height, and a summit that nobody sampled is 200 m above its zero."""
    heights = np.tile(np.linspace(0, 300, 20), (20, 1)) + np.random.default_rng(1).uniform(0, 80, (20, 20))
    heights[8:12, 8:12] = 600
    placed = {"crs": "EPSG:32632", "transform": rasterio.Affine(100, 0, CORNER[0], 0, -100, CORNER[1] + 2000)}
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 20, 20, 1, dtype="float64", **placed) as dem:
        dem.write(heights, 1)
    row, column = np.argwhere(heights < 600)[::5].T
    table = pd.DataFrame(np.column_stack([column + 0.5, 19.5 - row]) * 100 + CORNER, columns=["x", "y"])
    table[name] = 4 - heights[row, column] / 100 + np.random.default_rng(2).normal(0, 0.02, len(row))
    run = map_survey(table, tmp_path / "out", covariate=tmp_path / "dem.tif", **limit, **QUICK)
    assert cells(run).min() == pytest.approx(lowest, abs=0.2) and (cells(run).min() < 0) == (lowest < 0)


@pytest.mark.parametrize("name", ["Windrichtung", "suunta"])
def test_directions_are_refused_by_their_name_or_by_their_wrapping_round(tmp_path, name):
    around_north = np.random.default_rng(0).normal(0, 15, 50) % 360
    with pytest.raises(InputError, match="directions"):
        map_survey(SITES.assign(**{name: 20 + 300 * EAST if "Wind" in name else around_north}), tmp_path, **QUICK)


def test_depths_with_no_unit_are_refused_where_only_centimetres_reach_the_depth_asked_for(tmp_path):
    table = pd.concat(SITES.assign(depth=depth, carbon=40 - depth / 2 + EAST) for depth in (5, 20, 50))
    with pytest.raises(InputError, match=r"reading\.depth_unit=cm"):
        map_survey(table, tmp_path, depth="depth", at_depth="20cm", **QUICK)
    run = map_survey(table, tmp_path, depth="depth", depth_unit="cm", at_depth="20cm", **QUICK)
    assert cells(run).mean() == pytest.approx(30.5, abs=0.3)


def area_of(table, crs=None, **settings):
    return make_map_area(read_survey(table.assign(v=1), crs=crs), MapSettings.parse(settings))


def test_a_map_in_degrees_reaches_the_pole_that_its_samples_surround():
    ring = pd.DataFrame({"lon": np.arange(-180, 180, 20), "lat": np.tile([80, 85], 9)})
    area = make_map_area(read_survey(ring.assign(v=1)), MapSettings.parse({"crs": 4326, "cell": 1}))
    assert (area.grid.west, area.grid.bounds[2], area.grid.north) == (-180, 180, 90)


def test_a_mask_may_cross_the_antimeridian(tmp_path):
    (mask := tmp_path / "a.geojson").write_text(shapely.to_geojson(shapely.box(179, 50, -178, 52)))
    area = area_of(pd.DataFrame({"lon": [179.5, -179, -178.5], "lat": [50.5, 51.5, 51]}), mask=str(mask))
    true = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(0, 50, 3, 52).segmentize(0.1))[0]
    assert shapely.from_wkb(area.mask).area == pytest.approx(true, rel=0.01)


def test_a_mask_may_be_kml_and_is_refused_where_it_cannot_be_meant(tmp_path):
    field = shapely.box(*CORNER, *CORNER + 1000)
    degrees = shapely.transform(field, Transformer.from_crs(32632, 4326, always_xy=True).transform, interleaved=False)
    ring = " ".join(f"{x},{y}" for x, y in degrees.exterior.coords)
    (kml := tmp_path / "a.kml").write_text(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon><outerBoundaryIs><LinearRing>'
        f"<coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    )
    assert shapely.from_wkb(area_of(SITES, 32632, mask=str(kml)).mask).area == pytest.approx(1e6, rel=1e-3)
    with pytest.raises(InputError, match=r"looks like degrees.*\.prj"):
        map_survey(SITES.assign(v=EAST), tmp_path / "out", mask=degrees, **QUICK)
    with pytest.raises(InputError, match="far from every sample"):
        map_survey(SITES.assign(v=EAST), tmp_path / "out", mask=shapely.box(3e5, 4e6, 3.01e5, 4.001e6), **QUICK)


def test_web_mercators_units_are_half_a_metre_at_sixty_degrees():
    sites = SITES - CORNER + np.array([1_000_000, 8_399_738])
    heads = read_survey(sites.assign(head=10 - 0.001 * (sites.x - 1_000_000)), crs=3857)
    assert flow_by_round(heads, np.zeros(50, bool)).gradient[0] == pytest.approx(0.002, rel=0.01)
    assert ground_shape(Grid(1_000_000, 8_400_000, 10, 100, 50, "EPSG:3857")) == pytest.approx([500, 250], rel=0.01)


@pytest.mark.parametrize("time", [None, 20_000 + 9 / 24])
def test_a_catalogue_gets_the_time_in_utc(time):
    survey = read_survey(SITES.assign(v=1, date="2024-10-04T09:00:00+10:00"), crs=32632)
    assert stac_item(survey, None, {}, time)["properties"]["datetime"] == "2024-10-03T23:00:00Z"


def test_wells_that_cannot_tell_enclose_no_plume(tmp_path):
    rounds = pd.concat(SITES[:20].assign(date=f"202{n}-05-01", tce="<100") for n in range(3))
    run = map_survey(rounds, tmp_path, at="all", exceed=90, **QUICK)
    assert not json.loads(run.files["run.json"].read_text())["plume"][0]["closed"]
