"""All settings of a run, and how the preset, a config file and flags combine into them."""

from collections.abc import Mapping
from functools import reduce
from importlib.resources import files
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any

import yaml

from krigeflow.comparison.settings import CompareSettings
from krigeflow.home import home
from krigeflow.modelling.settings import ModelSettings
from krigeflow.raster.settings import MapSettings
from krigeflow.settings.execution import ExecutionSettings
from krigeflow.settings_group import AnyNumberOf, as_tuple, one_of, overlay
from krigeflow.survey.settings import ReadingSettings

_CONFIGS = files("krigeflow.configs")
PRESETS = sorted(entry.name.removesuffix(".yaml") for entry in _CONFIGS.iterdir() if entry.name.endswith(".yaml"))

SIDE_INPUTS = ("map.mask", "map.targets", "map.zones", "local.anchors", "covariates")
"""The settings that can name a file which a run reads beside the survey."""


class Settings(ModelSettings):
    preset: Annotated[str, one_of(PRESETS)] = "auto"
    """The settings to start from."""
    covariates: AnyNumberOf[str] = ()
    """Rasters that join the trend; `FILE#2` takes the second band."""
    reading: ReadingSettings = ReadingSettings()
    map: MapSettings = MapSettings()
    compare: CompareSettings = CompareSettings()
    execution: ExecutionSettings = ExecutionSettings()
    store: str | None = None
    """The folder or fsspec URL of the cache; null takes `store` in krigeflow's home."""

    @property
    def side_inputs(self) -> list[tuple[str, str]]:
        """Each file that a run reads beside the survey: the last word of its setting, and its path."""
        named = ((key.rpartition(".")[2], as_tuple(attrgetter(key)(self))) for key in SIDE_INPUTS)
        return [(name, path) for name, paths in named for path in paths if isinstance(path, str)]

    @property
    def store_url(self) -> str:
        url = self.store or str(home() / "store")
        return url if "://" in url else str(Path(url).expanduser().resolve())


def resolve(*layers: Mapping[str, Any]) -> Settings:
    """The preset that the layers name, overlaid by each in turn. A key may be a dotted path."""
    given = reduce(overlay, layers, dict[str, Any]())
    name = Settings.parse({"preset": given.get("preset", "auto")}).preset
    return Settings.parse(overlay(yaml.safe_load((_CONFIGS / f"{name}.yaml").read_text("utf-8")), given))
