"""The event that tells Prefect of an arrival, and the names that tie it to a region's deployment."""

from typing import Any

from prefect.client.orchestration import SyncPrefectClient
from prefect.events import Event, Resource

from krigeflow.region.description import Region

ARRIVAL = "krigeflow.surveys.arrived"


def deployment_name(region: Region) -> str:
    return f"krigeflow-region/{region.name}"


def resource(region: Region) -> dict[str, Any]:
    return {"prefect.resource.id": f"krigeflow.region.{region.name}"}


def announce(client: SyncPrefectClient, region: Region, surveys: int) -> None:
    """Posted directly, since `emit_event` sends in the background and would hide a failure."""
    payload = {"folder": region.surveys, "surveys": surveys}
    event = Event(event=ARRIVAL, resource=Resource(resource(region)), payload=payload)
    client.request("POST", "/events", json=[event.model_dump(mode="json")])
