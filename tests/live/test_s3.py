"""Surveys, the store and the maps on S3, as MinIO serves it."""

import io
import json
import os
from pathlib import Path
from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import s3fs
import yaml
from botocore.exceptions import ClientError
from browser import cell, figure, mark_a_cell
from live.commands import PATIENCE
from regions import QUICK, SITES, Operated, published, rasters, run_once, survey_text, wells, write_region
from servers import wait_for

from krigeflow.pipeline.region_review import publish_by_hand
from krigeflow.pipeline.reproducing import find_run, reproduce
from krigeflow.raster.covariates.covariate import find_covariates
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.region.alerts.status import update_status
from krigeflow.region.description import read_regions
from krigeflow.region.reasons import failure_of_a_run
from krigeflow.report.explorer.map_data import unpack
from krigeflow.store import files, pruning
from krigeflow.store.artifacts import Store
from krigeflow.store.faults import is_transient
from krigeflow.store.locks import locked
from krigeflow.store.pruning import prune_store
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.settings import ReadingSettings


def test_a_region_lives_on_s3(prefect, s3, tmp_path, local_rasters):
    places = {"surveys": "s3://bucket/inbox", "out": "s3://bucket/maps"}
    region = write_region(tmp_path, "on-s3", {"store": "s3://bucket/store"}, **places)
    prefect.krigeflow("deploy", region, "--pool", "s3-pool")
    with prefect.worker("s3-pool", tmp_path), prefect.watcher(region):
        s3.pipe("bucket/inbox/a.csv", survey_text().encode())
        ended, *_ = wait_for(lambda: prefect.runs("on-s3", "COMPLETED", "FAILED", "CRASHED"), "a run", PATIENCE)
    assert ended["state_type"] == "COMPLETED", ended["state"]["message"]
    s3.get("bucket/maps", str(tmp_path / "maps"), recursive=True)
    run = published(tmp_path / "maps")
    assert rasters(run) == local_rasters
    assert run["inputs"][0]["path"] == "s3://bucket/inbox/a.csv"
    page = (tmp_path / "maps/index.html").read_text("utf-8")
    assert "Status: ok" in page and f'href="runs/{run["folder"].name}/report.html"' in page and 'id="data"' in page
    assert s3.info("bucket/maps/index.html")["ContentType"] == "text/html"
    written = "".join(path.read_text() for pattern in ("*.log", "*.json") for path in tmp_path.rglob(pattern))
    assert "s3-secret" not in written


def test_a_run_and_a_change_of_status_read_no_run_that_the_page_holds(s3, tmp_path, monkeypatch):
    settings = {"clusters": 1, "store": "store"}
    (region,) = read_regions(
        [str(write_region(tmp_path, "paged", settings, out="s3://bucket/paged", keep_runs=4, publish="always"))]
    )
    asked, call, counts, runs = [], s3fs.S3FileSystem._call_s3, [], []

    async def noting(self, method, *arguments, **options):
        asked.append((method, options.get("Key", "")))
        return await call(self, method, *arguments, **options)

    def touched():
        return {run for run in runs for method, key in asked if run in key and method != "delete_object"}

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", noting)
    for level in range(4):
        (tmp_path / "inbox/a.csv").write_text(survey_text(level))
        asked.clear()
        runs.append(f"runs/{run_once(region).name}")
        assert touched() == set(runs[-2:])  # the run before now joins the slider
        counts.append(len(asked))
    assert counts[3] <= counts[1] + 2  # both save the ledger's index; a renewal of the lock may fall into either
    asked.clear()
    update_status(region, failure=failure_of_a_run("a reason"))
    assert touched() == {runs[-1]}
    assert len(unpack(s3.cat("bucket/paged/index.html").decode())[0]["runs"]) == 4


