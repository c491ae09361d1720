"""Running krigeflow and Prefect as a user does, and asking the server what happened."""

import os
import subprocess
import sys
from pathlib import Path

import httpx
from servers import running

LOGIN, DATABASE_PASSWORD = "admin:password-of-the-tests", "databasepassword"
KRIGEFLOW, PREFECT = [sys.executable, "-m", "krigeflow"], [sys.executable, "-m", "prefect"]
RUN_REGION = [sys.executable, str(Path(__file__).with_name("run_region.py"))]
PATIENCE = 600  # seconds; the first run may have to compile the kernels


def run(command, env=None, status=0):
    """What the command printed. `status=None` accepts any failure."""
    done = subprocess.run(
        list(map(str, command)),
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode != 0 if status is None else done.returncode == status, done.stdout[-6000:]
    return done.stdout


class Prefect:
    def __init__(self, url, login=LOGIN):
        self.url, self.login = url, login
        self.env = {"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": login, "PREFECT_WORKER_QUERY_SECONDS": "1"}

    def krigeflow(self, *arguments, env=None, status=0):
        return run([*KRIGEFLOW, *arguments], self.env | (env or {}), status)

    def run_region(self, region, *arguments, env=None, status=0):
        return run([*RUN_REGION, region, *arguments], self.env | (env or {}), status)

    def worker(self, pool, folder, env=None):
        return running([*PREFECT, "worker", "start", "--pool", pool], folder / "worker.log", self.env | (env or {}))

    def watcher(self, region, env=None):
        command = [*KRIGEFLOW, "watch", region, "--interval", "0.3"]
        return running(command, region.with_name("watcher.log"), self.env | (env or {}))

    def ask(self, path, method="POST", **body):
        login = tuple(self.login.split(":"))
        answer = httpx.request(method, f"{self.url}/{path}", json=body, auth=login, timeout=120, trust_env=False)
        answer.raise_for_status()
        return answer.json() if answer.content else None

    def deployment(self, name):
        (found,) = self.ask("deployments/filter", deployments={"name": {"any_": [name]}})
        return found

    def runs(self, deployment, *states):
        """Oldest first."""
        which = {"state": {"type": {"any_": states}}} if states else {}
        of = {"name": {"any_": [deployment]}}
        return self.ask("flow_runs/filter", deployments=of, flow_runs=which, sort="START_TIME_ASC")

    def artifacts(self, key):
        return self.ask("artifacts/filter", artifacts={"key": {"any_": [key]}})
