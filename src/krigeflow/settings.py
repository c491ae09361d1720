"""All settings of a run, and how the preset, a config file and flags combine into them."""

from collections.abc import Mapping
from functools import reduce
from importlib.resources import files
from typing import Annotated, Any

import yaml

from krigeflow.modelling.settings import ModelSettings
from krigeflow.options import one_of
from krigeflow.raster.settings import MapSettings
from krigeflow.survey.settings import ReadingSettings

_CONFIGS = files("krigeflow.configs")
PRESETS = sorted(entry.name.removesuffix(".yaml") for entry in _CONFIGS.iterdir() if entry.name.endswith(".yaml"))


class Settings(ModelSettings):
    preset: Annotated[str, one_of(PRESETS)] = "auto"
    """The settings to start from."""
    reading: ReadingSettings = ReadingSettings()
    map: MapSettings = MapSettings()
    store: str | None = None
    """The folder or fsspec URL of the cache; null takes `store` in krigeflow's home."""


def resolve(*layers: Mapping[str, Any]) -> Settings:
    """The preset that the layers name, overlaid by each in turn. A key may be a dotted path."""
    given = reduce(_overlay, layers, dict[str, Any]())
    name = Settings.parse({"preset": given.get("preset", "auto")}).preset
    return Settings.parse(_overlay(yaml.safe_load((_CONFIGS / f"{name}.yaml").read_text("utf-8")), given))


def _overlay(below: dict[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for path, given in above.items():
        key, dot, rest = str(path).partition(".")
        value = {rest: given} if dot else given
        if isinstance(value, Mapping):
            value = _overlay(merged[key] if isinstance(merged.get(key), dict) else {}, value)
        merged[key] = value
    return merged
