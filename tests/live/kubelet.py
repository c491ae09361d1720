"""Stands in for a kubelet, which would change the machine's cgroups: `kubelet.py FOLDER`.

It runs each bound pod's commands as processes, with this environment as the image, and reports their status. Volumes
are folders, so their paths are rewritten. It enforces the memory limit by watching, and can pull no other image.
"""

import base64
import json
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from live.control_plane import Api
from servers import answers, wait_for

IMAGE = "krigeflow:0.1.0"
OF_THE_IMAGE = dict(
    re.findall(
        r"(PREFECT_\w+|DO_NOT_TRACK|KRIGEFLOW_HOME|PYTHONUNBUFFERED)=(\S+)",
        (Path(__file__).parents[2] / "docker/Dockerfile").read_text(),
    )
)


class Pod(threading.Thread):
    def __init__(self, described):
        super().__init__(daemon=True)
        self.name, self.spec, self.deleted = described["metadata"]["name"], described["spec"], threading.Event()
        (folder := FOLDER / "pods" / self.name).mkdir(parents=True)
        self.folder, self.path = folder, f"pods/{self.name}"

    def run(self):
        (main,) = self.spec["containers"]
        if main["image"] == IMAGE:
            self.mount()
            for container in (*self.spec.get("initContainers", ()), main):
                while self.execute(container) and self.spec["restartPolicy"] == "Always" and not self.deleted.wait(2):
                    pass
        else:
            self.report("Pending", main, waiting={"reason": "ImagePullBackOff"})
        self.deleted.wait()
        API.ask("DELETE", self.path, {"gracePeriodSeconds": 0}, check=False)

    def local(self, text):
        text = re.sub(r"(?<![\w/])/data\b", str(FOLDER / "data"), text).replace("//server:", "//127.0.0.1:")
        return re.sub(r"(?<![\w/])/(etc|home)/krigeflow|(?<![\w/])/tmp(?=/(ui|heartbeat)$)", str(self.folder), text)

    def mount(self):
        for name in (volume["configMap"]["name"] for volume in self.spec.get("volumes", ()) if "configMap" in volume):
            for file, text in API.ask("GET", f"configmaps/{name}")["data"].items():
                (self.folder / file).write_text(self.local(text))

    def environment(self, container):
        def secret(name):
            return {
                key: base64.b64decode(text).decode() for key, text in API.ask("GET", f"secrets/{name}")["data"].items()
            }

        env = dict(OF_THE_IMAGE)
        for source in container.get("envFrom", ()):
            env |= secret(source["secretRef"]["name"])
        for each in container.get("env", ()):
            source = each.get("valueFrom", {}).get("secretKeyRef")
            env[each["name"]] = secret(source["name"])[source["key"]] if source else each.get("value", "")
        if "PREFECT_SERVER_DATABASE_CONNECTION_URL" in env:  # PostgreSQL runs beside the cluster
            env |= json.loads(os.environ["OF_THE_SERVER"])
        if self.spec.get("automountServiceAccountToken", True):
            request = API.ask("POST", f"serviceaccounts/{self.spec['serviceAccountName']}/token", {"spec": {}})
            env["KUBECONFIG"] = str(API.write_config(self.folder / "config", request["status"]["token"]))
        own = {"PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin"}
        own |= {name: text for name, text in os.environ.items() if re.match("HOME$|NUMBA_|OPENBLAS_|XDG_", name)}
        return own | {name: self.local(text) for name, text in env.items()}

    def execute(self, container):
        """Returns its exit code."""
        env, limit = self.environment(container), container["resources"]["limits"]["memory"]
        most, reason = int(limit[:-2]) * {"Mi": 2**20, "Gi": 2**30}[limit[-2:]], None
        if url := env.get("PREFECT_API_URL"):  # spares the restarts while the server starts
            wait_for(lambda: answers(f"{url}/health"), "the server")
        with (self.folder / "log").open("a") as log:
            command = [self.local(each) for each in container["args"]]
            process = psutil.Popen(command, env=env, cwd=self.folder, stdout=log, stderr=subprocess.STDOUT)
        self.report("Running", container, running={"startedAt": now()})
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                reason = "OOMKilled" if sum(each.memory_info().rss for each in family) > most else reason
                for each in family if reason or self.deleted.is_set() else ():
                    each.kill()
            time.sleep(0.5)
        code = 137 if reason else process.returncode % 256
        if self.spec["restartPolicy"] == "Never":
            ended = {"exitCode": code, "reason": reason or ("Error" if code else "Completed"), "finishedAt": now()}
            self.report("Failed" if code else "Succeeded", container, terminated=ended)
        return code

    def report(self, phase, container, **state):
        own = {"name": container["name"], "image": container["image"], "imageID": "", "restartCount": 0}
        statuses = [own | {"ready": "running" in state, "state": state}]
        API.ask(
            "PATCH", f"{self.path}/status", {"status": {"phase": phase, "containerStatuses": statuses}}, check=False
        )


def now():
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


if __name__ == "__main__":
    FOLDER, pods = Path(sys.argv[1]), {}
    API = Api(FOLDER)
    while True:
        for described in API.ask("GET", "pods?fieldSelector=spec.nodeName=node")["items"]:
            if (uid := described["metadata"]["uid"]) not in pods:
                pods[uid] = Pod(described)
                pods[uid].start()
            if "deletionTimestamp" in described["metadata"]:
                pods[uid].deleted.set()
        time.sleep(0.5)
