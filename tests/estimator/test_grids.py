"""`fit(survey)` and `predict_grid`, against the GeoTIFFs of the command."""

import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401
import shapely
import xarray
from fields import DATA, FEW_CHOICES, meuse, scattered, waves
from networks import ONE_RECIPE, network
from profiles import profiles

from krigeflow import AutoKriging, map_survey, read_survey

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
OUTLINE = DATA / "meuse-outline.geojson"
QUICK = FEW_CHOICES | ONE_RECIPE | {"clusters": 1}


def assert_equals_the_rasters(maps, folder):
    assert set(maps) == {path.stem for path in folder.glob("*.tif")}
    for name, layer in maps.items():
        with rasterio.open(folder / f"{name}.tif") as file:
            np.testing.assert_array_equal(layer, file.read(1), name, strict=True)
            assert layer.rio.crs == file.crs and layer.rio.transform().almost_equals(file.transform)
            assert layer.attrs.get("units") == (file.units[0] or None)


@pytest.fixture(scope="module")
def zinc():
    return AutoKriging(settings=QUICK).fit(read_survey(DATA / "meuse.csv", value="zinc", crs=28992))


def test_a_plain_survey_with_the_defaults(krigeflow):
    done = krigeflow("map", DATA / "meuse.csv", "--value=zinc", "--crs=28992", "--exceed=500", "--quantile=0.9")
    model = AutoKriging().fit(read_survey(pd.read_csv(DATA / "meuse.csv"), value="zinc", crs=28992))
    assert_equals_the_rasters(model.predict_grid(exceed=500, quantiles=[0.9]), done.folder)
    assert model.validation_.rmse == done.run["validation"]["near_samples"]["rmse"]
    assert done.run["verdict"]["grade"] != "unfit"


def test_dates_and_their_change(krigeflow):
    table = network(sites=25, rounds=4)
    table.loc[3, "date"] = pd.NaT
    table.loc[80, "value"] = 60  # a suspect, whose cell is kriged at its site
    table.to_csv("wells.csv", index=False)
    done = krigeflow("map", "wells.csv", "--at=all", "--since=previous", "--cell=5", "--below=20", settings=QUICK)
    with (
        pytest.warns(UserWarning, match="1 readings have no date"),
        pytest.warns(UserWarning, match="at W5 is suspect"),
    ):
        model = AutoKriging(settings=QUICK).fit(read_survey(table))
    assert_equals_the_rasters(model.predict_grid(5, below=20, since="previous"), done.folder)
    every = model.predict_grid(5, dates="all", below=20)
    with xarray.open_dataset(done.folder / "maps.nc") as stack:
        xarray.testing.assert_equal(every[list(stack)].drop_vars("spatial_ref"), stack)
    second = model.predict_grid(5, dates=table.date[30].tz_localize("Asia/Tokyo"), below=20)
    xarray.testing.assert_equal(second, every.isel(time=1))
    assert model.predict_grid(5, dates=["2020-02-14", "latest"]).time.equals(every.time[[1, 3]])


@pytest.mark.parametrize("factor", [None, 0.25])
def test_non_detects_are_modelled_unless_a_number_was_asked_for(krigeflow, factor):
    coords, values = meuse()
    table = pd.DataFrame(coords, columns=["x", "y"]).assign(**{"zinc (mg/kg)": np.where(values < 200, "<200", values)})
    table[::2].to_csv("soil.csv", index=False)
    settings = QUICK | {"reading.detection_limit_factor": factor}
    done = krigeflow("map", "soil.csv", "--crs=28992", "--cell=100", f"--mask={OUTLINE}", settings=settings)
    survey = read_survey(table[::2], crs=28992, detection_limit_factor=factor)
    maps = AutoKriging(settings=QUICK).fit(survey).predict_grid(100, OUTLINE)
    assert_equals_the_rasters(maps, done.folder)
    of_numbers = AutoKriging(settings=QUICK).fit(survey.coords, survey.values).predict_grid(100, OUTLINE)
    assert np.array_equal(of_numbers.prediction, maps.prediction, equal_nan=True) == (factor is not None)


