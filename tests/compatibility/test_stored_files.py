"""What users stored with a release must open in every later one. Add new samples; never edit a stored one.

The sample surveys are rows of data/meuse.csv, and in `history` of data/pm10. That region has had two runs. Its pages,
its QGIS styles and its first run's folder are left out, and `next.csv` is the day that has yet to arrive.
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

from krigeflow.outputs.publish import run_json
from krigeflow.region.alerts.status import Status
from krigeflow.region.description import Region, read_regions
from krigeflow.region.ledger.entries import RunInputs
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.state import RegionState
from krigeflow.report.model_file import ModelFile
from krigeflow.report.stored_runs import open_record
from krigeflow.report.summary import summarise_map
from krigeflow.settings.files import read_config
from krigeflow.settings.retired import RETIRED, upgraded_settings
from krigeflow.settings.run import resolve
from krigeflow.settings_group import overlay
from krigeflow.store.files import Folder

VERSIONS = pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("v[0-9]*")), ids=lambda f: f.name)
HISTORIES = pytest.mark.parametrize(
    "history", sorted(Path(__file__).parent.glob("v[0-9]*/history")), ids=lambda f: f.parent.name
)
WRITTEN_IN = "/srv/meuse"  # the folder of the sample region when the release wrote its files
HISTORY_IN = "/srv/pm10"  # the folder that the files of the region under `history` name


def holds(whole, part):
    """Whether nothing of `part` is lost or changed in `whole`."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole in (part, [part])


@VERSIONS
@pytest.mark.parametrize("name", ["config.yaml", "run.json"])
def test_stored_settings_keep_their_meaning(folder, name):
    stored = read_config(str(folder / name))
    assert len(stored) > 3 and holds(resolve(stored).model_dump(mode="json"), overlay({}, stored))


@VERSIONS
def test_a_stored_model_opens_whole(folder):
    stored = json.loads((folder / "model.json").read_text())
    assert holds(ModelFile.model_validate(stored).model_dump(mode="json"), stored)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("v[0-9]*/**/run.json")), ids=lambda path: path.parent.name
)
def test_a_stored_run_opens_whole_and_has_a_summary(path):
    record, stored = open_record(Folder(str(path.parent))), read_json(path)
    assert holds(json.loads(run_json(record)), stored | {"settings": upgraded_settings(stored["settings"])})
    assert "RMSE" in dict(summarise_map(record))["Validation"]


@VERSIONS
def test_a_published_map_lies_where_its_run_says(folder):
    grid = json.loads((folder / "run.json").read_text())["grid"]
    with rasterio.open(folder / "prediction.tif") as file:
        assert (file.width, file.bounds.left, file.crs.to_string()) == (grid["width"], grid["west"], grid["crs"])
        assert 100 < np.nanmean(file.read(1)) < 1000


def deployments(folder, moved_to=WRITTEN_IN):
    text = (folder / "region/deployments.json").read_text().replace(WRITTEN_IN, str(moved_to))
    return {each["flow"]: each for each in json.loads(text)}


@VERSIONS
def test_a_region_file_gives_the_parameters_that_were_deployed(folder):
    (region,) = read_regions([str(folder / "region/region.yaml")])
    deployed = deployments(folder, folder / "region")["krigeflow-region"]["parameters"]["region"]
    assert region == Region.parse(deployed)
    moved = {key: deployed.pop(key) for key in ("date", "date_format")}
    assert all(moved.values()) and holds(region.resolved().reading.model_dump(), moved)
    assert holds(region.model_dump(mode="json"), deployed)


def test_the_resources_of_each_kind_of_stage_become_the_largest_wherever_they_are_stored(tmp_path):
    stored = {"execution.resources": {"candidate": {"cpu": 3, "memory": 1}, "tiles.memory": 5}}
    (path := tmp_path / "config.json").write_text(json.dumps(stored))
    region = Region.parse({"name": "field", "surveys": "inbox", "out": "maps", "settings": stored})
    for settings in (read_config(str(path)), region.settings, RunInputs(name="", entry=0, settings=stored).settings):
        assert dict(resolve(settings).execution.resources) == {"cpu": 3, "memory": 5}
    with pytest.raises(ValueError, match="there is no setting 'candidate'"):
        resolve(stored)


def test_a_retired_setting_goes_from_the_run_and_from_each_variable(monkeypatch):
    monkeypatch.setitem(RETIRED, "fit.gone", lambda _: {})
    stored = {"fit.gone": 1, "seed": 2, "variables": {"zinc": {"fit": {"gone": 3, "polish": True}}}}
    assert upgraded_settings(stored) == {"fit": {}, "seed": 2, "variables": {"zinc": {"fit": {"polish": True}}}}


@VERSIONS
def test_a_regions_state_opens_whole(folder):
    stored = json.loads((folder / "region/maps/region.json").read_text())
    assert holds(RegionState.read(str(folder / "region/maps")).model_dump(mode="json"), stored)


