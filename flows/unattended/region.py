"""The flow that brings a region's map up to date."""

import logging
from datetime import UTC, datetime
from functools import partial
from typing import Any

from prefect import get_client, get_run_logger
from prefect.exceptions import CancelledRun
from prefect.runtime import flow_run
from prefect.states import Cancelled

from krigeflow.errors import printable
from krigeflow.flows.engine import flow_of
from krigeflow.flows.unattended.artifacts import report_left_out, report_map
from krigeflow.flows.unattended.events import every_destination
from krigeflow.pipeline.region_run import RegionRun
from krigeflow.region.alerts.status import tell
from krigeflow.region.description import Region
from krigeflow.region.published_runs import RUNS
from krigeflow.tasks.runner import TaskRunner


@flow_of("krigeflow-region", lambda: f"{flow_run.parameters['region'].get('name')} {datetime.now(UTC):%Y-%m-%d}")
def map_region(region: dict[str, Any]) -> Any:
    """Returns the folder of the run that maps the newest readings, if there is one."""
    described, log = Region.parse(region), get_run_logger()
    run = RegionRun(described, tasks := TaskRunner(described.resolved()))
    try:
        with tasks:
            run.perform(partial(_show_readings, run), no_failure=CancelledRun)
    except CancelledRun as error:  # someone cancelled a stage
        return Cancelled(message=str(error))
    finally:
        with get_client(sync_client=True) as client:
            for complaint in tell(described, every_destination(client, described)):
                log.warning("%s", complaint)
    if run.maps and run.record:
        report_map(described, f"{RUNS}/{run.name}", run.maps, run.record)
    log.log(logging.INFO if run.has_concluded and not run.holds else logging.WARNING, "%s", printable(run.summary))
    return f"{RUNS}/{run.name}" if run.has_concluded else None


def _show_readings(run: RegionRun) -> None:
    assert run.review
    report_left_out(run.region.name, run.left_out)
    if period := run.review.now.period:
        with get_client(sync_client=True) as client:
            client.update_flow_run(flow_run.id, name=f"{run.region.name} {period[-1]}")
