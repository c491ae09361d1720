import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from fields import FEW_CHOICES, rmse, scattered, waves
from pyproj import Transformer

from krigeflow.errors import InputError
from krigeflow.raster.area import MapArea
from krigeflow.raster.covariates.covariate import find_covariates
from krigeflow.raster.covariates.reading import cells_with_covariates, with_covariates
from krigeflow.raster.grid import Grid

ORIGIN, UTM = np.array([500_000, 5_700_000]), "EPSG:32631"
PLAIN = FEW_CHOICES | {"transform": "identity"}


def hills(coords):
    return np.sin(coords[:, 0] / 3) * np.cos(coords[:, 1] / 4)


def cover(coords):
    return np.array([10, 50, 20])[(coords[:, 0] // 10 + coords[:, 1] // 20).astype(int) % 3]


def noise(coords):
    return np.random.default_rng(0).random(len(coords))


def write_raster(path, *functions, crs=UTM, side=300, nodata=-9999):
    """A band for each function, over the square from −10 to 110 about the origin, with a void around (80, 80)."""
    there = Transformer.from_crs(UTM, crs, always_xy=True)
    transform = rasterio.transform.from_bounds(*there.transform_bounds(*ORIGIN - 10, *ORIGIN + 110), side, side)
    centres = transform * (np.indices((side, side)).reshape(2, -1)[::-1] + 0.5)
    local = np.column_stack(there.transform(*centres, direction="INVERSE")) - ORIGIN
    Path(path).parent.mkdir(exist_ok=True)
    with rasterio.open(path, "w", "GTiff", side, side, len(functions), crs, transform, "float32", nodata) as file:
        for band, function in enumerate(functions, 1):
            file.write(np.where(np.abs(local - 80).max(axis=1) < 6, -9999, function(local)).reshape(side, side), band)
            file.set_band_description(band, function.__name__)
    return str(path)


def read(path, points):
    return with_covariates(points + ORIGIN, UTM, find_covariates([path], (), None)).covariates


@pytest.mark.parametrize("nodata", [-9999, None, np.nan])
def test_amounts_are_read_bilinearly_across_windows_and_a_fill_is_no_value(tmp_path, nodata):
    path = write_raster(tmp_path / "slope.tif", lambda local: local @ [1, 2], side=1100, nodata=nodata)
    points = np.vstack([scattered(500, side=70), [[109, -9], [80, 80], [200, 0], [np.nan, 0]]])
    found = read(path, points)[:, 0]
    np.testing.assert_allclose(found[:-3], points[:-3] @ [1, 2], atol=1e-4)
    assert np.isnan(found[-3:]).all()


def test_classes_are_recognised_and_never_interpolated(tmp_path):
    def metres(local):
        return np.round(20 * hills(local / 4))

    def parcels(local):
        return (local[:, 0] // 4 * 11 + local[:, 1] // 4 * 7) % 30

    path, points = write_raster(tmp_path / "stack.tif", cover, metres, parcels, hills), scattered(500, side=70)
    assert [each.is_class for each in find_covariates([path], (), None)] == [True, False, True, False]
    assert [each.is_class for each in find_covariates([path], [f"{path}#2"], None)] == [True, True, True, False]
    np.testing.assert_array_equal(read(f"{path}#cover", points)[:, 0], cover(points))
    with pytest.raises(InputError, match="no band rock; name one of cover"):
        find_covariates([f"{path}#rock"], (), None)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_a_cell_takes_the_mean_and_the_commonest_class_of_a_finer_raster(tmp_path, crs):
    def rough(local):
        return local[:, 0] + 10 * noise(local)

    def speckled(local):
        return np.where(noise(local) < 0.3, 99, cover(local))

    covariates = find_covariates([write_raster(tmp_path / "fine.tif", rough, speckled, crs=crs, side=1500)], (), None)
    grid = Grid.covering((*ORIGIN, *ORIGIN + 70), 10, UTM)
    cells = cells_with_covariates(
        MapArea(grid, UTM, ORIGIN, None, None), *grid.tiles(None), np.ones(49, bool), covariates
    )
    np.testing.assert_allclose(cells.covariates[:, 0], cells.coords[:, 0] - ORIGIN[0] + 5, atol=0.15)
    np.testing.assert_array_equal(cells.covariates[:, 1], cover(cells.coords - ORIGIN))


def test_a_netcdf_in_degrees_gives_its_variables_by_name(tmp_path):
    lon, lat = np.arange(0.5, 360), np.arange(-89.5, 90)
    axes = {"lon": ("lon", lon, {"units": "degrees_east"}), "lat": ("lat", lat, {"units": "degrees_north"})}
    east, north = np.meshgrid(lon, lat)
    daily = (("time", "lat", "lon"), [east, north])
    maps = xarray.Dataset({"east": (("lat", "lon"), east), "north": (("lat", "lon"), north), "rain": daily}, axes)
    maps.to_netcdf(path := tmp_path / "static.nc")
    covariates = find_covariates([f"{path}#north", f"{path}#east"], (), UTM)
    found = with_covariates(np.array([[-20.0, 40], [30, -10]]), "EPSG:4326", covariates).covariates
    np.testing.assert_allclose(found, [[40, 340], [-10, 30]])
    with pytest.raises(InputError, match="2 layers of rain"):
        find_covariates([str(path)], (), UTM)


def test_a_folder_of_rasters_gives_a_map_with_no_holes_and_says_what_matters(krigeflow, save):
    def truth(local):
        return waves(local) + 3 * hills(local) + 2 * (cover(local) == 20)

    coords = np.vstack([scattered(150), [[80, 80]]])
    write_raster("rasters/hills.tif", hills, crs="EPSG:4326")
    write_raster("rasters/stack.tif", noise, cover)
    arguments = ("map", save(coords + ORIGIN, truth(coords)), "--crs", UTM, "--covariate", "rasters")
    done = krigeflow(*arguments, "--like", like := write_raster("like.tif", noise, side=60), settings=PLAIN)
    (values, centres), std, marks = done.raster(), done.raster("std")[0], done.raster("extrapolation")[0]
    with rasterio.open(like) as wanted, rasterio.open(done.folder / "prediction.tif") as made:
        assert (made.shape, made.transform, made.crs) == (wanted.shape, wanted.transform, wanted.crs)
    from_void = np.abs(centres - ORIGIN - 80).max(axis=1)
    inner, void = (np.abs(centres - ORIGIN - 50).max(axis=1) < 42) & (from_void > 7), from_void < 5
    assert done.run["survey"]["sites"] == 151 and np.isfinite(values).all()
    assert rmse(values[inner], truth(centres - ORIGIN)[inner]) < 0.2
    assert (
        std[void].min() > 3 * np.median(std[inner]) and (marks[void] >= 2).all() and (marks[inner] >= 2).mean() < 0.05
    )

    table = pd.read_csv(done.folder / "covariates.csv")
    assert table.covariate.tolist() == ["hills.tif", "stack.tif#cover", "stack.tif#noise"]
    assert table.kind.tolist() == ["amount", "class", "amount"] and table.importance[2] < 0.01
    drift = json.loads((done.folder / "model.json").read_text())["members"][0]["drift"]
    assert drift["slopes"][0] == pytest.approx(3, rel=0.02) and drift["slopes"][2] is None
    assert "The mean effect of hills.tif" in (done.folder / "report.html").read_text()

    write_raster("rasters/hills.tif", lambda local: hills(local) ** 3, crs="EPSG:4326")
    assert "fit-cluster-1" in krigeflow(*arguments, "--cell", 10, settings=PLAIN).computed


def test_the_surveys_own_column_comes_before_the_raster(krigeflow):
    coords = scattered(80, side=70)
    height = hills(coords) + np.random.default_rng(1).normal(size=80)  # the raster is too coarse for the stations
    height[0], told = hills(coords)[0], {"x": coords[:, 0] + ORIGIN[0], "y": coords[:, 1] + ORIGIN[1]}
    pd.DataFrame(told | {"warmth": 20 - 2 * height, "height": [-9999, *height[1:]]}).to_csv("survey.csv", index=False)
    arguments = ("map", "survey.csv", "--crs", UTM, "--cell", 5, "--covariate", write_raster("dem.tif", hills))
    assert (
        krigeflow(*arguments, settings=PLAIN | {"covariate_columns": {"dem": "height"}}).run["validation"]["rmse"] < 0.1
    )
    done = krigeflow(*arguments, settings={"covariate_columns": {"relief": "height"}})
    assert done.status and "name one of dem.tif" in done.err


def test_a_regions_run_from_a_folder_of_rasters_is_reproduced_after_they_change(krigeflow, save, tmp_path):
    write_raster("rasters/hills.tif", hills, side=60)
    write_raster("rasters/stack.tif", noise, cover, side=60)
    Path("inbox").mkdir()
    save((coords := scattered(60)) + ORIGIN, waves(coords) + 3 * hills(coords), name="inbox/survey.csv")
    settings = PLAIN | {"covariates": "rasters", "reading.crs": UTM, "map.like": "rasters/hills.tif"}
    region = {"name": "soil", "surveys": "inbox", "out": "maps", "settle_seconds": 0.1, "settings": settings}
    Path("region.yaml").write_text(json.dumps(region))
    subprocess.run([sys.executable, "-m", "krigeflow", "run", "region.yaml", "--direct"], check=True)
    write_raster("rasters/hills.tif", noise, side=60)
    again = krigeflow("reproduce", "maps/latest")
    assert again.status == 0, again.err
    for name in ("prediction.tif", "covariates.csv"):
        assert (again.folder / name).read_bytes() == (tmp_path / "maps/latest" / name).read_bytes()
