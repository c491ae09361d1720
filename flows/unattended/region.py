"""The flow that brings a region's map up to date."""

from datetime import UTC, datetime
from typing import Any

from prefect import get_client, get_run_logger
from prefect.exceptions import CancelledRun
from prefect.runtime import flow_run
from prefect.states import Cancelled

from krigeflow.flows.engine import flow_of
from krigeflow.flows.unattended.artifacts import report_left_out, report_map
from krigeflow.flows.unattended.events import every_destination
from krigeflow.pipeline.region_run import RegionRun
from krigeflow.region.description import Region
from krigeflow.region.status import send_messages
from krigeflow.store.pruning import prune_store
from krigeflow.tasks.runner import TaskRunner

_PATIENCE = 10.0  # seconds to wait for a destination's lock before its messages are left to the watcher


@flow_of("krigeflow-region", lambda: f"{flow_run.parameters['region'].get('name')} {datetime.now(UTC):%Y-%m-%d}")
def map_region(region: dict[str, Any]) -> Any:
    """Returns the run's folder, if it published a map."""
    described = Region.parse(region)
    run = RegionRun(described, tasks := TaskRunner(described.resolved()))
    try:
        with tasks:
            return _map(run)
    except CancelledRun as error:  # someone cancelled a stage, which is no failure
        return Cancelled(message=str(error))
    except Exception as error:
        try:
            run.end_without_a_map(error)
        except Exception as second:  # as on a full disk; the watcher writes the status once it can
            get_run_logger().error("status.json could not be written: %s", second)
        raise
    finally:
        _tell(described)


def _map(run: RegionRun) -> str | None:
    region = run.region
    # First, since it may free the space that this run needs.
    run.run.uncached(prune_store)(run.run.store.url, region.keep_cache_days)
    if not run.take_in():
        get_run_logger().warning("There is no complete survey in %s yet; if there should be, check it.", region.surveys)
        run.end_without_a_map(None)
        return None
    assert run.gathered
    report_left_out(region.name, run.left_out)
    if run.gathered.period:
        with get_client(sync_client=True) as client:
            client.update_flow_run(flow_run.id, name=f"{region.name} {run.gathered.period[-1]}")
    if (published := run.publish(outputs := run.map())) is None:
        get_run_logger().warning("A run of newer surveys ended first, so this one publishes nothing.")
        return None
    report_map(region, published[0], run.period, published[1], outputs)
    return published[0]


def _tell(region: Region) -> None:
    """A message that cannot be sent fails no run. It stays queued, for the watcher or the next run."""
    try:
        with get_client(sync_client=True) as client:
            for name in send_messages(region.out, every_destination(client, region), _PATIENCE):
                get_run_logger().warning("A message could not be sent to %s, and will be tried again.", name)
    except Exception as error:
        get_run_logger().warning("Messages could not be sent, and will be tried again: %s", error)
