"""Everything on one machine: a server unless one is configured, the deployments, a worker and the watcher."""

import ipaddress
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prefect import get_client
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

from krigeflow.cli.regions.children import ChildProcess, prefect_child
from krigeflow.cli.regions.region_files import RegionFiles
from krigeflow.cli.regions.watcher import Watcher, watch
from krigeflow.cli.terminal import out
from krigeflow.errors import InputError
from krigeflow.flows import environment
from krigeflow.flows.engine import check_server
from krigeflow.flows.unattended.deployments import register
from krigeflow.flows.unattended.pools import Pool
from krigeflow.flows.unattended.runs import take_up_interrupted_runs
from krigeflow.home import home
from krigeflow.region.description import Region

_STARTUP = 300  # seconds
_SERVER = {
    # Kept in memory, a run's lease would be lost in a restart, and its region's one slot never freed.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
    "PREFECT_SERVER_UI_API_URL": "/api",  # whatever name the browser knows this machine by
}


def serve(paths: list[str], regions: list[Region], host: str, port: int, interval: float) -> None:
    """Runs until it is interrupted, or until the server or the worker dies."""
    (folder := home() / "serve").mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        children = []
        if get_current_settings().api.url:
            check_server()
            pool = Pool(f"krigeflow-{socket.gethostname()}")  # another machine's worker would not see these folders
        else:
            children.append(stack.enter_context(_local_server(host, port, folder)))
            pool = Pool("krigeflow")
        register(regions, pool)
        take_up_interrupted_runs(regions)
        settings = get_current_settings()
        env = {"PREFECT_WORKER_QUERY_SECONDS": "2"} | settings.to_environment_variables(exclude_unset=True)
        children.append(stack.enter_context(prefect_child("worker", ["--pool", pool.name], env, folder)))
        out.print(f"Prefect's UI is at {str(settings.api.url).removesuffix('/api')}; logs are in {folder}")
        out.print("Ctrl-C stops")

        files = RegionFiles(paths, pool)

        def after_each_round(watchers: list[Watcher]) -> None:
            for child in children:
                child.check_alive()
            files.follow(watchers)

        watch(regions, interval, after_each_round)


@contextmanager
def _local_server(host: str, port: int, folder: Path) -> Iterator[ChildProcess]:
    """While it runs, it is the configured one. Its database is apart from that of `map`'s temporary servers."""
    is_chosen = bool(os.environ.get("PREFECT_SERVER_API_AUTH_STRING"))
    address = listening_address(host, protected=is_chosen)
    _check_free(address, port)
    defaults = _SERVER | {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui")}  # the install may be read-only
    env = {name: os.environ.get(name, value) for name, value in defaults.items()} | {"PREFECT_HOME": str(folder)}
    env |= environment.server_environment()
    url = f"http://{'127.0.0.1' if address.is_unspecified else address}:{port}/api"
    with (
        prefect_child("server", ["--host", str(address), "--port", str(port)], env, folder) as server,
        temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: environment.server_login()}),
    ):
        deadline = time.monotonic() + _STARTUP
        while get_client(sync_client=True).api_healthcheck() is not None:
            server.check_alive()
            if time.monotonic() > deadline:
                raise OSError(f"the Prefect server did not start; see {server.log}")
            time.sleep(0.3)
        environment.port_file().write_text(str(port))
        where = "in PREFECT_SERVER_API_AUTH_STRING" if is_chosen else f"in {environment.login_file()}"
        out.print(f"Log in to Prefect's UI with the USER:PASSWORD {where}")
        yield server


def listening_address(host: str, protected: bool) -> ipaddress.IPv4Address:
    try:
        address = ipaddress.IPv4Address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        raise InputError(f"--host {host} is no IPv4 address; give one such as 127.0.0.1.") from None
    if not (address.is_loopback or protected):
        raise InputError(
            f"--host {host} opens a server that runs code to the network, and needs a password that you chose; "
            "set PREFECT_SERVER_API_AUTH_STRING=USER:PASSWORD, or drop --host."
        )
    return address


def _check_free(address: ipaddress.IPv4Address, port: int) -> None:
    try:
        socket.create_server((str(address), port)).close()
    except OSError:
        raise InputError(f"{address}:{port} is taken or not this machine's; give another --port or --host.") from None
