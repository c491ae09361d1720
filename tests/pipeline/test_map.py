import hashlib
import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from fields import DATA, FEW_CHOICES, QUICK, lattice, meuse, scattered, waves
from hard_data import CASES, CHANGES_OF_UNIT
from pyproj import Transformer
from rio_cogeo.cogeo import cog_validate

from krigeflow import AutoKriging

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
MEUSE = (DATA / "meuse.csv", "--value", "zinc", "--crs", "EPSG:28992")
PLAIN = QUICK | {"preset": "paper", "clusters": 1, "outliers": "keep"}


@pytest.mark.parametrize(("preset", "settings"), [("paper", QUICK), ("auto", FEW_CHOICES)])
def test_the_flow_gives_the_estimators_numbers(server, krigeflow, preset, settings):
    more = ("--mask", DATA / "meuse-outline.geojson", "--cell", 40, "--quantile", 0.9, "--exceed", 500)
    done = krigeflow("map", *MEUSE, "--preset", preset, "--targets", MEUSE[0], *more, settings=settings)
    model, (mapped, centres) = AutoKriging(preset, settings=settings).fit(*meuse()), done.raster()
    inside = np.isfinite(mapped)
    outline = geopandas.read_file(DATA / "meuse-outline.geojson").union_all()
    assert (inside == shapely.intersects_xy(outline, *centres.T)).all()
    expected = dict(zip(("prediction", "std"), model.predict(centres[inside], return_std=True), strict=True))
    expected["quantile_0.9"] = model.predict_quantiles(centres[inside], [0.9])[:, 0]
    expected["exceed_500"] = model.predict_exceedance(centres[inside], 500)
    for name, values in expected.items():
        np.testing.assert_allclose(done.raster(name)[0][inside], values, rtol=1e-6, atol=1e-12)
    table = pd.read_csv(done.folder / "predictions.csv")
    np.testing.assert_allclose(table.prediction, model.predict(meuse()[0]), rtol=1e-9)
    assert table.zinc.tolist() == meuse()[1].tolist()
    assert done.run["validation"]["near_samples"]["rmse"] == model.validation_.rmse
    assert table.prediction[table.dist < 0.05].mean() > 2 * table.prediction[table.dist > 0.3].mean()  # by the river
    assert ((done.raster("clusters")[0] > 0) == inside).all()
    for name, digest in done.run["files"].items():
        assert hashlib.sha256((done.folder / name).read_bytes()).hexdigest() == digest


def test_a_tilted_plane_has_each_value_at_its_cells_centre(krigeflow, save):
    def plane(coords):
        return 3 + 0.02 * (coords[:, 0] - 500_000) - 0.05 * (coords[:, 1] - 5_700_000)

    coords = lattice(9, 0, 1200) + np.array([500_000, 5_700_000])
    bounds = (500_000, 5_700_100, 501_200, 5_701_200)
    done = krigeflow(
        "map", save(coords, plane(coords)), "--crs", 32631, "--cell", 2, "--bounds", *bounds, settings=PLAIN
    )
    values, centres = done.raster()
    np.testing.assert_allclose(values, plane(centres), atol=1e-4)
    with rasterio.open(done.folder / "prediction.tif") as file:
        assert (file.bounds, file.crs.to_epsg(), file.transform.e) == (bounds, 32631, -2)
        assert file.overviews(1) and np.isnan(file.nodata) and "value" in file.descriptions[0]
        assert float(file.tags(1)["STATISTICS_STDDEV"]) == pytest.approx(values.astype(float).std())
    for name in ("prediction", "std", "clusters"):
        assert cog_validate(done.folder / f"{name}.tif", strict=True)[0]


def test_tiles_change_no_value_and_far_cells_are_nodata(krigeflow, save):
    coords = np.vstack([scattered(60, side=30), scattered(60, 1, 30) + 70])
    survey = save(coords, waves(coords))
    (whole, centres), (tiled, _) = (
        krigeflow("map", survey, "--cell", 1, settings=FEW_CHOICES | {"map.tile": side}).raster() for side in (128, 48)
    )
    np.testing.assert_array_equal(whole, tiled)
    assert np.isnan(whole[np.abs(centres - [15, 85]).max(axis=1) < 15]).all()
    assert np.isfinite(whole[np.abs(centres - 15).max(axis=1) < 13]).all()


