from itertools import pairwise

import httpx
from fields import QUICK, scattered, waves
from servers import wait_for


def test_prefect_shows_the_pipeline_as_a_graph_and_cache_hits_as_cached(server, krigeflow, save):
    def ask(path, **body):
        return httpx.post(f"{server}/{path}/filter", json=body, trust_env=False).raise_for_status().json()

    def task_logs(tasks):
        return ask("logs", logs={"task_run_id": {"any_": [each["id"] for each in tasks.values()]}})

    def tasks():
        run = ask("flow_runs", flow_runs={"name": {"like_": "graph "}}, sort="START_TIME_DESC")[0]
        found = {each["name"]: each for each in ask("task_runs", flow_runs={"id": {"any_": [run["id"]]}})}
        return "publish" in found and all(each["end_time"] for each in found.values()) and found

    survey = save(coords := scattered(80), waves(coords), name="graph.csv")
    settings = QUICK | {"preset": "paper", "clusters": 2, "map.cell": 4}
    assert krigeflow("map", survey, settings=settings).run
    found = wait_for(tasks, "the task runs", 60)
    names = {each["id"]: name for name, each in found.items()}
    recorded = {
        name: [names[link["id"]] for links in each["task_inputs"].values() for link in links]
        for name, each in found.items()
    }
    upstream = {name: set(links) for name, links in recorded.items()}

    def ancestors(name):
        return upstream[name].union(*map(ancestors, upstream[name]))

    assert sum(map(len, recorded.values())) == sum(map(len, upstream.values())) <= 2 * len(found)
    assert not any(links & ancestors(link) for links in upstream.values() for link in links)
    assert ancestors("publish") == set(found) - {"publish"}
    assert [name for name, links in upstream.items() if not links] == ["ingest"]
    line = ["choose-recipe", "normalise", "detrend", "cluster", "fit-cluster-2"]
    assert upstream["remove-outliers"] == {"arrange"} and "remove-outliers" in ancestors("choose-recipe")
    for earlier, later in [*pairwise(line), *pairwise(["assemble-model", "assign-tile-1", "krige-tile-1"])]:
        assert upstream[later] == {earlier}
    assert {"fit-cluster-1", "fit-cluster-2"} <= upstream["validate-far"] and upstream["assemble-model"] == {
        "validate-far"
    }
    logs = wait_for(lambda: len(lines := task_logs(found)) >= len(found) and lines, "the log", 60)
    assert all(names[each["task_run_id"]] in each["message"] for each in logs)
    assert found["krige-tile-1"]["state_name"] == "Completed"

    assert not krigeflow("map", survey, settings=settings).computed
    assert wait_for(tasks, "the task runs", 60)["krige-tile-1"]["state_name"] == "Cached"
