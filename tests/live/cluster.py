"""krigeflow on that control plane, installed by the manual's own commands."""

import base64
import json
import re
import shutil
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import yaml
from live.commands import DATABASE_PASSWORD, Prefect, run
from live.control_plane import control_plane
from live.images import ROOT
from servers import PROGRAMS, answers, postgres, running, wait_for


class Cluster:
    def __init__(self, folder, api):
        self.folder, self.api, self.data = folder, api, folder / "data"
        self.prefect = self.installation = None

    def shell(self, script):
        env = {"KUBECONFIG": str(self.folder / "admin"), "HOME": str(self.folder), "PATH": f"{PROGRAMS}:/usr/bin:/bin"}
        return run(["sh", "-ec", f"cd {self.folder}\n{script}"], env)

    def install(self, regions):
        """Each region has its folders under /data/NAME, unless it names others."""
        shutil.copytree(ROOT / "docker/kubernetes", manifests := self.folder / "docker/kubernetes")
        for name, keys in regions.items():
            region = {"name": name, "surveys": f"/data/{name}/inbox", "out": f"/data/{name}/maps", "settle_seconds": 1}
            region |= keys | {"settings": keys["settings"] | {"store": f"/data/{name}/store"}}
            (manifests / f"region-{name}.yaml").write_text(yaml.safe_dump(region))
        files, path = ", ".join(f"region-{name}.yaml" for name in regions), manifests / "kustomization.yaml"
        path.write_text(path.read_text().replace("[region.yaml]", f"[{files}]"))
        commands = re.search(
            r"kubectl create namespace.*?apply -k \S+", (ROOT / "docs/containers.md").read_text(), re.S
        )
        self.installation = self.shell(commands[0])
        login = base64.b64decode(self.api.ask("GET", "secrets/krigeflow")["data"]["PREFECT_API_AUTH_STRING"])
        self.prefect = Prefect("http://127.0.0.1:4200/api", login.decode())

    def log(self, deployment):
        return "".join(path.read_text() for path in self.folder.glob(f"pods/{deployment}-*/log"))

    def deliver(self, region, text, name="a.csv"):
        (self.data / region / "inbox" / name).write_text(text)

    def status(self, region):
        path = self.data / region / "maps/status.json"
        return json.loads(path.read_text()) if path.exists() else {"state": None, "reasons": [], "run": None}

    def await_status(self, region, holds, seconds=600):
        try:
            return wait_for(lambda: holds(status := self.status(region)) and status, region, seconds)
        except AssertionError:
            raise AssertionError(
                f"{self.status(region)}\n{self.log('watcher')}\n{self.log('worker')[-4000:]}"
            ) from None

    def jobs(self, run):
        """Those of a flow run."""
        return self.api.ask("GET", f"jobs?labelSelector=prefect.io/flow-run-id={run['id']}")["items"]

    def stages(self, run):
        return self.prefect.ask("flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [run["id"]]}})

    def cancel(self, run):
        self.prefect.ask(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})


@contextmanager
def cluster_with(folder, regions, of_the_server=None):
    """Yields once the watcher and the worker are up. `regions` holds the keys of each, by its name."""
    (folder / "data").mkdir()
    (folder / "data/a-file").touch()  # no folder can be made in it
    with control_plane(folder) as api, postgres(folder / "postgres.log", DATABASE_PASSWORD) as database:
        (cluster := Cluster(folder, api)).install(regions)
        command = [sys.executable, Path(__file__).with_name("kubelet.py"), folder]
        settings = {"PREFECT_SERVER_DATABASE_CONNECTION_URL": database} | (of_the_server or {})
        with running(command, folder / "kubelet.log", {"OF_THE_SERVER": json.dumps(settings)}) as kubelet:
            try:
                wait_for(lambda: answers(f"{cluster.prefect.url}/health"), "the server")
                said = wait_for(lambda: re.search("Watching|^Error.*", cluster.log("watcher"), re.M), "the watcher")
                assert said[0] == "Watching"
                wait_for(lambda: "started!" in cluster.log("worker"), "the worker")
                yield cluster
            finally:
                (stand_in := psutil.Process(kubelet.pid)).suspend()  # or it would restart them
                for each in [*stand_in.children(recursive=True), stand_in]:  # some lead groups of their own
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
