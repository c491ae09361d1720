import json
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml
from distributed import Client
from live.commands import KRIGEFLOW, run
from regions import QUICK, published, rasters, survey_text, write_region
from servers import free_port, running

DASK, QUIET = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]


@contextmanager
def cluster(folder, *last_options):
    """A scheduler and two workers. Yields a client of it, and the workers' processes."""
    port = free_port()
    options = [*QUIET, "--dashboard-address", "127.0.0.1:0"]
    worker = [*DASK, "worker", f"tcp://127.0.0.1:{port}", *options, "--nthreads", "1", "--no-nanny"]
    # So that each has imported the stages before work is shared out.
    worker += ["--preload", "krigeflow.tasks.task"]
    with (
        running([*DASK, "scheduler", "--port", port, *options], folder / "scheduler.log"),
        running(worker, folder / "worker-1.log", {"KRIGEFLOW_HOME": str(folder / "home-1")}) as first,
        running([*worker, *last_options], folder / "worker-2.log", {"KRIGEFLOW_HOME": str(folder / "home-2")}) as last,
        Client(f"tcp://127.0.0.1:{port}", timeout=180) as client,
    ):
        client.wait_for_workers(2, timeout=300)
        yield client, [first, last]


@pytest.mark.parametrize("one_dies", [False, True])
def test_a_scheduler_with_two_workers_makes_the_same_rasters(prefect, tmp_path, local_rasters, one_dies):
    doom = ["--preload", Path(__file__).with_name("doomed_worker.py")] * one_dies
    with cluster(tmp_path, *doom) as (client, workers):
        settings = {"store": "store", "execution": {"dask": client.scheduler.address}, "map": {"cell": 25, "tile": 16}}
        region = write_region(tmp_path, settings=settings)
        (tmp_path / "inbox/a.csv").write_text(survey_text())
        prefect.run_region(region)
        assert [worker.poll() for worker in workers] == [None, -9 if one_dies else None]
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert rasters(published(tmp_path / "maps")) == local_rasters


def test_a_local_cluster_needs_no_server(tmp_path, local_rasters):
    (survey := tmp_path / "a.csv").write_text(survey_text())
    (config := tmp_path / "config.yaml").write_text(yaml.safe_dump(QUICK | {"store": "store"}))
    run([*KRIGEFLOW, "map", survey, "--out", tmp_path / "out", "--config", config, "--set", "execution.dask=local"])
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert rasters(record | {"folder": tmp_path / "out"}) == local_rasters
