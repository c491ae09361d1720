"""The Prefect server and worker that `serve` starts, and stops again."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_GRACE = 15  # seconds
_PR_SET_PDEATHSIG = 1  # from linux/prctl.h


@dataclass(frozen=True)
class ChildProcess:
    name: str
    process: subprocess.Popen[bytes]
    log: Path

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            raise OSError(f"the Prefect {self.name} stopped; see {self.log}")


@contextmanager
def prefect_child(name: str, options: list[str], env: dict[str, str], folder: Path) -> Iterator[ChildProcess]:
    """`prefect NAME start`, in a session of its own, so that Ctrl-C does not stop the server before its worker."""
    log = folder / f"{name}.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "prefect", name, "start", *options],
            env=os.environ | env,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            **_apart(),
        )
    try:
        yield ChildProcess(name, process, log)
    finally:
        _stop(process)


def _apart() -> dict[str, Any]:
    if not hasattr(os, "killpg"):  # Windows
        return {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}
    return {"start_new_session": True, "preexec_fn": _die_with_parent if sys.platform == "linux" else None}


def _stop(process: subprocess.Popen[bytes]) -> None:
    """With its descendants, which hold a worker's flow runs."""
    if not hasattr(os, "killpg"):
        with suppress(OSError):
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True, check=False)
        process.kill()
        process.wait(_GRACE)
        return
    for sent in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, sent)
            process.wait(_GRACE)


def _die_with_parent() -> None:
    """Or a `serve` that was killed would leave a server on its port."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
