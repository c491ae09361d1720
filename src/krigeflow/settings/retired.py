"""The one step that brings stored settings to today's form. What is typed does not pass here, and is refused."""

from collections.abc import Callable, Mapping
from typing import Any

from krigeflow.settings.execution import Resources
from krigeflow.settings_group import overlay


def _one_size(stored: Any) -> dict[str, Any]:
    """Each kind of stage had its own. A run's first container asked for the largest, as all now do."""
    kinds = ("preparation", "candidate", "fit", "tiles")
    if isinstance(stored, Mapping) and stored and stored.keys() <= set(kinds):
        sizes = [Resources.parse(stored.get(kind, {})) for kind in kinds]
        stored = {"cpu": max(each.cpu for each in sizes), "memory": max(each.memory for each in sizes)}
    return {"execution.resources": stored}


RETIRED: dict[str, Callable[[Any], dict[str, Any]]] = {
    "execution.resources": _one_size,
    "covariate_model": lambda _: {},
    "members": lambda _: {},
}
"""By a setting's path: from its stored value to the settings that take its place, which may be none."""


def upgraded_settings(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a config file, a region or a past run, with dotted keys opened out."""
    settings = overlay({}, stored)
    for path, successors in RETIRED.items():
        *groups, key = path.split(".")
        group: Any = settings
        for name in groups:
            group = group.get(name) if isinstance(group, dict) else None
        if isinstance(group, dict) and key in group:
            settings = overlay(settings, successors(group.pop(key)))
    if isinstance(variables := settings.get("variables"), dict):
        variables |= {name: upgraded_settings(own) for name, own in variables.items() if isinstance(own, dict)}
    return settings