@pytest.mark.parametrize("out_crs", [None, "EPSG:4326", "EPSG:3460"])
def test_degrees_across_the_antimeridian(krigeflow, save, out_crs):
    lonlat = scattered(80, side=1) + np.array([179.5, -17])
    survey = save((lonlat + 180) % 360 - 180, 10 * (lonlat[:, 0] - 179), columns=("lon", "lat"))
    geopandas.GeoSeries([shapely.box(179.7, -16.8, 180.3, -16.2)], crs=4326).to_crs(3832).to_file("mask.gpkg")
    done = krigeflow("map", survey, "--mask", "mask.gpkg", *(["--out-crs", out_crs] if out_crs else []), settings=PLAIN)
    (values, centres), crs = done.raster(), done.run["grid"]["crs"]
    lon = Transformer.from_crs(crs, 4326, always_xy=True).transform(*centres[np.isfinite(values)].T)[0] % 360
    assert crs == (out_crs or done.run["survey"]["working_crs"]) and "projected to" in done.out
    assert (lon.min(), lon.max()) == pytest.approx((179.7, 180.3), abs=0.01)
    np.testing.assert_allclose(values[np.isfinite(values)], 10 * (lon - 179), atol=1e-3)
    west, _, east, _ = json.loads((done.folder / "item.json").read_text())["bbox"]
    assert (west, east) == pytest.approx((179.7, -179.7), abs=0.03)


def test_every_row_that_is_dropped_or_changed_is_listed(krigeflow, save, tmp_path):
    coords = scattered(40)
    survey = tmp_path / save(coords, waves(coords))
    first = survey.read_text().splitlines()[1]
    survey.write_text(f"{survey.read_text()}{first}\n1,2,NA\n3,4,<16\n5,6,900\n")
    done = krigeflow("map", survey, settings=PLAIN | {"outliers": "z-score"})
    listed = pd.read_csv(done.folder / "rows.csv").set_index("line").sort_index()
    assert listed.action.to_dict() == {42: "dropped", 43: "dropped", 44: "changed", 45: "dropped"}
    assert "identical" in listed.reason[42] and "outlier" in listed.reason[45]
    assert "41 used of 44, 3 dropped" in done.out and "no known CRS" in done.err
    with rasterio.open(done.folder / "std.tif") as file:
        assert file.crs is None


def test_the_local_preset_maps_its_parameters_at_anchors_from_a_file(krigeflow, save):
    coords, anchors = scattered(150), save(lattice(2, 25, 75), name="anchors.csv")
    done = krigeflow(
        "map",
        save(coords, waves(coords)),
        "--preset",
        "local",
        "--cell",
        5,
        settings=QUICK | {"local.anchors": anchors},
    )
    fitted = json.loads((done.folder / "model.json").read_text())["members"][0]["anchors"]
    assert [[anchor["x"], anchor["y"]] for anchor in fitted] == lattice(2, 25, 75).tolist()
    for name in ("nugget", "sill", "major_range", "minor_range", "azimuth"):
        assert (np.isfinite(done.raster(name)[0]) == np.isfinite(done.raster()[0])).all()
    assert min(a["sill"] for a in fitted) <= np.nanmean(done.raster("sill")[0]) <= max(a["sill"] for a in fitted)


@pytest.mark.parametrize("tile", [16, 256])
def test_the_cell_that_holds_a_suspect_shows_it_however_coarse(krigeflow, save, tile):
    coords = np.vstack([scattered(40), np.array([61, 41]) + scattered(9, side=0.5)])
    values = np.append(waves(coords[:-1]), 186)
    grid, settings = ("--cell", 5, "--bounds", 0, 0, 100, 100), FEW_CHOICES | {"map.tile": tile}
    chance, centres = krigeflow("map", save(coords, values), *grid, "--exceed", 93, settings=settings).raster(
        "exceed_93"
    )
    assert centres[chance > 0.5].tolist() == [[62.5, 42.5]]


def test_without_a_mask_the_map_ends_just_outside_the_samples(krigeflow, save):
    coords = scattered(80)[scattered(80).sum(axis=1) < 100]
    mapped, centres = krigeflow("map", save(coords, waves(coords)), settings=PLAIN).raster()
    outside = shapely.distance(shapely.multipoints(coords).convex_hull, shapely.points(centres))
    assert np.isfinite(mapped[outside == 0]).all() and outside[np.isfinite(mapped)].max() < 8


def nearest_cells(done):
    (mean, centres), (std, _) = done.raster(), done.raster("std")

    def predict(targets):
        cell = np.linalg.norm(centres - targets[:, None], axis=2).argmin(axis=1)
        return mean[cell], std[cell]

    return predict


@pytest.mark.parametrize("case", CASES)
def test_hard_data(krigeflow, save, case):
    coords, values, check = case()
    settings = FEW_CHOICES | {"clusters": 1, "transform": "identity", "map.tile": 256}
    done = krigeflow(
        "map", save(coords, values), "--cell", 0.5, "--bounds", -0.25, -0.25, 100.25, 100.25, settings=settings
    )
    assert np.isfinite(done.raster()[0]).all()
    check(nearest_cells(done), done.err)


def test_other_units_and_row_order_give_the_same_map(krigeflow, save):
    coords, values = meuse()
    expected, _ = krigeflow("map", save(coords, values), settings=PLAIN).raster()
    for move, factor in CHANGES_OF_UNIT.values():
        found, _ = krigeflow("map", save(move(coords)[::-1], values[::-1] * factor), settings=PLAIN).raster()
        np.testing.assert_allclose(found / factor, expected, atol=0.01)
