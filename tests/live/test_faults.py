import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from live.commands import PATIENCE, RUN_REGION
from regions import published, rasters, survey_text, write_region


def with_a_map_and_a_new_survey(prefect, folder, store="store"):
    """The region's file, and its published run."""
    region = write_region(folder, settings={"store": str(store)}, settle_seconds=0.1, publish="always")
    (folder / "inbox/a.csv").write_text(survey_text(100))
    prefect.run_region(region)
    (folder / "inbox/a.csv").write_text(survey_text())
    return region, published(folder / "maps")


def test_a_run_killed_at_any_stage_leaves_the_map_whole_and_the_next_resumes(prefect, tmp_path, local_rasters):
    region, before = with_a_map_and_a_new_survey(prefect, tmp_path)
    shutil.rmtree(tmp_path / "store")  # so that every stage has work to do
    (journal := tmp_path / "journal").touch()
    for _ in range(40):
        done = subprocess.run([*RUN_REGION, region, journal], env=os.environ | prefect.env, timeout=PATIENCE)
        if done.returncode == 0:
            break
        assert done.returncode == -9
        assert published(tmp_path / "maps") == before or "latest.json" in journal.read_text().split()[:-1]

    after = published(tmp_path / "maps")
    stages = {"read-file", "gather", "validate", "cluster", "fit-variogram", "assign", "krige", "write-geotiffs"}
    assert set(journal.read_text().split()) >= stages | {"region.json", "latest/std.tif", "latest.json", "status.json"}
    assert sum(step.startswith("entries/") for step in journal.read_text().split()) == 4
    assert (tmp_path / "maps/latest/run.json").read_bytes() == (after["folder"] / "run.json").read_bytes()
    assert all(stage["cached"] for stage in after["stages"])
    assert rasters(after) == local_rasters
    assert all((folder / "run.json").exists() for folder in (tmp_path / "maps/runs").iterdir())


@pytest.mark.parametrize("full", ["store", "maps"])
def test_a_full_disk_leaves_the_map_whole_and_the_next_run_resumes(prefect, tmp_path, local_rasters, as_root, full):
    (disk := tmp_path / full).mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk], check=True)
    try:
        region, before = with_a_map_and_a_new_survey(prefect, tmp_path)
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 24_000))
        said = prefect.run_region(region, status=None)
        assert "No space left" in said
        assert "Retry 1/" not in said
        assert published(tmp_path / "maps") == before

        (disk / "ballast").unlink()
        prefect.run_region(region)
        after = published(tmp_path / "maps")
        assert rasters(after) == local_rasters
        assert any(stage["cached"] for stage in after["stages"])
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_two_runs_that_share_a_store_harm_neither(prefect, tmp_path, local_rasters):
    regions = [write_region(tmp_path / name, name, {"store": "../store"}) for name in ("one", "two")]
    for region in regions:
        (region.parent / "inbox/a.csv").write_text(survey_text())
    with ThreadPoolExecutor() as pool:
        list(pool.map(prefect.run_region, regions))
    assert [rasters(published(region.parent / "maps")) for region in regions] == [local_rasters] * 2
