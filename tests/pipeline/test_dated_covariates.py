"""Daily rain from gauges, with each day's own radar."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import xarray
from regions import Operated, published
from simulated_rain import simulate

from krigeflow import AutoKriging, read_survey
from krigeflow.pipeline.region_backfill import backfill
from krigeflow.pipeline.reproducing import find_run, reproduce
from krigeflow.raster.covariates.time_axis import step_on
from krigeflow.region.sources.inbox import Inbox
from krigeflow.region.state import RegionState

RADAR = "radar/{date:%Y%m%d}.tif"
FLAGS = ("gauges.csv", "--crs=EPSG:28992", "--like=like.tif", "--set=map.reach=100000")


@pytest.fixture
def truth(krigeflow, tmp_path):
    found = simulate(tmp_path)
    shutil.copy("radar/20250601.tif", "like.tif")
    return found.reshape(8, -1)


def error(found, truth):
    return np.sqrt(np.nanmean((np.ravel(found) - truth) ** 2))


def test_each_day_is_mapped_with_its_own_radar_or_else_without_one(krigeflow, truth):
    Path("radar/20250605.tif").unlink()
    Path("radar/20240101.tif").write_text("a date that is not needed is never opened")
    plain = krigeflow("map", *FLAGS, "--at=all", out="plain")
    done = krigeflow("map", *FLAGS, "--at=all", f"--covariate={RADAR}")
    assert error(done.raster()[0], truth[7]) < 0.7 * error(plain.raster()[0], truth[7])
    assert any("radar is missing for 2025-06-05" in warning for warning in done.run["warnings"])
    assert sum("radar" in each["path"] for each in done.run["inputs"]) == 7
    with xarray.open_dataset(done.folder / "maps.nc") as maps, xarray.open_dataset(plain.folder / "maps.nc") as others:
        np.testing.assert_allclose(maps["std"][4], others["std"][4], rtol=1e-5)
        for day in (1, 2, 3, 5, 6):
            assert error(maps.prediction[day], truth[day]) < 0.7 * error(others.prediction[day], truth[day])
            assert maps["std"][day].mean() < others["std"][day].mean()
        held = np.abs(maps.prediction.to_numpy().reshape(8, -1) - truth) / maps["std"].to_numpy().reshape(8, -1)
    assert 0.88 < np.mean(held[np.isfinite(held)] < 1.96) < 0.995


def test_a_time_axis_serves_as_the_files_do_and_a_change_has_both_days_radars(krigeflow, truth):
    days = xarray.concat([rioxarray.open_rasterio(each)[0] for each in sorted(Path("radar").iterdir())], "time")
    noons = pd.date_range("2025-06-01 12:00", periods=8)
    days.drop_vars("band").assign_coords(time=noons).rio.write_coordinate_system().to_dataset(name="rain").to_netcdf(
        "radar.nc"
    )
    files = krigeflow("map", *FLAGS, f"--covariate={RADAR}", out="files")
    done = krigeflow("map", *FLAGS, "--covariate=radar.nc", "--at=latest", "--since=2025-06-06")
    assert files.run["date"] == "2025-06-08"
    np.testing.assert_allclose(done.raster()[0], files.raster()[0], rtol=1e-4, atol=1e-4)
    assert error(done.raster("change")[0], truth[7] - truth[5]) < 0.3 * np.std(truth[7] - truth[5])


@pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
def test_python_reads_each_targets_own_raster(truth):
    model = AutoKriging(settings={"covariates": RADAR}).fit(read_survey("gauges.csv", crs=28992))
    with rasterio.open("like.tif") as file:
        cells = np.column_stack(file.xy(*np.divmod(np.arange(3600), 60)))
    days = np.arange(3600) % 8
    found = model.predict(cells, dates=np.datetime64("2025-06-01") + days)
    assert error(found, wanted := truth[days, np.arange(3600)]) < 0.25 * wanted.std()
    maps = model.predict_grid(like="like.tif", dates="2025-06-03")
    assert error(maps.prediction.to_numpy().ravel()[days == 2], found[days == 2]) < 0.02 * wanted.std()


def test_a_region_maps_again_when_the_late_radar_arrives_and_fills_in_its_past(truth, tmp_path):
    settings = {"preset": "auto", "covariates": RADAR, "map": {"like": "like.tif", "reach": 1e5}}
    region, late = Operated(tmp_path, settings), Path("radar/20250608.tif")
    late.rename("late.tif")
    Path("radar/20240101.tif").write_text("a date that is not needed is neither opened nor kept")
    region.after(gauges=Path("gauges.csv").read_text())
    inbox, without = Inbox.of(region.region), published(region.out)
    before = inbox.scan_until_settled().fingerprint
    assert RegionState.read(str(region.out)).handled == before
    Path("late.tif").rename(late)
    assert inbox.scan_until_settled().fingerprint != before
    region.after()

    def miss(folder, day):
        with rasterio.open(folder / "prediction.tif") as file:
            return error(file.read(), truth[day])

    assert miss(published(region.out)["folder"], 7) < 0.7 * miss(without["folder"], 7)
    assert any("radar is missing" in each for each in without["warnings"])
    assert not any(b"not needed" in each.read_bytes() for each in Path("maps-ledger/files").iterdir())
    (past,) = backfill(region.region, date(2025, 6, 6), date(2025, 6, 6)).made.values()
    assert miss(region.out / "runs" / past, 5) < 0.3 * truth[5].std()
    for run in (without["folder"], region.out / "runs" / past):
        assert not reproduce(*find_run(str(run), "again"), "again").differences


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--covariate=radar/{date:%Y-%m-%d}.tif"], "radar/2025-01-31.tif; check the path"),
        ([f"--class-covariate={RADAR}"], "only amounts may"),
        ([f"--covariate={RADAR}", "--statistic=mean"], "changes with the date"),
    ],
)
def test_what_cannot_follow_the_date_is_refused(krigeflow, truth, flags, complaint):
    done = krigeflow("map", *FLAGS, *flags)
    assert done.status and complaint in " ".join(done.err.split())


@pytest.mark.parametrize(
    ("stamps", "date", "step"),
    [
        (["2025-01-01T12", "2025-01-02T12", "2025-01-03T12", "2025-01-05T12"], "2025-01-02T07", 1),
        (["2025-01-01T12", "2025-01-02T12", "2025-01-03T12", "2025-01-05T12"], "2025-01-04", None),
        (["2025-01-16", "2025-02-15", "2025-03-16"], "2025-03-01", 2),
        (["2025-01-01T00", "2025-01-01T03", "2025-01-01T06"], "2025-01-01T05:30", 1),
    ],
)
def test_a_step_of_a_time_axis_stands_for_its_whole_period(stamps, date, step):
    assert step_on(np.array(stamps, "datetime64[s]"), np.datetime64(date, "s")) == step
