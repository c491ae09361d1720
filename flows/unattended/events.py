"""The events that tell Prefect of an arrival or a new status, and the names that tie them to a region's deployment."""

from functools import partial
from typing import Any

from prefect.client.orchestration import SyncPrefectClient
from prefect.events import Event, Resource

from krigeflow.region.alerts.messages import Destination, Message, clipped, destinations
from krigeflow.region.description import Region

ARRIVAL = "krigeflow.surveys.arrived"

_LISTED, _LONGEST = 30, 400  # sentences of each kind in an event, and characters in each


def deployment_name(region: Region) -> str:
    return f"krigeflow-region/{region.name}"


def resource(region: Region) -> dict[str, Any]:
    return {"prefect.resource.id": f"krigeflow.region.{region.name}"}


def trigger_name(region: Region) -> str:
    return f"{region.name}: new surveys"


def is_triggered(client: SyncPrefectClient, region: Region) -> bool:
    """False if the user has switched the region's trigger off."""
    return all(each.enabled for each in client.read_automations_by_name(trigger_name(region)))


def announce(client: SyncPrefectClient, region: Region, surveys: int) -> None:
    _post(client, region, ARRIVAL, {"folder": region.surveys, "surveys": surveys})


def every_destination(client: SyncPrefectClient, region: Region) -> dict[str, Destination]:
    return {"Prefect": Destination("prefect", partial(_post_message, client, region)), **destinations(refuse=False)}


def _post_message(client: SyncPrefectClient, region: Region, message: Message) -> None:
    payload: dict[str, Any] = {"title": message.title, "body": message.body()}
    for name, texts in (("reasons", message.new), ("cleared", message.cleared)):
        payload |= {name: [clipped(text, _LONGEST) for text in texts[:_LISTED]], f"{name}_count": len(texts)}
    _post(client, region, f"krigeflow.region.{message.state}", payload)


def _post(client: SyncPrefectClient, region: Region, name: str, payload: dict[str, Any]) -> None:
    """Directly, since `emit_event` sends in the background and would hide a failure."""
    event = Event(event=name, resource=Resource(resource(region)), payload=payload)
    client.request("POST", "/events", json=[event.model_dump(mode="json")])
