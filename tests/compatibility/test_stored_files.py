"""What users stored with a release must open in every later one. Add a folder for a new version; never edit one.

The sample surveys are rows of data/meuse.csv.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

from krigeflow.region.description import read_regions
from krigeflow.region.state import RegionState
from krigeflow.report.model_file import ModelFile
from krigeflow.settings.files import read_config
from krigeflow.settings.run import resolve
from krigeflow.settings_group import overlay

VERSIONS = pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("v[0-9]*")), ids=lambda f: f.name)
WRITTEN_IN = "/srv/meuse"  # the folder of the sample region when the release wrote its files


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
    assert holds(region.model_dump(mode="json"), deployed)


@VERSIONS
def test_a_regions_state_opens_whole(folder):
    stored = json.loads((folder / "region/maps/region.json").read_text())
    assert holds(RegionState.read(str(folder / "region/maps")).model_dump(mode="json"), stored)


@VERSIONS
def test_a_deployed_region_carries_on_after_an_upgrade_on_the_same_grid(folder, server, tmp_path):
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
    # A first run would widen its grid to take in this sample.
    (tmp_path / "inbox/may.csv").write_text("x,y,zinc,sampled\n182500,331000,300,01/05/2025\n")
    flows["krigeflow-region"](**stored["krigeflow-region"]["parameters"])

    newer = read("latest.json")
    assert newer["run"] != latest["run"] and newer["period"] == ["2025-03-01", "2025-05-01"]
    assert all(type(newer[key]) is type(value) for key, value in latest.items())
    assert holds(read("region.json"), {key: state[key] for key in ("grid", "receipts")})
    assert read(f"{latest['run']}/run.json").keys() <= read(f"{newer['run']}/run.json").keys()
    with (
        rasterio.open(tmp_path / "maps" / latest["run"] / "prediction.tif") as before,
        rasterio.open(tmp_path / "maps" / newer["run"] / "prediction.tif") as after,
    ):
        assert (after.transform, after.shape, after.crs) == (before.transform, before.shape, before.crs)
        assert np.nanmedian(np.abs(after.read(1) / before.read(1) - 1)) < 0.1