def test_a_papers_preset_substitutes_for_non_detects_as_in_the_command(krigeflow):
    where, settings = {"date": "2022-07-01..2022-12-31"}, QUICK | {"outliers": "keep"}
    flags = ["--preset=paper", "--at=latest", "--cell=10", f"--where=date={where['date']}"]
    done, survey = (
        krigeflow("map", DATA / "benzene.csv", *flags, settings=settings),
        read_survey(DATA / "benzene.csv", where=where),
    )
    with pytest.warns(UserWarning, match="replaced by 0.5 of their limit"):
        assert_equals_the_rasters(AutoKriging("paper", settings=settings).fit(survey).predict_grid(10), done.folder)
    run = map_survey(survey, preset="paper", at="latest", cell=10, **settings)
    assert all(run.record["files"][name] == done.run["files"][name] for name in ("prediction.tif", "rows.csv"))


def test_depths(krigeflow):
    (table := profiles(sites=20)).to_csv("cores.csv", index=False)
    done = krigeflow("map", "cores.csv", "--depth=depth", "--cell=5", settings=QUICK)
    model = AutoKriging(settings=QUICK).fit(read_survey(table, depth="depth"))
    with pytest.warns(UserWarning, match="No depth was asked for"):
        maps = model.predict_grid(5)
    assert maps.prediction.dims == ("depth", "y", "x") and len(maps.depth) == len(done.run["maps"]) == 3
    for depth in maps.depth.values:
        assert_equals_the_rasters(maps.sel(depth=depth), done.folder / done.run["maps"][f"depth {depth:g} m"])
    xarray.testing.assert_equal(model.predict_grid(5, depths=f"{100 * depth:g}cm"), maps.sel(depth=depth))


def test_secondary_variables_and_covariates_in_degrees(krigeflow):
    coords = scattered(80, side=1000) + np.array([180_000, 331_000])
    slope = xarray.DataArray(
        np.random.default_rng(0).normal(size=(30, 30)),
        {"y": 332_225 - 50.0 * np.arange(30), "x": 179_775 + 50.0 * np.arange(30)},
    )
    slope.rio.write_crs(28992).rio.to_raster("slope.tif")
    under = slope.interp(x=xarray.DataArray(coords[:, 0]), y=xarray.DataArray(coords[:, 1])).values
    columns = {"lead": np.where(np.arange(80) % 2, np.nan, waves(coords / 5) + 3 * under), "zinc": waves(coords / 5)}
    points = geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(*coords.T), crs=28992).to_crs(4326)
    points.to_file("soil.gpkg")
    flags = ["--value=lead", "--secondary=zinc", "--covariate=slope.tif", "--out-crs=28992", "--cell=40"]
    done = krigeflow("map", "soil.gpkg", *flags, settings=QUICK)
    model = AutoKriging(settings=QUICK | {"covariates": "slope.tif"})
    model.fit(read_survey(points, value="lead", secondary="zinc"))
    assert done.run["secondary"][0]["used"] and model.feature_importances_.tolist() == [0, 0, 1]
    assert_equals_the_rasters(model.predict_grid(40, out_crs=28992), done.folder)
    assert np.abs(model.predict(points) - (points.zinc + 3 * under)).mean() < 0.5

    of_arrays = AutoKriging(settings=QUICK).fit(np.column_stack([coords, under]), points.zinc + 3 * under)
    with pytest.raises(ValueError, match="needs a raster of each covariate"):
        of_arrays.predict_grid(50)
    maps = of_arrays.predict_grid(50, bounds=(180_200, 331_200, 180_800, 331_800), covariates=["slope.tif"])
    assert xarray.corr(maps.prediction, slope) > 0.6
    in_memory = of_arrays.predict_grid(like=slope, covariates=[slope]).prediction
    assert in_memory.shape == slope.shape
    np.testing.assert_allclose(in_memory.sel(x=maps.x, y=maps.y), maps.prediction, atol=1e-4)


