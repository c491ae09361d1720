import httpx
from fields import QUICK, scattered, waves
from servers import wait_for


def test_prefect_shows_the_pipeline_as_a_graph_and_cache_hits_as_cached(server, krigeflow, save):
    def tasks():
        def ask(path, **body):
            return httpx.post(f"{server}/{path}/filter", json=body, trust_env=False).raise_for_status().json()

        run = ask("flow_runs", flow_runs={"name": {"like_": "graph "}}, sort="START_TIME_DESC")[0]
        found = {each["name"]: each for each in ask("task_runs", flow_runs={"id": {"any_": [run["id"]]}})}
        return "publish" in found and all(each["end_time"] for each in found.values()) and found

    survey = save(coords := scattered(80), waves(coords), name="graph.csv")
    settings = QUICK | {"preset": "paper", "clusters": 2, "map.cell": 4}
    assert krigeflow("map", survey, settings=settings).run
    found = wait_for(tasks, "the task runs", 60)
    names = {each["id"]: name for name, each in found.items()}
    upstream = {
        name: {names[link["id"]] for links in each["task_inputs"].values() for link in links}
        for name, each in found.items()
    }
    assert [name for name, links in upstream.items() if not links] == ["ingest"]
    assert upstream["normalise"] == {"remove-outliers"}
    assert {"detrend", "cluster"} <= upstream["fit-cluster-2"] and "fit-cluster-1" not in upstream["fit-cluster-2"]
    assert {"assign-tile-1", "fit-cluster-1", "fit-cluster-2"} <= upstream["krige-tile-1"]
    assert {"write-geotiffs", "write-report"} <= upstream["publish"]
    assert found["krige-tile-1"]["state_name"] == "Completed"

    assert not krigeflow("map", survey, settings=settings).computed
    assert wait_for(tasks, "the task runs", 60)["krige-tile-1"]["state_name"] == "Cached"
