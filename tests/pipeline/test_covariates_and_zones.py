import json
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from fields import FEW_CHOICES, QUICK, gaussian_field, lattice, rmse, scattered, waves
from pyproj import Transformer

from krigeflow import AutoKriging, Variogram, krige
from krigeflow.raster.covariates import Covariate

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
ORIGIN = np.array([500_000, 5_700_000])


def hills(coords):
    return np.sin(coords[:, 0] / 3) * np.cos(coords[:, 1] / 4)


def write_raster(path, function, crs="EPSG:32631", side=300):
    """Over the square from −10 to 110 about the origin, with a hole of nodata around (80, 80)."""
    there = Transformer.from_crs(32631, crs, always_xy=True)
    bounds = there.transform_bounds(*ORIGIN - 10, *ORIGIN + 110)
    transform = rasterio.transform.from_bounds(*bounds, side, side)
    centres = rasterio.transform.xy(transform, *np.indices((side, side)).reshape(2, -1))
    local = np.column_stack(there.transform(*centres, direction="INVERSE")) - ORIGIN
    values = np.where(np.abs(local - 80).max(axis=1) < 6, -9999, function(local)).reshape(side, side)
    with rasterio.open(path, "w", "GTiff", side, side, 1, crs, transform, "float32", -9999) as file:
        file.write(values, 1)
    return path


def test_a_raster_is_read_bilinearly_across_its_windows(tmp_path):
    path = write_raster(tmp_path / "slope.tif", lambda local: local @ [1, 2], side=1100)
    points = np.vstack([scattered(500, side=70), [[109, -9], [80, 80], [200, 0], [np.nan, 0]]])
    found = Covariate.at(str(path), None).read(points + ORIGIN, "EPSG:32631")
    np.testing.assert_allclose(found[:-3], points[:-3] @ [1, 2], atol=1e-4)
    assert np.isnan(found[-3:]).all()


def test_a_useful_covariate_is_kept_and_a_useless_one_dropped(krigeflow, save):
    coords = np.vstack([scattered(120), [[80, 80]]])
    survey = save(coords + ORIGIN, waves(coords) + 3 * hills(coords))
    useless = write_raster("noise.tif", lambda local: np.random.default_rng(0).random(len(local)))
    arguments = ("map", survey, "--crs", 32631, "--cell", 2, "--covariate", useless, "--covariate", "hills.tif")
    write_raster("hills.tif", hills, "EPSG:4326")
    done = krigeflow(*arguments, settings=FEW_CHOICES | {"transform": "identity"})
    values, centres = done.raster()
    from_hole = np.abs(centres - ORIGIN - 80).max(axis=1)
    inner = (np.abs(centres - ORIGIN - 50).max(axis=1) < 42) & (from_hole > 7)
    assert np.isnan(values[from_hole < 5]).all()
    assert rmse(values[inner], (waves(centres - ORIGIN) + 3 * hills(centres - ORIGIN))[inner]) < 0.2
    assert "noise.tif did not help" in done.err and "on its nodata" in done.err
    drift = json.loads((done.folder / "model.json").read_text())["members"][0]["drift"]
    assert drift["covariates"] == ["hills.tif"] and drift["slopes"] == pytest.approx([3], rel=0.02)

    write_raster("hills.tif", lambda local: hills(local) ** 3, "EPSG:4326")
    assert "fit-cluster-1" in krigeflow(*arguments, settings=FEW_CHOICES | {"transform": "identity"}).computed


