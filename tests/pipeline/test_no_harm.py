"""What a run leaves alone, what it clears away, and what its pages do not tell."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from fields import scattered, waves
from networks import ONE_RECIPE, network

from krigeflow.report.file_names import own_names

SETTINGS = ONE_RECIPE | {"map.cell": 10, "reading.crs": "local", "reading.value": "value"}
COORDS = scattered(25)


def analytes(*names, **more):
    table = pd.DataFrame(COORDS, columns=["x", "y"])
    parts = [table.assign(analyte=name, value=waves(COORDS) + 100 * n, **more) for n, name in enumerate(names, 1)]
    return pd.concat(parts)


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["map"], "sites.csv"),
        (["map", "--exceed", 50], "exceed_50.png"),
        (["map", "--by", "analyte"], "zinc/report.html"),
        (["advise", "--add", 1], "report.html"),
        (["compare"], "comparison.csv"),
    ],
)
def test_a_file_of_the_users_is_refused_before_any_fit(krigeflow, command, name):
    analytes("zinc").to_csv("survey.csv", index=False)
    (mine := Path("out", name)).parent.mkdir(parents=True)
    mine.write_text("mine")
    done = krigeflow(command[0], "survey.csv", *command[1:], settings=SETTINGS)
    assert done.status == 2 and f"holds {name}," in done.err
    assert mine.read_text() == "mine" and files_in("out") == {name}
    assert len(files_in("home/store/index")) == 1  # the reading of the survey


def test_every_file_of_a_map_is_foreseen(krigeflow, monkeypatch):
    foreseen = set()
    monkeypatch.setattr("krigeflow.pipeline.request.check_outputs", lambda _, names: foreseen.update(names))
    network(20, 4).to_csv("wells.csv", index=False)
    Path("zones.geojson").write_text(shapely.to_geojson(shapely.box(10, 10, 90, 90)))
    Path("targets.csv").write_text("x,y\n50,50\n")
    flags = ["--at", "all", "--since", "previous", "--exceed", 20, "--below", 1, "--quantile", 0.9]
    flags += ["--zones", "zones.geojson", "--targets", "targets.csv"]
    done = krigeflow("map", "wells.csv", *flags, settings=SETTINGS | {"map.simulation.write": True})
    assert {"plume.csv", "realisations.tif"} < set(done.run["files"]) < foreseen


def test_a_run_removes_what_the_last_one_wrote_and_nothing_else(krigeflow):
    analytes("zinc", "lead").to_csv("survey.csv", index=False)
    Path("out").mkdir()
    Path("out/sites.csv").write_text("mine")  # several variables have theirs in folders
    assert krigeflow("map", "survey.csv", "--by", "analyte", "--exceed", 50, settings=SETTINGS).status == 0
    assert {"zinc/exceed_50.tif", "lead/prediction.tif"} < files_in("out")
    analytes("zinc", "lead")[:27].to_csv("survey.csv", index=False)
    for out in ("out", "fresh"):
        assert "lead" in krigeflow("map", "survey.csv", "--by", "analyte", settings=SETTINGS, out=out).run["skipped"]
    assert files_in("out") == files_in("fresh") | {"sites.csv"} and Path("out/sites.csv").read_text() == "mine"


def test_analytes_of_like_names_get_a_stack_each(krigeflow):
    pd.concat(analytes("NO2", "NO2-", depth=depth) for depth in (1, 3)).to_csv("survey.csv", index=False)
    flags = ["--by", "analyte", "--depth", "depth", "--at-depth", 1, "--at-depth", 3]
    stacks = [name for name in krigeflow("map", "survey.csv", *flags, settings=SETTINGS).run["files"] if ".nc" in name]
    means = {name: float(xr.load_dataset(f"out/{name}", engine="h5netcdf").prediction.mean()) for name in stacks}
    assert means == pytest.approx({"NO2/maps.nc": 100, "NO2_2/maps.nc": 200}, abs=20)


@pytest.mark.parametrize("command", [["map"], ["map", "--by", "analyte"], ["advise", "--add", 1], ["compare"]])
def test_only_run_json_tells_where_the_inputs_lie(krigeflow, tmp_path, command):
    (folder := tmp_path / "the client's <private> folder, with a name that is long enough to be broken").mkdir()
    table = analytes("zinc").astype({"value": object})
    table.iloc[:3, -1] = "lost"
    table.to_csv(folder / "survey.csv", index=False)
    (folder / "mask.geojson").write_text(shapely.to_geojson(shapely.box(0, 0, 100, 100)))
    settings = SETTINGS | {"map.mask": str(folder / "mask.geojson"), "store": str(folder / "cache")}
    if command == ["compare"]:
        settings |= {"compare.clusters": [1], "fit.ga": {"population": 4, "generations": 1}}
    else:
        shape = {"width": 2, "height": 2, "count": 1, "transform": rasterio.Affine(50, 0, 0, 0, -50, 100)}
        with rasterio.open(folder / "height.tif", "w", dtype="float32", **shape) as raster:
            raster.write(np.array([[[1, 2], [4, 3]]]))
        settings["covariates"] = f"{folder}/height.tif#1"
    done = krigeflow(command[0], folder / "survey.csv", *command[1:], settings=settings)
    assert done.run["inputs"][0]["path"] == str(folder / "survey.csv")
    shared = [done.folder / name for name in files_in(done.folder) if not name.endswith("run.json")]
    assert [path.name for path in shared if tmp_path.name.encode() in path.read_bytes()] == []
    assert ">survey.csv<" in next(done.folder.rglob("report.html")).read_text()
    assert all("\nsurvey.csv,2,dropped" in path.read_text() for path in done.folder.rglob("rows.csv"))


def test_namesakes_stay_apart_and_other_text_stays():
    short = own_names(["/lab/2023/wells.csv", "/lab/2024/wells.csv", "mg/L.csv"], folders=["/srv/in box/"])
    assert short("/lab/2023/wells.csv, line 3, and /lab/2024/wells.csv") == "2023/wells.csv, line 3, and 2024/wells.csv"
    assert short("No survey in /srv/in box: /srv/in box/a.csv is empty.") == "No survey in in box: a.csv is empty."
    assert short("Well /A/1 has 3 mg/L; see /old/srv/in box") == "Well /A/1 has 3 mg/L; see /old/srv/in box"


def test_a_repeated_run_says_when_an_input_has_changed(krigeflow, save):
    assert krigeflow("map", save(COORDS, waves(COORDS)), settings=SETTINGS).status == 0
    moved = krigeflow("map", save(COORDS, waves(COORDS), name="moved.csv"), "--config", "out/run.json")
    assert moved.status == 0 and "recorded" not in moved.err
    changed = krigeflow("map", save(COORDS, waves(COORDS) + 1, name="moved.csv"), "--config", "out/run.json")
    assert changed.status == 0 and "recorded" in changed.err and "(changed or new: moved.csv)" in changed.err


def in_session(session):
    """The command lines of its live processes."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getsid(int(process.name)) == session:
                found.append((process / "cmdline").read_text())
    return [*filter(None, found)]


@pytest.mark.skipif(sys.platform != "linux" or (os.cpu_count() or 1) < 2, reason="needs /proc, and cores for workers")
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(tmp_path, stop):
    analytes(*"abcdefghijklmnop").to_csv(tmp_path / "survey.csv", index=False)
    flags = [f"--set={key}={json.dumps(value)}" for key, value in (SETTINGS | {"store": "store"}).items()]
    command = [sys.executable, "-m", "krigeflow", "map", "survey.csv", "--by=analyte", "--direct", "--out=out", *flags]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as run:
        try:
            while len(files_in(tmp_path / "store/index")) < 3:
                assert run.poll() is None
                time.sleep(0.05)
            assert any("LokyProcess" in each for each in in_session(run.pid))
            run.send_signal(stop)
            deadline = time.monotonic() + 30
            while in_session(run.pid) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert not in_session(run.pid) and not (tmp_path / "out").exists()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