def test_a_regions_page_works_as_s3_serves_it(s3, tmp_path, visit):
    region = Operated(tmp_path, out="s3://public/maps", ledger="ledger")
    anyone = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::public/*"}
    s3.mkdir("public")
    s3.call_s3(
        "put_bucket_policy", Bucket="public", Policy=json.dumps({"Version": "2012-10-17", "Statement": [anyone]})
    )
    for month in (1, 2):
        region.put(**{f"round {month}": wells(f"2025-0{month}-10")})
        name = run_once(region.region).name
    page = visit(address := f"{os.environ['AWS_ENDPOINT_URL']}/public/maps/index.html")
    with page.expect_download() as download:
        page.get_by_role("link", name="prediction.tif").click()
    download.value.save_as(raster := tmp_path / "prediction.tif")
    assert raster.read_bytes() == s3.cat(f"public/maps/runs/{name}/prediction.tif")
    mark_a_cell(page, raster, 180_500, 330_500)
    assert figure(page, "Prediction") == pytest.approx(cell(page, raster), rel=0.01)
    page.locator("#runs a").last.click()
    assert "2025-01-10" in page.inner_text("#about:has-text('Region')")
    page.get_by_role("link", name="The page of field").click()
    page.wait_for_url(address)


def test_the_ledger_the_gate_and_going_back_hold_on_s3(s3, tmp_path):
    region = Operated(tmp_path, surveys="s3://bucket/gated/inbox", out="s3://bucket/gated/maps", keep_runs=1)
    rounds, runs, maps = [], [], []
    for date, factor in (("2025-01-10", 1), ("2025-02-10", 1), ("2025-03-10", 1000)):
        rounds.append(wells(date, factor))
        s3.pipe("bucket/gated/inbox/all.csv", pd.concat(rounds).to_csv(index=False).encode())
        runs.append(run_once(region.region))
        maps.append(s3.cat("bucket/gated/maps/latest/prediction.tif"))
    assert [bool(run.holds) for run in runs] == [False, False, True]
    assert sum("." not in Path(each).name for each in s3.ls("bucket/gated/maps-ledger/files")) == 1
    s3.rm("bucket/gated/inbox/all.csv")
    publish_by_hand(region.region, runs[0].name, "operator", None)
    assert s3.cat("bucket/gated/maps/latest/prediction.tif") == maps[0] != maps[1] == maps[2]
    ledger, name = find_run(f"s3://bucket/gated/maps/runs/{runs[1].name}", str(tmp_path / "again"))
    assert not reproduce(ledger, name, str(tmp_path / "again")).differences


def test_map_takes_a_shapefile_and_a_mask_from_s3(prefect, s3, tmp_path):
    points = geopandas.GeoDataFrame({"value": SITES[:, 0] % 97}, geometry=geopandas.points_from_xy(*SITES.T), crs=28992)
    points.to_file(tmp_path / "a.shp")
    points.dissolve().convex_hull.to_file(tmp_path / "mask.gpkg")
    for path in tmp_path.iterdir():
        s3.put(str(path), f"bucket/{'shapes' if path.stem == 'a' else 'masks'}/{path.name}")
    (config := tmp_path / "config.yaml").write_text(yaml.safe_dump(QUICK | {"reading": {}}))
    flags = ["--config", config, "--mask", "s3://bucket/masks/mask.gpkg", "--set", "store=s3://bucket/cache"]
    (west, south), (east, north) = SITES.min(axis=0) - 1, SITES.max(axis=0) + 1
    transform = rasterio.transform.from_bounds(west, south, east, north, 2, 2)
    with rasterio.open(tmp_path / "height.tif", "w", "GTiff", 2, 2, 1, "EPSG:28992", transform, "uint8") as raster:
        raster.write(np.array([[[1, 2], [4, 3]]]))
    s3.put(str(tmp_path / "height.tif"), "bucket/height.tif")
    prefect.krigeflow(
        "map", "--covariate", "s3://bucket/height.tif", "s3://bucket/shapes", "--out", "s3://bucket/out", *flags
    )
    run = json.loads(s3.cat("bucket/out/run.json"))
    assert run["grid"]["crs"] == "EPSG:28992"  # from the .prj
    assert run["inputs"][-1]["path"] == "s3://bucket/height.tif"
    assert {Path(each).name for each in s3.ls("bucket/out")} == {*run["files"], "run.json"}


def test_bad_urls_and_files_are_refused_by_their_urls(prefect, s3, tmp_path):
    s3.pipe("bucket/bad.parquet", b"PAR1 and no more")
    (survey := tmp_path / "a.csv").write_text(survey_text())
    assert "s3://bucket/bad.parquet cannot be read" in prefect.krigeflow("inspect", "s3://bucket/bad.parquet", status=2)
    assert "does not exist" in prefect.krigeflow("inspect", "s3://bucket/absent.csv", status=2)
    assert "bucket" in prefect.krigeflow("map", survey, "--out", "s3://absent/out", status=2)


def test_use_keeps_an_artifact_on_s3_from_being_pruned(s3, monkeypatch):
    store = Store("s3://bucket/pruned")
    used, unused = (store.save("text" * count) for count in (2000, 3000))
    written = files.modified(s3.info(f"bucket/pruned/artifacts/{unused.text}"))
    wait_for(lambda: store.folder.age(f"artifacts/{unused.text}") > 3, "S3's clock, which counts whole seconds")
    monkeypatch.setattr(files, "_FRESH", 0)
    assert store.claim(used.text)
    for module in (files, pruning):  # a day after the two were written
        monkeypatch.setattr(module, "time", SimpleNamespace(time=lambda: written + 86_401.5))
    assert prune_store(store.url, days=1) == 1
    assert store.load(used) == "text" * 2000


def test_a_covariate_on_s3_takes_its_position_and_nodata_from_its_sidecars(s3, tmp_path):
    transform = rasterio.transform.from_origin(0, 20, 10, 10)
    options = {"nodata": -9999, "PROFILE": "BASELINE", "TFW": "YES"}
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 2, 2, 1, "EPSG:28992", transform, "int16", **options) as dem:
        dem.write(np.array([[[7, -9999], [7, 7]]]))
    for path in tmp_path.iterdir():
        s3.put(str(path), f"bucket/rasters/{path.name}")
    in_folder = find_covariates(["s3://bucket/rasters"], (), None)
    found = with_covariates(np.array([[5.0, 15], [15, 15]]), "EPSG:28992", in_folder).covariates[:, 0]
    assert found.tolist() == pytest.approx([7, np.nan], nan_ok=True)


def test_a_prefix_with_brackets_takes_files_with_their_types_and_a_lock(s3):
    folder = files.Folder(url := "s3://bucket/site [north]")
    with locked(url):
        folder.write({"run/report.html": io.BytesIO(b"<p>")})
        with pytest.raises(TimeoutError), locked(url, patience=0):
            pass
    assert s3.info("bucket/site [north]/run/report.html")["ContentType"] == "text/html"
    folder.remove("run")
    assert list(folder.entries()) == [".lock"]


def test_finding_one_survey_lists_no_other(s3, monkeypatch):
    s3.pipe("bucket/many/a.csv", b"x,y,value")
    prefixes, call = [], s3fs.S3FileSystem._lsdir
    monkeypatch.setattr(s3fs.S3FileSystem, "_lsdir", lambda *a, **k: prefixes.append(a[1]) or call(*a, **k))
    assert find_sources("s3://bucket/many/a.csv", ReadingSettings())[0].size == 9
    assert "bucket/many" not in prefixes


@pytest.mark.parametrize(("status", "code", "again"), [(500, "InternalError", True), (400, "InvalidRequest", False)])
def test_only_a_fault_of_the_server_is_tried_again(status, code, again):
    error = ClientError({"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}, "GetObject")
    assert is_transient(s3fs.errors.translate_boto_error(error)) == again