def test_a_mask_may_be_a_file_a_frame_or_shapes(zinc):
    outline, expected = geopandas.read_file(OUTLINE), zinc.predict_grid(100, str(OUTLINE))
    for mask in (
        outline,
        outline.geometry,
        outline.union_all(),
        list(outline.geometry),
        outline.to_crs(4326),
        outline.__geo_interface__,
    ):
        xarray.testing.assert_equal(zinc.predict_grid(100, mask), expected)
    x, y = np.meshgrid(expected.x, expected.y)
    np.testing.assert_array_equal(expected.prediction.notnull(), shapely.intersects_xy(outline.union_all(), x, y))


def test_the_dataset_is_saved_with_its_place(zinc, tmp_path):
    maps = pickle.loads(pickle.dumps(zinc)).predict_grid(np.int64(100), exceed=np.array([200, 500]))
    maps.exceed_200.rio.to_raster(tmp_path / "one.tif")
    maps.rio.to_raster(tmp_path / "all.tif")
    maps.to_netcdf(tmp_path / "all.nc")
    for name, count in (("one.tif", 1), ("all.tif", len(maps))):
        with rasterio.open(tmp_path / name) as file:
            assert (file.crs.to_epsg(), file.count, file.res) == (28992, count, (100, 100)) and np.isnan(file.nodata)
    with xarray.open_dataset(tmp_path / "all.nc", decode_coords="all") as saved:
        assert saved.rio.crs == maps.rio.crs and saved.prediction.equals(maps.prediction)


def test_the_targets_of_a_survey_in_degrees():
    table = pd.read_csv(DATA / "meuse.csv")[::3]
    points = geopandas.GeoDataFrame(table, geometry=geopandas.points_from_xy(table.x, table.y), crs=28992)
    degrees = points.to_crs(4326).get_coordinates().set_axis(["lon", "lat"], axis=1)
    survey = read_survey(degrees.assign(zinc=table.zinc))
    model = AutoKriging(settings=QUICK).fit(survey)
    expected = model.predict(survey.coords)
    for targets in (survey, points, degrees[["lat", "lon"]].assign(name="a")):
        np.testing.assert_allclose(model.predict(targets), expected, rtol=1e-3)
    with pytest.warns(UserWarning, match="taken as degrees"):
        np.testing.assert_allclose(model.predict(degrees.to_numpy()), expected)
    planar = shapely.multipoints(survey.coords).convex_hull
    assert np.allclose(model.predict_grid(100, planar).rio.bounds(), planar.bounds, rtol=0, atol=100)
    with pytest.raises(ValueError, match="looks like degrees"):
        model.predict_grid(0.001)


def test_mistakes_are_refused(zinc):
    survey = read_survey(DATA / "meuse.csv", value="zinc", crs=28992)
    mistakes = {
        r"cells, which would take .*map_survey": lambda: zinc.predict_grid(0.2),
        r"MB.*map_survey": lambda: zinc.predict_grid(1e-4),
        "without dates": lambda: zinc.predict_grid(dates="2024-01-01"),
        "without depths": lambda: zinc.predict_grid(depths=1),
        "quantiles": lambda: zinc.predict_grid(quantiles=[5, 95]),
        "holds no polygons": lambda: zinc.predict_grid(mask=shapely.Point(0, 0)),
        "not fitted": lambda: AutoKriging().predict_grid(),
        "brings its own y": lambda: AutoKriging().fit(survey, survey.values),
        r"fit\(read_survey": lambda: AutoKriging().fit(pd.read_csv(DATA / "meuse.csv")),
    }
    for complaint, mistake in mistakes.items():
        with pytest.raises(ValueError, match=complaint):
            mistake()
