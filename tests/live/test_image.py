"""The image, built from the Dockerfile, and a region whose stages run in containers of it."""

import json
import shlex
import shutil
import sys

import numpy as np
import rasterio
from live import images
from live.commands import run
from regions import published, survey_text, write_region
from servers import wait_for


def bands(run):
    with rasterio.open(run["folder"] / "prediction.tif") as mean, rasterio.open(run["folder"] / "std.tif") as std:
        return np.stack([mean.read(1), std.read(1)])


def test_stages_in_containers_make_the_same_rasters(prefect, image):
    data = image / "data"
    here = write_region(data, settings={"store": "own-store"}, out="own-maps")
    (data / "inbox/a.csv").write_text(survey_text())
    prefect.run_region(here)
    for path in (data, *data.rglob("*")):
        shutil.chown(path, 1000, 1000)

    in_container = [sys.executable, images.__file__, str(image)]
    execution = {"containers": True, "tiles_per_batch": 2, "max_containers": 2}
    write_region(data, "boxed", {"execution": execution}, surveys="/data/inbox", out="/data/maps")
    run([*in_container, "krigeflow", "deploy", "/data/region.yaml", "--pool", "boxes"], prefect.env)
    assert run([*in_container, "id", "-u"]).split()[-1] == "1000"
    loading = "from krigeflow import AutoKriging; import numpy as n; p = n.random.default_rng(1).random((40, 3));"
    loading += "AutoKriging(preset='paper').fit(p[:, :2], p[:, 2]).predict(p[:, 1:])"
    cache_log = run([*in_container, "env", "NUMBA_DEBUG_CACHE=1", "python", "-c", loading])
    assert "data loaded" in cache_log
    assert "data saved" not in cache_log

    # With no Docker engine here, a process pool starts the containers.
    template = prefect.ask("work_pools/boxes", "GET")["base_job_template"]
    template["job_configuration"]["command"] = shlex.join([*in_container, "python", "-m", "prefect.engine"])
    prefect.ask("work_pools/boxes", "PATCH", base_job_template=template)
    prefect.ask(f"deployments/{prefect.deployment('boxed')['id']}/create_flow_run")
    with prefect.worker("boxes", image):
        (ended,) = wait_for(lambda: prefect.runs("boxed", "COMPLETED", "FAILED", "CRASHED"), "the run", 1500)
        assert ended["state_type"] == "COMPLETED", (image / "worker.log").read_text()[-6000:]
        wait_for(lambda: not images.output(*images.buildah(image), "containers", "--quiet"), "the containers to go")

    stages = prefect.runs("boxes", "COMPLETED")
    assert stages
    tasks = prefect.ask("task_runs/filter", flow_runs={"id": {"any_": [ended["id"]]}})
    names = {task["name"] for task in tasks}
    assert names >= {"ingest", "fit-cluster-1", "fit-cluster-2", "krige-tile-1-and-1-more", "krige-tile-3-and-1-more"}
    assert any(name.startswith("validate") for name in names)
    started = [json.loads(line) for line in (image / "containers.jsonl").read_text().splitlines()]
    containers = {each["flow_run"]: each["container"] for each in started}
    assert len({containers[each["id"]] for each in (ended, *stages)}) == len(stages) + 1
    np.testing.assert_array_equal(bands(published(data / "maps")), bands(published(data / "own-maps")))

    all_stages = len(prefect.runs("boxes"))

    # This is the command that Docker and Kubernetes workers give a container.
    again = prefect.ask(f"deployments/{prefect.deployment('boxed')['id']}/create_flow_run")["id"]
    run([*in_container, "prefect", "flow-run", "execute", again], prefect.env)
    assert len(prefect.runs("boxed", "COMPLETED")) == 2
    assert len(prefect.runs("boxes")) == all_stages  # what is cached starts no container
