"""Work pools, and the template of what each starts for a flow run."""

from dataclasses import dataclass
from typing import Any

from krigeflow.errors import InputError
from krigeflow.settings.execution import require_extra
from krigeflow.settings_group import suggest

# The flags that mean something to each type of pool.
_TAKES = {"process": (), "docker": ("image", "volume", "network"), "kubernetes": ("image", "volume", "namespace")}
_SECRET = "krigeflow"  # the Kubernetes Secret whose keys become each Job's environment
_USER = 1000  # as in the Dockerfile


@dataclass(frozen=True)
class Pool:
    name: str
    type: str | None = None  # None leaves an existing pool as it is, and otherwise makes a process pool
    image: str | None = None
    volume: tuple[str, ...] = ()  # each SOURCE:PATH
    network: str | None = None
    namespace: str | None = None

    def __post_init__(self) -> None:
        kind = self.type or "process"
        if not self.name.strip() or set(self.name) & set("/%&><") or self.name.lower().startswith("prefect"):
            raise InputError(f"{self.name!r} cannot name a work pool; give --pool a plain word of your own.")
        if kind not in _TAKES:
            raise InputError(f"There is no type of pool {kind!r}; with --type, {suggest(kind, _TAKES)}.")
        for flag in ("image", "volume", "network", "namespace"):
            if getattr(self, flag) and flag not in _TAKES[kind]:
                raise InputError(f"--{flag} means nothing to a {kind} pool; drop it, or give another --type.")
        if kind != "process":
            require_extra(kind)
            if not self.image:
                raise InputError(f"A {kind} pool needs an image; build docker/Dockerfile and name it with --image.")
        for volume in self.volume:
            if not volume.partition(":")[2].startswith("/"):
                raise InputError(f"--volume {volume} has no path to mount it at; write it like krigeflow-data:/data.")

    def check_shared(self, what: str, url: str) -> None:
        """A container's own disk goes with it, and so would a map that was written there."""
        mounts = [volume.split(":")[1].rstrip("/") + "/" for volume in self.volume]
        if self.image and "://" not in url and not f"{url}/".startswith(tuple(mounts)):
            raise InputError(f"{what}, {url}, is on no volume of the containers; mount it with --volume, or use S3.")

    def template(self) -> dict[str, Any]:
        return {"docker": _docker, "kubernetes": _kubernetes}.get(self.type or "", _process)(self)


def _process(_: Pool) -> dict[str, Any]:
    from prefect.workers.process import ProcessWorker

    return ProcessWorker.get_default_base_job_template()


def _docker(pool: Pool) -> dict[str, Any]:
    from prefect_docker.worker import DockerWorker

    return _with_defaults(
        DockerWorker.get_default_base_job_template(),
        image=pool.image,
        image_pull_policy="IfNotPresent",
        volumes=list(pool.volume),
        networks=[pool.network] if pool.network else [],
        auto_remove=True,
    )


def _kubernetes(pool: Pool) -> dict[str, Any]:
    from prefect_kubernetes.worker import KubernetesWorker

    template = KubernetesWorker.get_default_base_job_template()
    claims = {f"volume-{number}": volume.split(":") for number, volume in enumerate(pool.volume)}
    pod = template["job_configuration"]["job_manifest"]["spec"]["template"]["spec"]
    pod |= {
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,  # a Service named prefect-server would set PREFECT_SERVER_* variables
        "securityContext": {
            "runAsNonRoot": True,
            "fsGroup": _USER,
            "fsGroupChangePolicy": "OnRootMismatch",  # or each Job would touch every file of the volume
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "volumes": [{"name": name, "persistentVolumeClaim": {"claimName": each[0]}} for name, each in claims.items()],
    }
    pod["containers"][0] |= {
        "envFrom": [{"secretRef": {"name": _SECRET, "optional": True}}],
        "securityContext": {"allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}},
        "volumeMounts": [{"name": name, "mountPath": each[1]} for name, each in claims.items()],
    }
    return _with_defaults(
        template,
        image=pool.image,
        namespace=pool.namespace or "krigeflow",
        # The worker copies its own settings into each Job as plain text, except those that are null here.
        env=dict.fromkeys(("PREFECT_API_AUTH_STRING", "PREFECT_API_KEY", "PREFECT_SERVER_API_AUTH_STRING")),
        finished_job_ttl=3600,
    )


def _with_defaults(template: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    for name, value in defaults.items():
        template["variables"]["properties"][name]["default"] = value
    return template
