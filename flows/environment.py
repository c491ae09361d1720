"""Prefect's settings. They are read when it is imported, so they are put in place before that."""

import os
import re
import secrets
from pathlib import Path

from filelock import FileLock

from krigeflow.home import home

_NO_CALLS_HOME = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Or its database grows for ever. Runs go after 90 days, unless Prefect's own setting says otherwise.
_PRUNING = {"PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs"}
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}


def prepare(quiet: bool = False) -> None:
    """Whatever the user has set stays. `quiet` keeps Prefect's log off the terminal; the server still gets it."""
    defaults = {"PREFECT_HOME": str(home() / "prefect")} | _NO_CALLS_HOME | _PRUNING
    defaults |= _QUIET if quiet else {}
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    # Prefect's own server is on loopback, which a proxy cannot reach.
    exempt = [each for name in ("no_proxy", "NO_PROXY") for each in os.environ.get(name, "").split(",") if each]
    if "*" not in exempt:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys([*exempt, "127.0.0.1", "localhost"]))
    if os.environ["PREFECT_HOME"] == defaults["PREFECT_HOME"]:
        (home() / "prefect").mkdir(parents=True, exist_ok=True)
    if _names_our_server(os.environ.get("PREFECT_API_URL", "")):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", server_login())


def port_file() -> Path:
    """Where `serve` notes its port, so that the login goes to no other server."""
    return home() / "serve" / "port.txt"


def _names_our_server(url: str) -> bool:
    found = re.match(r"http://(?:127\.0\.0\.1|localhost):(\d+)/", url)
    return bool(found and port_file().is_file() and port_file().read_text() == found[1])


def login_file() -> Path:
    return home() / "login" / "server.txt"


def server_login() -> str:
    """USER:PASSWORD of the servers that krigeflow starts: the user's own, or else one that is made at its first use."""
    if own := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        return own
    (file := login_file()).parent.mkdir(0o700, exist_ok=True)
    with FileLock(file.with_name(".lock")):
        file.touch(0o600)
        if not (login := file.read_text("utf-8").strip()):
            file.write_text((login := f"krigeflow:{secrets.token_hex(16)}") + "\n", "utf-8")
    return login


def server_environment() -> dict[str, str]:
    """A server runs code, so it demands the login, and allows no other web origin unless the user has named some."""
    names = ("PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS", "PREFECT_SERVER_CORS_ALLOWED_ORIGINS")
    origins = os.environ.get(names[0]) or os.environ.get(names[1], "")
    return {"PREFECT_SERVER_API_AUTH_STRING": server_login(), names[0]: origins}
