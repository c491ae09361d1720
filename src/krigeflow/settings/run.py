"""All settings of a run, and how the preset, a config file and flags combine into them."""

from collections.abc import Mapping
from functools import reduce
from importlib.resources import files
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import Field, model_validator

from krigeflow.analysis.advice.settings import AdviceSettings
from krigeflow.analysis.comparison.settings import CompareSettings
from krigeflow.analysis.plumes.settings import PlumeSettings
from krigeflow.errors import InputError
from krigeflow.home import home
from krigeflow.raster.settings import MapSettings
from krigeflow.selection.settings import ModelSettings
from krigeflow.settings.execution import ExecutionSettings
from krigeflow.settings_group import AnyNumberOf, as_tuple, one_of, overlay
from krigeflow.survey.files.rasters import raster_files, split_band
from krigeflow.survey.files.sources import Source, find_sources, split_part
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.names import label_key, same_name

_CONFIGS = files("krigeflow.configs")
PRESETS = sorted(entry.name.removesuffix(".yaml") for entry in _CONFIGS.iterdir() if entry.name.endswith(".yaml"))

RASTERS = ("covariates", "class_covariates", "like")
SIDE_INPUTS = (
    *("reading.sites", "map.mask", "map.targets", "map.zones", "map.site_plan", "local.anchors"),
    *("map.like", "covariates", "class_covariates"),
)
"""The settings that can name a file which a run reads beside the survey."""


class Settings(ModelSettings):
    preset: Annotated[str, one_of(PRESETS)] = "auto"
    """The settings to start from."""
    covariates: AnyNumberOf[str] = ()
    """Rasters that help to predict the value: files or folders. `FILE#2` or `FILE#name` takes one band."""
    class_covariates: AnyNumberOf[str] = ()
    """Likewise, those whose values are the codes of classes, where that is not recognised."""
    reading: ReadingSettings = ReadingSettings()
    map: MapSettings = MapSettings()
    plume: PlumeSettings = PlumeSettings()
    advise: AdviceSettings = AdviceSettings()
    compare: CompareSettings = CompareSettings()
    variables: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Settings that differ for one variable, under its name, such as `{Toluene: {map: {exceed: [0.7]}}}`."""
    execution: ExecutionSettings = ExecutionSettings()
    store: str | None = None
    """The folder or fsspec URL of the cache; null takes `store` in krigeflow's home."""

    @model_validator(mode="before")
    @classmethod
    def _columns_are_read(cls, given: Any) -> Any:
        """`covariate_columns` may stand beside `covariates`."""
        if not (isinstance(given, dict) and "covariate_columns" in given):
            return given
        others = {key: each for key, each in given.items() if key != "covariate_columns"}
        return overlay(others, {"reading": {"covariate_columns": given["covariate_columns"]}})

    @property
    def side_inputs(self) -> list[tuple[str, str]]:
        """Each file that a run reads beside the survey: the last word of its setting, and its path."""
        return list(dict.fromkeys((name, file) for name, path in self._named for file in _files(name, path)))

    @property
    def named_paths(self) -> list[str]:
        """As the settings give them: a folder is not opened."""
        return [path for _, path in self._named]

    @property
    def _named(self) -> list[tuple[str, str]]:
        return [
            (key.rpartition(".")[2], path)
            for settings in (self, *map(self.of, self.variables))
            for key in SIDE_INPUTS
            for path in as_tuple(attrgetter(key)(settings))
            if isinstance(path, str)
        ]

    def site_tables(self) -> tuple[Source, ...]:
        """A stage that reads surveys takes these too, so that the cache sees when a site has moved."""
        return tuple(find_sources(path, self.reading)[0] for name, path in self.side_inputs if name == "sites")

    @property
    def selected(self) -> list[str]:
        """The names that a run of one variable gives it: its column, and the values that select its rows."""
        single = [wanted[0] for wanted in self.reading.where.values() if len(wanted) == 1]
        return [*single, *(str(value) for value in as_tuple(self.reading.value) if value is not None)]

    @property
    def readings(self) -> tuple[ReadingSettings, dict[str, ReadingSettings]]:
        """The run's reading settings, and those of the variables that have their own."""
        if not self.reading.makes_several:
            return self.of(*self.selected).reading, {}
        return self.reading, {name: own for name in self.variables if (own := self.of(name).reading) != self.reading}

    def of(self, *names: str) -> "Settings":
        """The settings of the variable that has one of these names."""
        own = [changes for name, changes in self.variables.items() if any(same_name(name, each) for each in names)]
        if not own:
            return self.but(variables={}) if self.variables else self
        # Only what the user changed is carried over, so that a variable can name another preset.
        return resolve({key: value for key, value in self.changes().items() if key != "variables"}, *own)

    def changes(self) -> dict[str, Any]:
        """The preset, and what differs from it."""
        preset = {"preset": self.preset}
        return preset | _differences(self.model_dump(mode="json"), resolve(preset).model_dump(mode="json"))

    @model_validator(mode="after")
    def _sound_for_each_variable(self) -> Self:
        for name, changes in self.variables.items():
            if shared := {"variables", "store", "execution"} & overlay({}, changes).keys():
                raise ValueError(f"{min(shared)} is the same for the whole run; move it out of variables.{name}")
            try:
                self.of(name)
            except InputError as error:
                raise ValueError(f"for the variable {name}, {str(error).removeprefix('Bad ')}") from None
        return self

    @property
    def store_url(self) -> str:
        url = self.store or str(home() / "store")
        return url if "://" in url else str(Path(url).expanduser().resolve())


def resolve(*layers: Mapping[str, Any]) -> Settings:
    """The preset that the layers name, overlaid by each in turn. A key may be a dotted path."""
    given = reduce(overlay, layers, dict[str, Any]())
    name = Settings.parse({"preset": given.get("preset", "auto")}).preset
    return _with_heads(Settings.parse(overlay(yaml.safe_load((_CONFIGS / f"{name}.yaml").read_text("utf-8")), given)))


def _with_heads(settings: Settings) -> Settings:
    """Where the variables are columns, that of the heads is read without being named twice."""
    heads, reading = settings.map.heads, settings.reading
    if heads is None or reading.by or reading.value is None or label_key(heads) in map(label_key, settings.selected):
        return settings
    return settings.but(reading=reading.but(value=(*as_tuple(reading.value), heads)))


def _differences(settings: dict[str, Any], base: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _differences(value, base[key]) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in settings.items()
        if key not in base or value != base[key]
    }


def _files(name: str, path: str) -> list[str]:
    if name in RASTERS:
        return raster_files(split_band(path)[0])
    return [split_part(path)[0] if name == "sites" else path]
