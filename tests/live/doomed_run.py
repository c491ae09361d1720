"""Runs a region's flow, and kills it as by `kill -9`: `doomed_run.py REGION status|message`.

It dies just before it writes `status.json`, or just before it sends the message that it has queued there.
"""

import os
import signal
import sys

from krigeflow.flows import environment
from krigeflow.region.alerts import status
from krigeflow.region.description import read_regions


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    environment.prepare()
    from krigeflow.flows.unattended.region import map_region

    setattr(*{"status": (status.Status, "write"), "message": (status, "deliver")}[sys.argv[2]], die)
    map_region(read_regions(sys.argv[1:2])[0].model_dump(mode="json"))
