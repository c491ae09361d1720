"""Performing calls on a Dask cluster."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from threading import Lock
from typing import Any
from urllib.parse import urlsplit

from prefect import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from krigeflow.compiled.threads import cores
from krigeflow.errors import InputError
from krigeflow.pipeline.calls import Call, Outcome
from krigeflow.settings.execution import ExecutionSettings, require_extra
from krigeflow.tasks.backends import KINDS
from krigeflow.tasks.task import TASKS, links_to, outcome_of, unlinked

_FIRST_WORKER = 600  # seconds; a cluster that scales from nothing needs a while


class OnDask:
    def __init__(self, settings: ExecutionSettings) -> None:
        require_extra("dask")
        self._address = None if settings.dask == "local" else settings.dask
        self._timeout, self._open = 3600 * settings.timeout_hours, ExitStack()
        self._submitting = Lock()  # variables submit from several threads, and must start only one cluster
        elsewhere = self._address and urlsplit(self._address).hostname not in ("127.0.0.1", "localhost", "::1")
        if elsewhere and not get_current_settings().api.url:
            raise InputError("Dask's workers must report to a Prefect server; set PREFECT_API_URL to one they reach.")

    def takes(self, stage: str) -> bool:
        return KINDS.get(stage, "preparation") != "preparation"  # the workers may not see the survey files

    def perform(self, calls: list[Call]) -> Iterator[Outcome]:
        # Workers inherit these settings. Without a URL, each would start a temporary server of its own.
        with self._submitting, temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)}):
            futures = [
                self._runner.submit(
                    TASKS[call.stage], {"call": replace(unlinked(call), alone=False)}, links_to(call.upstream)
                )
                for call in calls
            ]
        return (outcome_of(future.result(self._timeout)) for future in futures)

    def close(self) -> None:
        self._open.close()

    @cached_property
    def _runner(self) -> Any:
        """Started on first use, so that a run from the cache needs no cluster."""
        from prefect_dask import DaskTaskRunner

        local = {"n_workers": cores(), "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        runner = DaskTaskRunner(address=self._address) if self._address else DaskTaskRunner(cluster_kwargs=local)
        self._open.enter_context(runner).client.wait_for_workers(1, _FIRST_WORKER)
        return runner
