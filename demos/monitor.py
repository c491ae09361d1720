"""Feeds weeks of German PM10 to a region that `krigeflow serve` keeps, as a laboratory would, and then stops it."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

from krigeflow.region.alerts.status import Status

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "out/monitor"  # as the region file has it
PATIENCE = 900  # seconds for one run; the first also compiles the kernels


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    (FOLDER / "inbox").mkdir(parents=True)
    # A server and a home of its own, so that the demo leaves nothing on one that is in use.
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "KRIGEFLOW_"))}
    env |= {"KRIGEFLOW_HOME": str(FOLDER / "home"), "PREFECT_HOME": str(FOLDER / "home/prefect")}
    command = [sys.executable, "-m", "krigeflow", "serve", ROOT / "configs/regions/pm10.yaml", "--port", _free_port()]
    with subprocess.Popen(list(map(str, command)), env=env) as serving:
        try:
            for week in sorted((ROOT / "data/pm10").glob("week-*.csv")):
                print(f"\n{week.name} arrives", flush=True)
                _deliver(week, serving)
        finally:
            serving.terminate()
    print(f"\nOpen {FOLDER / 'maps/index.html'}")


def _deliver(week: Path, serving: subprocess.Popen[bytes]) -> None:
    """Returns once the region has a new map, and prints the message that KRIGEFLOW_NOTIFY would get."""
    before, deadline = _status(), time.monotonic() + PATIENCE
    shutil.copy(week, FOLDER / "inbox")
    while (status := _status()).run == before.run:
        if status.state == "failed" or serving.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"{week.name} got no map; see the lines above, and the logs in {FOLDER / 'home/serve'}.")
        time.sleep(0.5)
    time.sleep(3)  # for `serve` to print the new status
    for message in status.messages[len(before.messages) :]:
        print("\nIts message:", message.title, *message.body().splitlines(), sep="\n  ", flush=True)


def _status() -> Status:
    return Status.read(str(FOLDER / "maps"))


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


if __name__ == "__main__":
    main()
