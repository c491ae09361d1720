import hashlib
import json
import multiprocessing
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rasterio
from fields import QUICK, scattered, waves

from krigeflow import AutoKriging
from krigeflow.outputs.index import folder_names
from krigeflow.pipeline import pools, variables
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.settings.run import Settings

PLAIN = QUICK | {"preset": "paper", "clusters": 1, "outliers": "keep", "map.cell": 5}
COORDS = scattered(50).round(2)
SITES = pd.DataFrame({"well": [f"W{n}" for n in range(50)], "x": COORDS[:, 0], "y": COORDS[:, 1]})


@pytest.fixture
def long_table(krigeflow):
    results = SITES[["well"]].assign(result=waves(COORDS).round(3))
    parts = [
        results.assign(analyte="PM2.5"),
        results[COORDS[:, 0] < 70].assign(analyte="Lead / Pb", result=100 * results.result),
        results[:3].assign(analyte="Gold"),
    ]
    SITES.to_csv("wells.csv", index=False)
    pd.concat(parts).to_csv("lab.csv", index=False)
    return "lab.csv", "--sites", "wells.csv", "--by", "analyte"


def read_map(folder):
    with rasterio.open(folder / "prediction.tif") as file:
        return file.read(1), file.transform


def test_each_variable_gets_a_map_on_one_grid_with_its_own_settings(krigeflow, long_table):
    own = {
        "variables.PM2.5.map.exceed": 11,
        "variables": {"lead / pb": {"preset": "local", "local.anchors": 4}, "Zink": {"seed": 1}},
    }
    done = krigeflow("map", *long_table, settings=PLAIN | own)
    assert done.run["maps"] == {"PM2.5": "PM2.5", "Lead / Pb": "Lead_Pb"}
    assert "too few distinct sites (3)" in done.run["skipped"]["Gold"] and "Gold was skipped" in done.err
    assert (
        "No variable is called Zink" in done.err
        and 'href="Lead_Pb/report.html"' in (done.folder / "index.html").read_text()
    )
    (dust, grid), (lead, same) = (read_map(done.folder / folder) for folder in done.run["maps"].values())
    assert grid == same and np.nanmedian(lead / dust) == pytest.approx(100, rel=0.02)
    assert [path.parent.name for path in done.folder.glob("*/exceed_11.tif")] == ["PM2.5"]
    assert [path.parent.name for path in done.folder.glob("*/sill.tif")] == ["Lead_Pb"]
    for name, digest in done.run["files"].items():
        assert hashlib.sha256((done.folder / name).read_bytes()).hexdigest() == digest

    alone = krigeflow("map", "lab.csv", "--config", "out/PM2.5/run.json", out="alone")
    np.testing.assert_array_equal(read_map(alone.folder)[0], dust)


def test_variables_are_cached_apart(server, krigeflow, long_table):
    assert {name.split("/")[0] for name in krigeflow("map", *long_table, settings=PLAIN).computed} == {
        "ingest",
        "write-index",
        "PM2.5",
        "Lead_Pb",
    }
    table = pd.read_csv("lab.csv", float_precision="round_trip")
    table.loc[0, "result"] += 1
    table.to_csv("lab.csv", index=False)
    refitted = [
        name for name in krigeflow("map", *long_table, settings=PLAIN).computed if "fit-" in name or "krige" in name
    ]
    assert {name.split("/")[0] for name in refitted} == {"PM2.5"}

    SITES.assign(x=SITES.x + 1000).to_csv("wells.csv", index=False)
    assert krigeflow("map", *long_table, settings=PLAIN).run["grid"]["west"] > 900


def test_several_value_columns(krigeflow):
    SITES.assign(lead=waves(COORDS), zinc=["<8", *waves(COORDS)[1:]]).to_csv("wide.csv", index=False)
    arguments = ("wide.csv", "--value", "lead", "--value", "zinc")
    assert krigeflow("map", *arguments, settings=PLAIN).run["maps"] == {"lead": "lead", "zinc": "zinc"}
    found = json.loads(
        krigeflow("inspect", *arguments, "--json", settings={"variables.zinc.reading.detection_limit_factor": 0}).out
    )
    zinc = found["variables"]["zinc"]
    assert (zinc["mapped"]["min"], zinc["min"], zinc["sites"]) == (0, pytest.approx(waves(COORDS)[1:].min()), 50)


def test_folders_are_safe_and_distinct():
    folders = folder_names(["../up", "Co", "CO", "con", "run.json", "%", "NO3/NO2", "NO3 NO2"])
    assert len({each.lower() for each in folders.values()}) == 8
    assert [folders[name] for name in ("../up", "con", "run.json")] == ["up", "con_", "run_json_"]


def test_dry_days_count_and_the_period_is_named(krigeflow):
    days = [SITES.assign(date=f"2025-06-{day:02}", rain=waves(COORDS) * (day == 11)) for day in range(1, 12)]
    pd.concat(days * 2).to_csv("rain.csv", index=False)
    done = krigeflow("map", "rain.csv", settings=PLAIN)
    assert done.run["rows"]["dropped"] == {"identical to another row": 550} and "2025-06-01 to 2025-06-11" in done.err
    values, centres = done.raster()
    assert np.nanmean(11 * values / waves(centres)) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("flags", [["--bounds", 3, 52, 3.1, 52.1], ["--cell", 0.001]])
def test_degrees_on_a_projected_map_are_refused(krigeflow, save, flags):
    done = krigeflow("map", save(COORDS / 1000 + [3, 52], waves(COORDS), columns=("lon", "lat")), *flags)
    assert done.status == 2 and all(word in done.err for word in (flags[0], "metre", "--out-crs"))


def test_targets_that_all_lie_far_away_are_warned_of():
    model = AutoKriging("paper", settings=QUICK | {"clusters": 1}).fit(COORDS + 450_000, waves(COORDS))
    with pytest.warns(UserWarning, match="far outside"):
        model.predict([[3.05, 52.05]])


def test_many_small_variables_are_mapped_in_processes_as_they_are_on_threads(krigeflow, monkeypatch):
    results = SITES.assign(result=waves(COORDS).round(3))
    parts = [results.assign(analyte=f"metal {n}", result=n * results.result) for n in range(1, 7)]
    pd.concat([*parts, results[:3].assign(analyte="Gold")]).to_csv("lab.csv", index=False)
    started, start, timed = [], variables.process_pool, ("report.html", "item.json")
    monkeypatch.setattr(variables, "process_pool", lambda count: started.append(count) or start(count))

    def files(cores):
        monkeypatch.setattr(pools, "cores", lambda: cores)
        done = krigeflow("map", "lab.csv", "--by", "analyte", "--verbose", settings=PLAIN | {"store": f"store-{cores}"})
        assert "variables x6" in done.out and list(done.run["skipped"]) == ["Gold"]
        runs = [json.loads((done.folder / each / "run.json").read_text()) for each in done.run["maps"].values()]
        assert all(run["stages"] and not any(stage["cached"] for stage in run["stages"][-3:]) for run in runs)
        return [{name: digest for name, digest in run["files"].items() if name not in timed} for run in runs]

    assert files(cores=2) == files(cores=1) and started == [2]


def test_a_worker_of_the_callers_own_pool_starts_no_processes(monkeypatch):
    small = {n: SimpleNamespace(variable=n, survey=SimpleNamespace(values=[1])) for n in range(6)}
    plan, run = SimpleNamespace(plans=small), CachedRunner(Settings())
    monkeypatch.setattr(pools, "cores", lambda: 2)
    assert pools.processes_for(plan, run) == 2
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert pools.processes_for(plan, run) == 0
