"""The cases on the control plane that wait for the watcher's and the server's real timers: `make test-cluster`."""

import time
from datetime import datetime

import pytest
from live.cluster import cluster_with
from regions import QUICK, survey_text
from servers import wait_for

MINUTE = 60
HUGE = {"cpu": 100}
ENDLESS = {"fit": {"ga": {"population": 50, "generations": 10**6}}}


def staged(resources=None, **settings):
    execution = {"containers": True, "resources": resources or {}}
    return {"settings": QUICK | {"execution": execution} | settings}


REGIONS = {
    "crowded": {"settings": QUICK, "resources": HUGE},
    "misnamed": {"settings": QUICK},
    "crowded-stage": staged(HUGE),
    "starved-stage": staged({"memory": 0.05}),
    "cancelled": staged(**ENDLESS),
    "cancelled-waiting": staged(HUGE),
}
CAUSES = {
    "crowded": "unschedulable: no node has room; lower resources",
    "misnamed": "image cannot be pulled",
    "crowded-stage": "unschedulable: no node has room; lower execution.resources",
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, as_root):
    with cluster_with(tmp_path_factory.mktemp("cluster"), REGIONS) as found:
        deployment = found.prefect.deployment("misnamed")
        variables = deployment["job_variables"] | {"image": "krigeflow:absent"}
        found.prefect.ask(f"deployments/{deployment['id']}", "PATCH", job_variables=variables)
        for level, region in enumerate(CAUSES):
            found.deliver(region, survey_text(level))
        yield found


def waiting_run(cluster, region):
    """The region's first run, or its stage, whose pod cannot start; and when its Job was made."""
    first = wait_for(lambda: cluster.prefect.runs(region), "a run")
    first = min(first, key=lambda run: run["created"])
    (run,) = (
        wait_for(lambda: cluster.stages(first), "a stage") if "execution" in REGIONS[region]["settings"] else [first]
    )
    (job,) = wait_for(lambda: cluster.jobs(run), "a Job")
    return run, datetime.fromisoformat(job["metadata"]["creationTimestamp"]).timestamp()


def told_at(cluster, region, state):
    status = cluster.await_status(region, lambda status: status["state"] == state, 15 * MINUTE)
    return status["reasons"], next(each["created"] for each in status["messages"] if each["state"] == state)


def state_of(cluster, run):
    return cluster.prefect.ask(f"flow_runs/{run['id']}", "GET")["state"]


@pytest.mark.parametrize("region", CAUSES)
def test_a_pod_that_cannot_start_needs_attention_within_three_minutes(cluster, region):
    _, created = waiting_run(cluster, region)
    (reason,), told = told_at(cluster, region, "attention")
    assert CAUSES[region] in reason and told - created < 3 * MINUTE


def test_a_stage_that_is_killed_for_its_memory_names_its_setting(cluster):
    cluster.deliver("starved-stage", survey_text(10))
    (reason,), _ = told_at(cluster, "starved-stage", "failed")
    assert "more memory than its limit; raise execution.resources.memory" in reason
    (cluster.data / "starved-stage/inbox/a.csv").unlink()  # or it would be tried again


def test_a_cancelled_run_takes_its_stages_along_and_waits_for_the_next_arrival(cluster):
    regions, stages = ("cancelled", "cancelled-waiting"), {}
    for level, region in enumerate(regions, 20):
        cluster.deliver(region, survey_text(level))
        stages[region], _ = waiting_run(cluster, region)
        (run,) = cluster.prefect.runs(region)
        if region == "cancelled":
            wait_for(lambda: state_of(cluster, stages["cancelled"])["type"] == "RUNNING", "the stage to run")
        cluster.cancel(run)
    for region in regions:
        (reason,), _ = told_at(cluster, region, "attention")
        assert "Someone cancelled" in reason
    wait_for(lambda: not cluster.jobs(stages["cancelled"])[0]["status"].get("active"), "the stage's pod to end", 120)
    wait_for(lambda: not cluster.jobs(stages["cancelled-waiting"]), "the waiting Job to be deleted", 7 * MINUTE)
    for region in regions:  # five minutes have passed
        assert [run["state_type"] for run in cluster.prefect.runs(region)] == ["CANCELLED"]
        assert {each["state"] for each in cluster.status(region)["messages"]} == {"attention"}
        state = state_of(cluster, stages[region])
        assert state["type"] == "CANCELLED" and "never started" not in state["message"]
    (cluster.data / "cancelled/inbox/a.csv").write_text("x,y,value\n")
    wait_for(lambda: len(cluster.prefect.runs("cancelled")) == 2, "a run for the next arrival", 2 * MINUTE)


@pytest.mark.parametrize("region", CAUSES)
def test_it_is_given_up_after_ten_minutes(cluster, region):
    _, created = waiting_run(cluster, region)
    (reason,), told = told_at(cluster, region, "failed")
    assert "never started" in reason and CAUSES[region] in reason
    assert 10 * MINUTE - 5 < told - created < 11 * MINUTE


def test_the_jobs_of_runs_that_never_started_are_deleted(cluster):
    runs = [waiting_run(cluster, region)[0] for region in CAUSES]
    wait_for(lambda: not any(map(cluster.jobs, runs)), "the Jobs to be deleted", 7 * MINUTE)
    time.sleep(MINUTE)  # for each region's next attempt
    pods = cluster.api.ask("GET", "pods?labelSelector=prefect.io/flow-run-id&fieldSelector=status.phase=Pending")
    assert len(pods["items"]) == len(CAUSES)
    for region in CAUSES:
        assert [each["state"] for each in cluster.status(region)["messages"]] == ["attention", "failed"]
    assert "Forbidden" not in cluster.log("worker")
