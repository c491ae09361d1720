"""How many containers a run starts. Processes stand for them."""

import sys
from pathlib import Path

import pytest
from regions import published, rasters, survey_text, write_region
from servers import wait_for

from krigeflow.tasks.in_containers import another_pays


@pytest.mark.parametrize(
    ("waiting", "batch_seconds", "ready", "starting", "pays"),
    [(20, 1, 1, 0, False), (40, 1, 1, 0, True), (40, 1, 1, 1, False), (1, 600, 1, 0, True), (1, 600, 1, 1, False)],
)
def test_another_container_pays_if_work_outlasts_its_start(waiting, batch_seconds, ready, starting, pays):
    assert another_pays(waiting, batch_seconds, ready, starting, start_seconds=30) == pays


def test_long_batches_get_a_second_container_and_no_more_than_allowed(prefect, tmp_path, local_rasters):
    execution = {"containers": True, "tiles_per_batch": 1, "max_containers": 2}
    region = write_region(tmp_path, "spread", {"store": "store", "execution": execution})
    (tmp_path / "inbox/a.csv").write_text(survey_text())
    prefect.krigeflow("deploy", region, "--pool", "spread-pool")
    template = prefect.ask("work_pools/spread-pool", "GET")["base_job_template"]
    template["job_configuration"]["command"] = (
        f"{sys.executable} {Path(__file__).with_name('paired_tiles.py')} {tmp_path}"
    )
    prefect.ask("work_pools/spread-pool", "PATCH", base_job_template=template)
    prefect.ask(f"deployments/{prefect.deployment('spread')['id']}/create_flow_run")
    with prefect.worker("spread-pool", tmp_path):
        (ended,) = wait_for(lambda: prefect.runs("spread", "COMPLETED", "FAILED", "CRASHED"), "the run")
        assert ended["state_type"] == "COMPLETED", ended["state"]["message"]
        wait_for(lambda: len(prefect.runs("spread-pool", "COMPLETED")) == 2, "both containers to end", 100)
    assert len(prefect.runs("spread-pool")) == len(list(tmp_path.glob("kriging-*"))) == 2
    assert rasters(published(tmp_path / "maps")) == local_rasters