@VERSIONS
def test_a_deployed_region_carries_on_after_an_upgrade_on_the_same_lattice(folder, server, tmp_path):
    from prefect.flows import load_flow_from_entrypoint

    shutil.copytree(folder / "region", tmp_path, dirs_exist_ok=True)
    stored = deployments(folder, tmp_path)
    flows = {name: load_flow_from_entrypoint(each["entrypoint"]) for name, each in stored.items()}
    for name, flow in flows.items():
        schema = stored[name]["parameter_openapi_schema"]
        assert flow.name == name and flow.parameters.required == schema["required"]

    def read(name):
        return json.loads((tmp_path / "maps" / name).read_text())

    latest, state = read("latest.json"), read("region.json")
    # The grid grows to take in this sample.
    (tmp_path / "inbox/may.csv").write_text("x,y,zinc,sampled\n182500,331000,300,01/05/2025\n")
    flows["krigeflow-region"](**stored["krigeflow-region"]["parameters"])

    newer = read("latest.json")
    assert newer["run"] != latest["run"] and newer["period"] == ["2025-03-01", "2025-05-01"]
    assert all(type(newer[key]) is type(value) for key, value in latest.items())
    assert holds(read("region.json"), {"first_grid": state["grid"], "receipts": state["receipts"]})
    index = Ledger(str(tmp_path / "maps-ledger")).index
    assert list(index.deliveries()) == ["march.csv", "april.csv", "may.csv"]
    assert read(f"{latest['run']}/run.json").keys() <= read(f"{newer['run']}/run.json").keys()
    with (
        rasterio.open(tmp_path / "maps" / latest["run"] / "prediction.tif") as before,
        rasterio.open(tmp_path / "maps" / newer["run"] / "prediction.tif") as after,
    ):
        window = after.window(*before.bounds)
        assert (after.res, after.crs) == (before.res, before.crs) and not np.any(np.array(window.flatten()) % 1)
        assert np.nanmedian(np.abs(after.read(1, window=window) / before.read(1) - 1)) < 0.1


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def current_run(region):
    return region / "maps" / read_json(region / "maps/latest.json")["run"]


@HISTORIES
def test_a_stored_model_of_time_opens_whole(history):
    stored = read_json(current_run(history) / "model.json")
    assert stored["time"]["rounds"] == 5 and all(member["time"] for member in stored["members"])
    assert holds(ModelFile.model_validate(stored).model_dump(mode="json"), stored)


@HISTORIES
def test_the_settings_of_a_dated_map_keep_their_meaning(history):
    path = current_run(history) / "run.json"
    assert holds(
        resolve(read_config(str(path))).model_dump(mode="json"), upgraded_settings(read_json(path)["settings"])
    )


@HISTORIES
@pytest.mark.parametrize(("name", "kind"), [("status.json", Status), ("region.json", RegionState)])
def test_the_status_and_the_state_of_a_history_open_whole(history, name, kind):
    """A status that cannot be read counts as none, so only its content shows that it was."""
    assert holds(kind.read(str(history / "maps")).model_dump(mode="json"), read_json(history / "maps" / name))


@HISTORIES
def test_a_history_carries_on_after_an_upgrade_and_forgets_nothing(history, server, tmp_path):
    from prefect.flows import load_flow_from_entrypoint

    shutil.copytree(history, tmp_path, dirs_exist_ok=True)
    shutil.copy(history / "next.csv", tmp_path / "inbox")
    deployed = json.loads((history / "deployments.json").read_text().replace(HISTORY_IN, tmp_path.as_posix()))
    (region,) = (each for each in deployed if each["flow"] == "krigeflow-region")
    load_flow_from_entrypoint(region["entrypoint"])(**region["parameters"])

    def both(name):
        return (read_json(folder / "maps" / name) for folder in (history, tmp_path))

    before, latest = both("latest.json")
    assert (latest["date"], latest["since"]) == ("2005-02-09", before["date"])
    assert latest["period"][0] == before["period"][0]
    assert all(type(latest[key]) is type(value) for key, value in before.items())

    before, state = both("region.json")
    assert holds(state, {key: before[key] for key in ("grid", "units", "classes")})
    index = Ledger(str(tmp_path / "maps-ledger")).index
    assert all(index.version(index.rank_of(name)).arrived == own["arrived"] for name, own in before["receipts"].items())

    readings = pd.concat(map(pd.read_csv, (tmp_path / "inbox").iterdir()))
    readings = readings[readings["PM10 (µg/m³)"] > 50]
    were_over, are_over = (set(readings.station[readings.date == latest[key]]) for key in ("since", "date"))

    before, areas = (pd.read_csv(folder / "maps/areas.csv", dtype=str) for folder in (history, tmp_path))
    pd.testing.assert_frame_equal(areas[before.columns][:-1], before)
    assert list(areas[["run", "date", "sites"]].iloc[-1]) == [latest["run"], latest["date"], str(len(are_over))]

    # A site that was past the limit before the upgrade is not announced again.
    before, status = both("status.json")
    assert (status["state"], status["run"]) == ("attention", latest["run"]) and before.keys() <= status.keys()
    told = " ".join(status["messages"][-1]["new"])
    assert are_over & were_over and {site for site in are_over if site in told} == are_over - were_over
    # Of the readings, only the new day's are.
    (message,) = (each for each in status["messages"] if each["created"] > before["facts"]["ended"] + 1)
    assert f"{len(are_over)} new readings are over" in message["totals"][0] and "on 2005-02-09" in message["totals"][0]
    assert not re.search("earlier|2005-02-0[4-8]", str(message))

    old, new = current_run(history), current_run(tmp_path)
    assert "cannot be read" not in (tmp_path / "maps/index.html").read_text("utf-8")
    for path in old.iterdir():
        assert (tmp_path / path.relative_to(history)).read_bytes() == path.read_bytes()
        if path.suffix == ".json":
            assert read_json(path).keys() <= read_json(new / path.name).keys()
        elif path.suffix == ".csv":
            assert set(pd.read_csv(path)) <= set(pd.read_csv(new / path.name))
        else:
            with rasterio.open(path) as earlier, rasterio.open(new / path.name) as later:
                assert (later.transform, later.shape, later.crs) == (earlier.transform, earlier.shape, earlier.crs)
