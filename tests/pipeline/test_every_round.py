"""`--at all`: the stack in `maps.nc`, and the report's slider."""

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401, for `.rio`
import xarray
from browser import centre, read_at
from networks import ONE_RECIPE, START, network, with_plume

SETTINGS = ONE_RECIPE | {"map.cell": 4, "reading.value": "value", "map.tile": 16}
ORIGIN = np.array([450_000, 330_000])


def test_every_round_equals_its_own_run_and_opens_with_its_crs_and_dates(krigeflow, visit):
    table = with_plume(network(40, 6, lasting=0.9), height=30)
    table.loc[table.well == "W0", ["x", "y", "value"]] = np.column_stack([[50] * 6, [50] * 6, np.linspace(20, 50, 6)])
    table = table[(table.well != "W1") | (table.date > START + 100)]
    table.assign(x=table.x + ORIGIN[0], y=table.y + ORIGIN[1]).to_csv("wells.csv", index=False)
    flags = ["wells.csv", "--crs", 27700, "--quantile", 0.9]
    every = krigeflow("map", *flags, "--at", "all", settings=SETTINGS)
    third = krigeflow("map", *flags, "--at", START + 60, out="third", settings=SETTINGS)
    assert every.run["date"] == str(START + 150)

    with xarray.open_dataset(every.folder / "maps.nc") as maps:
        assert maps.rio.crs.to_epsg() == 27700 and list(maps.time.values) == list(START + 30 * np.arange(6))
        assert set(maps.data_vars) == {"prediction", "median", "std", "quantile_0.9", "lower95", "upper95"}
        for name, layer in maps.data_vars.items():
            assert layer.dims == ("time", "y", "x")
            np.testing.assert_array_equal(layer.sel(time=START + 60).values.ravel(), third.raster(name)[0])
            np.testing.assert_array_equal(layer[-1].values.ravel(), every.raster(name)[0])
    with rasterio.open(f"NETCDF:{every.folder}/maps.nc:median") as stack, rasterio.open("third/median.tif") as one:
        assert (stack.crs, stack.transform, stack.count) == (one.crs, one.transform, 6)
        np.testing.assert_array_equal(stack.read(3), one.read(1))
        assert np.datetime64(int(float(stack.tags(3)["NETCDF_DIM_time"])), "s") == START + 60

    page = visit(every.folder / "report.html")
    peak = centre(page.evaluate_handle("explorer.sites.markers[explorer.shown.sites.name.indexOf('W0')]._path"))
    assert page.locator(".site").count() == 40 and read_at(page, peak) == pytest.approx(50, abs=2)
    page.get_by_label("Date", exact=True).fill("2")
    assert page.inner_text("#run-label") == f"Date: {START + 60}" and page.locator(".site").count() == 39
    assert read_at(page, np.add(peak, 1)) == pytest.approx(32, abs=2)
    page.mouse.click(*peak)
    assert f"32 on {START + 60}" in page.inner_text(".site-card") and page.locator("#readout .reading").count() == 6
    page.click("#play")
    page.wait_for_selector("#play:text('Play')")
    assert page.inner_text("#run-label") == f"Date: {START + 150}"


def test_too_many_rounds_are_thinned_and_a_survey_with_no_crs_keeps_its_grid(krigeflow):
    network(15, 9).to_csv("wells.csv", index=False)
    done = krigeflow("map", "wells.csv", "--at", "all", settings=SETTINGS | {"map.max_rounds": 3})
    assert any("3 of the 9 rounds" in warning for warning in done.run["warnings"])
    with xarray.open_dataset(done.folder / "maps.nc") as maps:
        assert list(maps.time.values) == list(START + np.array([0, 120, 240]))
    with rasterio.open(f"NETCDF:{done.folder}/maps.nc:std") as stack, rasterio.open("out/std.tif") as one:
        assert stack.transform == one.transform
        np.testing.assert_array_equal(stack.read(3), one.read(1))
