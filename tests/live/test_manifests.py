"""What cannot be run without a cluster or a Docker engine is rendered and held to its schema."""

import asyncio
import json
import sys
import uuid
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from live.commands import LOGIN, run
from live.images import ROOT
from regions import write_region

from krigeflow.settings.execution import Resources

BIN, DOCKER, KUBERNETES = Path(sys.executable).parent, ROOT / "docker", "1.33"
MANIFESTS = [
    document
    for name in yaml.safe_load((DOCKER / "kubernetes/kustomization.yaml").read_text())["resources"]
    for document in yaml.safe_load_all((DOCKER / "kubernetes" / name).read_text())
]
CONTAINED = {"surveys": "/data/inbox", "out": "/data/maps"}


def rendered(prefect, kind, template, variables):
    """As a worker that is logged in to the server renders it."""
    from prefect.client.schemas.objects import FlowRun
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: prefect.url, PREFECT_API_AUTH_STRING: LOGIN}):
        job = asyncio.run(kind.from_template_and_values(template, variables))
        job.prepare_for_flow_run(FlowRun(flow_id=uuid.uuid4(), name="fit-cluster-1"))
    return job


def test_the_dockerfile_passes_hadolint():
    assert run([BIN / "hadolint", DOCKER / "Dockerfile"]) == ""


def test_the_compose_files_fit_their_schema_and_publish_only_on_loopback():
    files = sorted(DOCKER.glob("compose*.yaml"))
    assert "ok" in run([BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", *files])
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    assert [port for service in services.values() for port in service.get("ports", ())] == ["127.0.0.1:4200:4200"]


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda each: f"{each['kind']}-{each['metadata']['name']}")
def test_each_manifest_is_valid_and_confined(manifest):
    kubernetes_validate.validate(manifest, KUBERNETES, strict=True)
    assert manifest["kind"] not in ("ClusterRole", "ClusterRoleBinding", "Secret")
    for rule in manifest.get("rules", ()):
        assert set(rule["resources"]) <= {"jobs", "pods", "pods/log"}
    if manifest["kind"] == "Deployment":
        pod = manifest["spec"]["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert all(each["livenessProbe"] and each["resources"]["limits"] for each in pod["containers"])


def test_the_job_that_prefect_renders_is_valid_and_holds_no_secret(prefect, tmp_path):
    from prefect_kubernetes.worker import KubernetesWorkerJobConfiguration

    region = write_region(tmp_path, "on-cluster", resources={"cpu": 0.5, "memory": 3}, **CONTAINED)
    flags = ["--pool", "cluster", "--type", "kubernetes", "--image", "krigeflow:test", "--volume", "claim:/data"]
    assert "persistentVolumeClaim" in prefect.krigeflow("deploy", region, *flags, "--dry-run")
    prefect.krigeflow("deploy", region, *flags)
    prefect.krigeflow("deploy", region, "--pool", "cluster")  # leaves the pool as it is
    template = prefect.ask("work_pools/cluster", "GET")["base_job_template"]
    variables = prefect.deployment("on-cluster")["job_variables"]
    job = rendered(prefect, KubernetesWorkerJobConfiguration, template, variables).job_manifest

    pod = job["spec"]["template"]["spec"]
    del pod["completions"], pod["parallelism"]  # Prefect insists on these two in the wrong place; Kubernetes drops them
    kubernetes_validate.validate(job | {"metadata": job["metadata"] | {"name": "generated"}}, KUBERNETES, strict=True)
    (container,) = pod["containers"]
    assert container["image"] == "krigeflow:test"
    assert container["resources"]["requests"] == container["resources"]["limits"] == {"cpu": "0.5", "memory": "3072Mi"}
    assert container["volumeMounts"] == [{"name": "volume-0", "mountPath": "/data"}]
    assert container["envFrom"][0]["secretRef"]["name"] == "krigeflow"
    assert "PREFECT_API_URL" in json.dumps(job)
    assert LOGIN not in json.dumps(job)
    assert "AUTH_STRING" not in json.dumps(container["env"])  # even an empty one would hide the Secret's


def test_a_docker_pool_gives_a_stage_its_resources(prefect, tmp_path):
    from prefect_docker.worker import DockerWorkerJobConfiguration

    from krigeflow.tasks.container import job_variables

    flags = ["--pool", "engine", "--type", "docker", "--image", "krigeflow:test", "--volume", "data:/data"]
    assert "on no volume" in prefect.krigeflow("deploy", write_region(tmp_path), *flags, status=2)
    prefect.krigeflow("deploy", write_region(tmp_path, "on-docker", **CONTAINED), *flags, "--network", "net")
    template = prefect.ask("work_pools/engine", "GET")["base_job_template"]
    job = rendered(prefect, DockerWorkerJobConfiguration, template, job_variables("docker", Resources(cpu=2, memory=1)))
    assert (job.image, job.volumes, job.networks) == ("krigeflow:test", ["data:/data"], ["net"])
    assert (job.mem_limit, job.container_create_kwargs) == ("1024m", {"nano_cpus": 2_000_000_000})
