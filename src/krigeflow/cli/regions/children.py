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
            start_new_session=True,
            preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        )
    try:
        yield ChildProcess(name, process, log)
    finally:
        for sent in (signal.SIGTERM, signal.SIGKILL):  # to the group, which holds a worker's flow runs too
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, sent)
                process.wait(_GRACE)


def _die_with_parent() -> None:
    """Or a `serve` that was killed would leave a server on its port."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
