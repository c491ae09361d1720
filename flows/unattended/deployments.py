"""Registering the pool, the deployments, their schedules and their triggers. Doing it again changes nothing."""

from contextlib import suppress
from typing import Any

from prefect import Flow, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from krigeflow.errors import InputError
from krigeflow.flows.unattended.events import ARRIVAL, deployment_name, is_triggered, resource, trigger_name
from krigeflow.flows.unattended.pools import Pool
from krigeflow.flows.unattended.region import map_region
from krigeflow.flows.unattended.stage import perform_batch
from krigeflow.region.description import Region
from krigeflow.tasks.container import job_variables

# Cancelling the newcomer instead would drop its arrival.
_ONE_AT_A_TIME = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE)


def register(regions: list[Region], pool: Pool) -> None:
    with get_client(sync_client=True) as client:
        pool_type = _register_pool(client, pool)
        _deploy(perform_batch, pool.name, pool)
        for region in regions:
            _register_region(client, region, pool, pool_type)


def _register_pool(client: SyncPrefectClient, pool: Pool) -> str:
    """Returns its type."""
    try:
        existing = client.read_work_pool(pool.name).type
    except ObjectNotFound:
        existing = None
    if existing and pool.type is None:
        return existing
    if existing not in (None, pool.type):
        raise InputError(f"The pool {pool.name} is of type {existing}; give that as --type, or name another --pool.")
    wanted = WorkPoolCreate(name=pool.name, type=pool.type or "process", base_job_template=pool.template())
    client.create_work_pool(wanted, overwrite=True)
    return wanted.type


def _register_region(client: SyncPrefectClient, region: Region, pool: Pool, pool_type: str) -> None:
    parameters = {"region": region.model_dump(mode="json")}
    changed, triggered, scheduled = False, True, True  # what the user has switched off stays off
    with suppress(ObjectNotFound):
        existing = client.read_deployment_by_name(deployment_name(region))
        changed, scheduled = existing.parameters != parameters, all(each.active for each in existing.schedules)
        triggered = is_triggered(client, region)
    schedule = region.schedule and Cron(region.schedule, timezone=region.timezone, active=scheduled)
    trigger = DeploymentEventTrigger(
        name=trigger_name(region), expect={ARRIVAL}, match=resource(region), enabled=triggered
    )
    deployment = _deploy(
        map_region,
        region.name,
        pool,
        parameters=parameters,
        schedules=[schedule] if schedule else [],
        triggers=[trigger],
        concurrency_limit=_ONE_AT_A_TIME,
        job_variables=job_variables(pool_type, region.resources),
    )
    if changed:  # the map no longer follows from the region's file
        client.create_flow_run_from_deployment(deployment)


def _deploy(flow: Flow[..., Any], name: str, pool: Pool, **options: Any) -> Any:
    """By module path, so that a worker runs the krigeflow that it has installed and fetches no code."""
    return RunnerDeployment.from_flow(
        flow, name, work_pool_name=pool.name, entrypoint_type=EntrypointType.MODULE_PATH, **options
    ).apply()
