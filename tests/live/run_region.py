"""Runs a region's flow once: `run_region.py REGION [JOURNAL]`.

With a journal, the process is killed, as by `kill -9`, at the first step that the journal does not list yet.
"""

import os
import signal
import sys
from pathlib import Path

from krigeflow.flows import environment
from krigeflow.region.description import read_regions
from krigeflow.store.artifacts import Store


def die_once_at(step, journal):
    if step not in journal.read_text().split():
        with journal.open("a") as file:
            print(step, file=file)
        os.kill(os.getpid(), signal.SIGKILL)


def plant_deaths(journal):
    """In each stage, once its work is done but not yet recorded; and between the moves that enter and publish a run."""
    from prefect.runtime import task_run

    remember, replace = Store.remember, os.replace

    def remembering(*arguments):
        die_once_at(task_run.task_name, journal)
        remember(*arguments)

    def replacing(source, target):
        folder, name = Path(target).parts[-2:]
        if folder in ("entries", "files") or (folder == "latest" and name in ("std.tif", "run.json")):
            die_once_at(f"{folder}/{name}", journal)
        elif name in ("region.json", "std.tif", "run.json", "latest.json", "status.json"):
            die_once_at(name, journal)
        replace(source, target)

    Store.remember, os.replace = remembering, replacing


if __name__ == "__main__":
    environment.prepare()
    from krigeflow.flows.unattended.region import map_region

    if sys.argv[2:]:
        plant_deaths(Path(sys.argv[2]))
    map_region(read_regions(sys.argv[1:2])[0].model_dump(mode="json"))