def test_zones_get_means_with_the_errors_of_block_kriging(server, krigeflow, save):
    coords = scattered(90)
    values = 20 + gaussian_field(coords, 25, nugget=0.05)
    boxes = [shapely.box(20, 20, 50, 60), None, shapely.box(40, 40, 80, 90), shapely.box(900, 0, 950, 50)]
    zones = geopandas.GeoDataFrame({"name": ["=west", "empty", "east", "away"], "mean": 1}, geometry=boxes)
    zones.translate(*ORIGIN).set_crs(32631).to_crs(4326).to_frame("geometry").join(zones[["name", "mean"]]).to_file(
        "zones.geojson"
    )
    settings = QUICK | {"preset": "paper", "clusters": 1, "trend_degree": 0, "outliers": "keep", "nugget": True}
    settings |= {"fit.objective": "likelihood", "map.simulation": {"realisations": 600, "write": 3}}
    arguments = (
        "map",
        save(coords + ORIGIN, values),
        "--crs",
        32631,
        "--cell",
        2,
        "--zones",
        "zones.geojson",
        "--exceed",
        20,
    )
    done = krigeflow(*arguments, settings=settings)
    mapped, centres = done.raster()
    table = pd.read_csv(done.folder / "zones.csv")
    assert table.name.tolist() == ["'=west", "east", "away"] and table.cells.tolist() == [300, 500, 0]
    assert "1 of 3 zones (4) hold no mapped cell" in done.err
    assert geopandas.read_file(done.folder / "zones.gpkg")["mean"].tolist()[:2] == pytest.approx(table["mean"][:2])

    fitted = json.loads((done.folder / "model.json").read_text())["members"][0]["clusters"][0]["variogram"]
    variogram = Variogram(**{key: value for key, value in fitted.items() if key not in ("practical_range", "nested")})
    for zone, box in zip(table.itertuples(), boxes[::2], strict=False):
        inside = shapely.contains_xy(box, *(centres - ORIGIN).T)
        _, variance = krige(coords, values, [[0, 0]], variogram, None, block=centres[inside] - ORIGIN)
        assert zone.mean == pytest.approx(mapped[inside].mean())
        assert zone.std == pytest.approx(np.sqrt(variance[0] + variogram.nugget / inside.sum()), rel=0.1)
        assert zone.high - zone.low == pytest.approx(2 * 1.645 * zone.std, rel=0.1)
        assert zone.exceed_20 == pytest.approx(done.raster("exceed_20")[0][inside].mean(), rel=1e-5)
        assert zone.exceed_20_low < zone.exceed_20 < zone.exceed_20_high

    tiled = krigeflow(*arguments, out="tiled", settings=settings | {"map.tile": 32})
    with (
        rasterio.open(done.folder / "realisations.tif") as first,
        rasterio.open(tiled.folder / "realisations.tif") as second,
    ):
        assert first.count == 3
        np.testing.assert_allclose(first.read(), second.read(), rtol=1e-6)
    np.testing.assert_allclose(pd.read_csv(tiled.folder / "zones.csv")["std"], table["std"], rtol=1e-5)


@pytest.mark.parametrize("learner", ["forest", "boosting"])
def test_a_learner_follows_a_covariate_that_a_line_cannot(learner):
    coords = scattered(700)
    points, values = np.column_stack([coords, hills(coords)]), waves(coords) + 6 * np.abs(hills(coords))
    settings = QUICK | {
        "clusters": 1,
        "trend_degree": 0,
        "fit.objective": "likelihood",
        "nugget": True,
        "calibrate": True,
    }

    def misses(model):
        fitted = AutoKriging("paper", settings=settings | {"covariate_model": model}).fit(points[:200], values[:200])
        mean, std = fitted.predict(points[200:], return_std=True)
        return values[200:] - mean, std

    (errors, std), (linear, _) = misses(learner), misses("linear")
    assert errors.std() < 0.5 * linear.std() and 0.6 < (errors / std).std() < 1.3


def test_the_error_grows_where_a_covariate_leaves_the_samples_range():
    coords = lattice(9)
    values = 2 * hills(coords) + gaussian_field(coords, 30)
    model = AutoKriging("paper", settings=QUICK | {"clusters": 1}).fit(np.column_stack([coords, hills(coords)]), values)
    mean, (usual, strange) = model.predict([[44, 44, 0], [44, 44, 4]], return_std=True)
    assert strange > 1.1 * usual and abs(mean[1] - mean[0] - 8) < 3 * strange
    with pytest.warns(UserWarning, match="nodata value is declared"):
        assert abs(model.predict([[44, 44, -9999]])[0]) < 15


def test_zones_keep_columns_that_a_geopackage_would_refuse(krigeflow, save):
    own = {"name": "a", "NAME": "b", "Mean": 1, "mean_input": 2, "code": 2**64 - 1, "big": 10**30, "tags": ["x"]}
    shape = shapely.geometry.mapping(shapely.box(*(ORIGIN + 20), *(ORIGIN + 60)))
    crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
    features = [{"type": "Feature", "properties": own, "geometry": shape}]
    Path("zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    survey = save((coords := scattered(30)) + ORIGIN, coords[:, 0])
    done = krigeflow("map", survey, "--crs", 32631, "--cell", 5, "--zones", "zones.geojson", settings=QUICK)
    assert done.status == 0, done.err
    (zone,) = geopandas.read_file(done.folder / "zones.gpkg").to_dict("records")
    assert (zone["name"], zone["NAME_input"], zone["Mean_input"]) == ("a", "b", 1)
    assert zone["mean"] == pytest.approx(40, abs=2) and float(zone["code"]) == pytest.approx(2**64)
