"""The manifests, the worker and its Jobs on a real control plane. `slow_cluster.py` has the cases that take minutes."""

import pytest
from live.cluster import cluster_with
from regions import QUICK, published, rasters, survey_text
from servers import wait_for

NEEDS = {"cpu": 3, "memory": 5}
REGIONS = {
    "staged": {"settings": QUICK | {"execution": {"containers": True, "tiles_per_batch": 3, "resources": NEEDS}}},
    "starved": {"settings": QUICK, "resources": {"memory": 0.05}},
    "crowded": {"settings": QUICK, "resources": {"cpu": 100}},
    "homeless": {"settings": QUICK, "surveys": "/data/a-file/inbox"},
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, as_root, local_rasters):
    sooner = {"PREFECT_SERVER_SERVICES_CANCELLATION_CLEANUP_CANCELLING_TIMEOUT_SECONDS": "5"}
    with cluster_with(tmp_path_factory.mktemp("cluster"), REGIONS, sooner) as found:
        for region in ("staged", "starved", "crowded"):
            found.deliver(region, survey_text())
        yield found


def test_the_manifests_apply_without_a_warning_and_then_change_nothing(cluster):
    assert "Warning" not in cluster.installation
    lines = cluster.shell("kubectl apply -k docker/kubernetes").splitlines()
    assert len(lines) > 15 and [line for line in lines if not line.endswith(" unchanged")] == []


def test_the_job_of_a_run_that_is_cancelled_before_it_starts_is_deleted(cluster):
    (run,) = wait_for(lambda: [run for run in cluster.prefect.runs("crowded") if run["infrastructure_pid"]], "a Job")
    assert cluster.jobs(run)
    cluster.cancel(run)
    wait_for(lambda: not cluster.jobs(run), "the Job to be deleted", 180)
    cluster.await_status("crowded", lambda status: "Someone cancelled" in str(status["reasons"]), 180)


def test_small_stages_share_one_job_that_asks_for_their_resources(cluster, local_rasters):
    assert cluster.await_status("staged", lambda status: status["run"] or status["reasons"])["state"] == "ok"
    assert rasters(published(cluster.data / "staged/maps")) == local_rasters
    (run,) = wait_for(lambda: cluster.prefect.runs("staged", "COMPLETED"), "the run to end")
    (stage,) = cluster.stages(run)
    (job,) = wait_for(lambda: [job for job in cluster.jobs(stage) if job["status"].get("succeeded")], "its Job to end")
    (container,) = job["spec"]["template"]["spec"]["containers"]
    assert container["resources"]["requests"] == container["resources"]["limits"] == {"cpu": "3", "memory": "5Gi"}

    def tasks():
        return {
            each["name"] for each in cluster.prefect.ask("task_runs/filter", flow_runs={"id": {"any_": [stage["id"]]}})
        }

    wait_for(lambda: tasks() >= {"ingest", "validate-candidate-1", "fit-cluster-2", "krige-tile-4"}, "its tasks", 120)
    assert "Forbidden" not in cluster.log("worker") and cluster.prefect.login not in str(job)


def test_a_run_that_is_killed_for_its_memory_names_the_setting(cluster):
    status = cluster.await_status("starved", lambda status: status["state"] == "failed")
    assert "more memory than its limit; raise resources.memory" in status["reasons"][0]


def test_a_folder_that_cannot_be_made_fails_only_its_own_region(cluster):
    status = cluster.await_status("homeless", lambda status: status["state"] == "failed")
    assert "inbox is not a folder" in status["reasons"][0]
    assert cluster.log("watcher").count("for homeless") == 1  # it never restarted
