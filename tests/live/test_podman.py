"""The Compose files and the Kubernetes manifests, brought up on podman."""

import base64
import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from live.images import ROOT
from live.podman import add_postgres, podman_service
from regions import published, survey_text, write_region
from servers import wait_for

SHARED = {"surveys": "/data/inbox", "out": "/data/maps"}
SMALL = {"clusters": 1, "map": {"cell": 50}}
RENDER_JOB = """
import asyncio, json
from prefect import get_client
from prefect_kubernetes.worker import KubernetesWorkerJobConfiguration as Job
with get_client(sync_client=True) as client:
    for run in client.read_flow_runs(limit=1):
        template = client.read_work_pool("krigeflow").base_job_template
        variables = client.read_deployment(run.deployment_id).job_variables
        job = asyncio.run(Job.from_template_and_values(template, variables))
        job.prepare_for_flow_run(run)
        print(json.dumps(job.job_manifest))
"""


@pytest.fixture(scope="module")
def with_postgres(image):
    add_postgres(image)
    return image


@pytest.fixture
def inside(with_postgres):
    with podman_service(with_postgres) as namespace:
        yield namespace


def names(inside, *filters):
    return inside.podman("ps", "--format={{.Names}}", *(f"--filter={each}" for each in filters)).split()


def drop_survey(inside, watcher):
    inside.podman("exec", watcher, "sh", "-c", 'printf %s "$0" >/data/inbox/a.csv', survey_text())


def status(inside, watcher):
    return json.loads(inside.podman("exec", watcher, "sh", "-c", "cat /data/maps/status.json 2>/dev/null || echo {}"))


def await_map(inside, watcher, folder):
    found = wait_for(lambda: (now := status(inside, watcher)) and (now["run"] or now["reasons"]) and now, "a map", 900)
    assert found["state"] == "ok", found
    inside.podman("cp", f"{watcher}:/data/maps", folder / "maps")
    return published(folder / "maps")


def test_compose_with_the_docker_worker_maps_a_survey_in_containers(inside, tmp_path):
    (tmp_path / "docker").mkdir()
    files = []
    for name in ("compose.yaml", "compose.containers.yaml"):
        described = yaml.safe_load((ROOT / "docker" / name).read_text())
        described.pop("name", None)  # Debian's Compose is version 1, which takes the name as a flag
        (tmp_path / "docker" / name).write_text(yaml.safe_dump(described))
        files += ["--file", tmp_path / "docker" / name]
    execution = {"containers": True, "resources": {"cpu": 1.1, "memory": 2.5}}
    region = write_region(tmp_path, "composed", SMALL | {"execution": execution}, **SHARED)
    env = {"REGION": str(region), "PREFECT_AUTH": "a:b", "POSTGRES_PASSWORD": "c", "DOCKER_GID": str(os.getgid())}

    def check_health():
        """podman leaves this to systemd."""
        for name in names(inside, "health=starting", "health=unhealthy"):
            inside.run("sh", "-c", '"$@" || true', "-", *inside.command, "healthcheck", "run", name)
        return up.done()

    with ThreadPoolExecutor() as pool:
        up = pool.submit(
            inside.run, "docker-compose", "-p", "krigeflow", *files, "up", "--detach", "--no-build", env=env
        )
        wait_for(check_health, "Compose")
        up.result()
    drop_survey(inside, "krigeflow_watcher_1")
    (staging,) = wait_for(lambda: names(inside, "name=stages-1"), "the container of the stages", 900)
    limits = inside.podman("inspect", staging, "--format={{.HostConfig.Memory}} {{.HostConfig.NanoCpus}}")
    assert limits.split() == [str(2560 * 2**20), "1100000000"]
    assert await_map(inside, "krigeflow_watcher_1", tmp_path)["survey"]["usable"] == 60


def test_the_manifests_and_the_job_that_prefect_renders_map_a_survey(inside, tmp_path):
    """podman has no Kubernetes API, so the test starts the Job's pod itself. Aliases stand for Services."""

    def resource(kind, name, **rest):
        return {"apiVersion": "v1", "kind": kind, "metadata": {"name": name}} | rest

    def play(name, resources):
        text = yaml.safe_dump_all(each for each in resources if each["kind"] not in ("Service", "NetworkPolicy"))
        (path := tmp_path / f"{name}.yaml").write_text(text.replace("$(POSTGRES_PASSWORD)", "c"))
        inside.podman("kube", "play", f"--network=cluster:alias={name}", path)

    def manifests(name):
        return list(yaml.safe_load_all((ROOT / f"docker/kubernetes/{name}.yaml").read_text()))

    secrets = {"postgres": ("password", b"c"), "krigeflow": ("PREFECT_API_AUTH_STRING", b"a:b")}
    inside.podman("network", "create", "cluster")
    for name, (key, value) in secrets.items():  # podman 4.3 reads variables only from a secret in this form
        (tmp_path / "secret").write_text(json.dumps({key: base64.b64encode(value).decode()}))
        inside.podman("secret", "create", name, tmp_path / "secret")
    play("postgres", manifests("postgres"))
    wait_for(lambda: "ready to accept" in inside.podman("pod", "logs", "postgres-pod-0"), "PostgreSQL", 120)
    play("server", manifests("server"))
    ask = "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"
    inside.podman("exec", "server-pod-0-server", "sh", "-c", 'until python -c "$0"; do sleep 2; done', ask)
    region = write_region(tmp_path / "region", "played", SMALL, **SHARED).read_text()
    (watching,) = manifests("watcher")
    keep = {"io.podman.annotations.init.container.type": "always"}  # podman 4.3 fails to remove it
    watching["metadata"]["annotations"] = watching["spec"]["template"]["metadata"]["annotations"] = keep
    play("watcher", [resource("ConfigMap", "regions", data={"region.yaml": region}), watching])

    drop_survey(inside, watcher := "watcher-pod-0-watcher")
    job = json.loads(wait_for(lambda: inside.podman("exec", watcher, "python", "-c", RENDER_JOB).strip(), "a run"))
    play("job", [resource("Pod", "job", spec=job["spec"]["template"]["spec"])])
    assert await_map(inside, watcher, tmp_path)["survey"]["usable"] == 60
