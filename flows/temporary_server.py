"""The temporary server of one command. It imports no Prefect, so it can start while the command loads and reads."""

import os
import socket
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Self

from filelock import FileLock

from krigeflow.flows.environment import prepare, server_environment

_ONE_OFF = {
    "PREFECT_UI_ENABLED": "false",
    # A run uses no blocks, and registering them would import every integration that is installed.
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    # Recorded in large, prompt batches, the task runs are all in before the server stops.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "0.2",
}
_TO_STOP = 5.0  # seconds


class TemporaryServer:
    """Starts at once if it is likely to be needed, unless it would have to build its database: a refusal of the input
    must not cut that short."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._port, self._is_ready = 0, False

    def __enter__(self) -> Self:
        prepare(quiet=True)
        if not os.environ.get("PREFECT_API_URL") and self._has_database():
            self._start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None:
            if self._is_ready:
                with suppress(subprocess.TimeoutExpired):
                    self._process.communicate(timeout=_TO_STOP)
            self._process.kill()
            self._process.wait()

    def url(self) -> str:
        """Waits until it answers."""
        if not self._has_database():
            self._mark.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self._mark.with_name(".building")):
                self._await()
                self._mark.touch()
        self._await()
        return f"http://127.0.0.1:{self._port}/api"

    @property
    def _mark(self) -> Path:
        return Path(os.environ["PREFECT_HOME"]).expanduser() / f"built-by-{version('prefect')}"

    def _has_database(self) -> bool:
        is_elsewhere = any("DATABASE_CONNECTION_URL" in name for name in os.environ)
        return self._mark.exists() and self._mark.with_name("prefect.db").exists() and not is_elsewhere

    def _start(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        migrates = {"PREFECT_API_DATABASE_MIGRATE_ON_START": str(not self._has_database())}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "krigeflow.flows.one_off_server", "--port", str(self._port)],
            env=_ONE_OFF | migrates | dict(os.environ) | server_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Ctrl-C is for the command, which still has to record its end
        )

    def _await(self) -> None:
        if self._process is None:
            self._start()
        assert self._process and self._process.stdout
        self._is_ready = self._is_ready or "ready\n" in self._process.stdout
        if not self._is_ready:
            raise OSError("Prefect's temporary server did not start; --direct does without one")
