"""Preloaded into a Dask worker, which then dies, as by `kill -9`, in the middle of its first tile."""

import os
import signal

from krigeflow.pipeline.stages import STAGES

STAGES["krige"] = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
