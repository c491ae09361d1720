"""A pool's command, under which no tile is kriged until two processes have each begun one: `paired_tiles.py FOLDER`."""

import os
import runpy
import sys
import time
from pathlib import Path

from krigeflow.pipeline.stages import STAGES

folder, krige = Path(sys.argv.pop()), STAGES["krige"]


def krige_in_company(*arguments):
    (folder / f"kriging-{os.getpid()}").touch()
    while len(list(folder.glob("kriging-*"))) < 2:
        time.sleep(0.2)
    return krige(*arguments)


STAGES["krige"] = krige_in_company
runpy.run_module("prefect.engine", run_name="__main__")
