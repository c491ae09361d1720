"""Prefect's settings. They are read when it is imported, so they are put in place before that."""

import os

from krigeflow.home import home

_NO_CALLS_HOME = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_TEMPORARY_SERVER = {
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",  # the first start also builds its database
    # Recorded in large, prompt batches, the task runs are all in before the server stops.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}


def prepare(quiet: bool = False) -> None:
    """Whatever the user has set stays. `quiet` keeps Prefect's log off the terminal; the server still gets it."""
    defaults = (
        {"PREFECT_HOME": str(home() / "prefect")} | _NO_CALLS_HOME | _TEMPORARY_SERVER | (_QUIET if quiet else {})
    )
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    if os.environ["PREFECT_HOME"] == defaults["PREFECT_HOME"]:
        (home() / "prefect").mkdir(parents=True, exist_ok=True)
