"""What users stored with a release must open in every later one. Add a folder for a new version; never edit one."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio

from krigeflow.config import read_config
from krigeflow.options import overlay
from krigeflow.report.model_file import ModelFile
from krigeflow.settings import resolve

VERSIONS = pytest.mark.parametrize(
    "folder", sorted((Path(__file__).parent / "formats").iterdir()), ids=lambda f: f.name
)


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
