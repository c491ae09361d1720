import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from fields import QUICK, meuse, scattered, waves

import krigeflow as package

pytestmark = pytest.mark.usefixtures("server")
PAPER = QUICK | {"preset": "paper", "map.cell": 100}


def fits(names):
    return [name for name in names if name.startswith(("fit-", "validate-candidate"))]


def test_only_what_changed_is_computed_again(krigeflow, save, tmp_path):
    survey = save(*meuse())
    first = krigeflow("map", survey, settings=PAPER)
    files, stages = first.run["files"], first.computed
    assert fits(stages) == ["validate-candidate-1", "fit-cluster-1", "fit-cluster-2", "fit-cluster-3"]

    shutil.rmtree(first.folder)
    again = krigeflow("map", survey, settings=PAPER)
    assert not again.computed and again.run["files"] == files and (again.folder / "prediction.tif").exists()
    assert not krigeflow("map", survey, "--config", "out/run.json", out="repeated").computed

    finer = krigeflow("map", survey, "--cell", 50, settings=PAPER).computed
    assert "krige-tile-1" in finer and not fits(finer)

    artifacts = sorted((tmp_path / "home/store/artifacts").iterdir())
    for artifact in artifacts[::2]:
        artifact.write_bytes(artifact.read_bytes()[:-1] + b"?")
    for artifact in artifacts[1::2]:
        artifact.unlink()
    for entry in (tmp_path / "home/store/index").iterdir():
        entry.write_text(entry.read_text().replace("cost", "cast"))
    mended = krigeflow("map", survey, settings=PAPER)
    assert fits(mended.computed) == fits(stages) and mended.run["files"] == files

    path, before = tmp_path / survey, (tmp_path / survey).stat()
    path.write_text(path.read_text().replace("1022.0", "1023.0"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert fits(krigeflow("map", survey, settings=PAPER).computed) == fits(stages)


def test_direct_shares_the_cache_and_the_outputs_and_never_imports_prefect(krigeflow, save, tmp_path):
    survey, changes = save(*meuse()), [f"--set={key}={json.dumps(value)}" for key, value in PAPER.items()]
    on_prefect = krigeflow("map", survey, settings=PAPER).run

    def direct(*more):
        command = [sys.executable, "-X", "importtime", "-m", "krigeflow", "map", survey, "--out", "direct", "--direct"]
        imports = subprocess.run([*command, *changes, *more], capture_output=True, text=True, check=True).stderr
        assert " numpy\n" in imports and " prefect\n" not in imports
        return json.loads((tmp_path / "direct/run.json").read_text())

    assert all(stage["cached"] for stage in direct()["stages"])
    shutil.rmtree(tmp_path / "home/store")
    computed = direct()
    assert computed["files"] == on_prefect["files"]
    assert [stage["name"] for stage in computed["stages"]] == [stage["name"] for stage in on_prefect["stages"]]


def test_a_changed_byte_of_code_changes_the_keys(tmp_path):
    shutil.copytree(Path(package.__file__).parent, tmp_path / "krigeflow", ignore=shutil.ignore_patterns("__pycache__"))

    def key():
        code = "from krigeflow.pipeline.keys import cache_key; print(cache_key('krige', []))"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)

    before = key()
    assert key() == before
    with (tmp_path / "krigeflow/preprocess/scaling.py").open("a") as file:
        file.write("\n")
    assert key() != before


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="one core runs one task at a time")
def test_fits_and_tiles_overlap_as_named_task_runs(krigeflow, save):
    from prefect import get_client
    from prefect.client.schemas.sorting import TaskRunSort
    from servers import wait_for

    coords = scattered(3000)
    settings = {"preset": "paper", "kriging.neighbours": 32, "validation": {"folds": 2}, "fit.ga.generations": 5}
    run = krigeflow("map", save(coords, waves(coords)), "--cell", 0.15, settings=settings).run
    for kind in ("fit-cluster", "krige-tile"):
        spans = np.array(sorted((s["started"], s["seconds"]) for s in run["stages"] if s["name"].startswith(kind)))
        assert (spans[1:, 0] < spans[:-1].sum(axis=1)).any()
    with get_client(sync_client=True) as client:
        names = {stage["name"] for stage in run["stages"]} | {"assemble-model", "publish"}
        newest = {"sort": TaskRunSort.EXPECTED_START_TIME_DESC, "limit": len(names)}
        wait_for(lambda: {each.name for each in client.read_task_runs(**newest)} == names, "the task runs", 120)
