"""Declaring flows, and checking the server that records them."""

from collections.abc import Callable
from typing import Any

from prefect import Flow, get_client
from prefect.exceptions import PrefectHTTPStatusError
from prefect.task_runners import ThreadPoolTaskRunner

from krigeflow.compiled.threads import cores
from krigeflow.errors import InputError


def flow_of(name: str, run_name: Callable[[], str] | None = None) -> Callable[[Callable[..., Any]], Flow[..., Any]]:
    def declare(function: Callable[..., Any]) -> Flow[..., Any]:
        runner: Any = ThreadPoolTaskRunner(max_workers=cores())
        return Flow(function, name=name, flow_run_name=run_name, task_runner=runner, persist_result=False)

    return declare


def check_server() -> None:
    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise InputError("No Prefect server answers at PREFECT_API_URL; start it, or unset that variable.")
        try:
            client.hello()  # unlike the health check, this needs the password
        except PrefectHTTPStatusError as error:
            if error.response.status_code not in (401, 403):
                raise
            raise InputError("The Prefect server refuses access; set PREFECT_API_AUTH_STRING to its login.") from None
