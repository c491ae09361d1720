"""Settings under the names of the command's flags, which are also the keywords of `map_survey`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from krigeflow.analysis.advice.settings import AdviceSettings
from krigeflow.errors import InputError
from krigeflow.raster.settings import MapSettings
from krigeflow.selection.settings import ModelSettings
from krigeflow.settings.files import anchored, read_config
from krigeflow.settings.run import Settings, resolve
from krigeflow.settings_group import as_tuple, overlay, suggest
from krigeflow.survey.settings import ReadingSettings, conditions

_GROUPS: dict[str, Any] = {
    "advise": AdviceSettings,
    "map": MapSettings,
    "reading": ReadingSettings,
}  # the last has `crs`
KEYWORDS = (
    {name: f"{group}.{name}" for group, settings in _GROUPS.items() for name in settings.model_fields}
    | {name: name for name in Settings.model_fields}
    | {
        "out_crs": "map.crs",
        "quantile": "map.quantiles",
        "covariate": "covariates",
        "class_covariate": "class_covariates",
    }
)
"""The path of the setting that each stands for."""


def from_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in their groups. A flag's name wins over a group or a path, and None leaves it as it was."""
    for name in keywords:
        if "." not in name and name not in KEYWORDS:
            remedy = suggest(name, [*KEYWORDS, "config"], otherwise="see docs/settings.md for their names")
            raise InputError(f"Bad setting: there is no setting {name!r}; {remedy}.")
    named = {name: each for name, each in keywords.items() if KEYWORDS.get(name, name) != name and each is not None}
    if not isinstance(named.get("where", {}), Mapping):
        named["where"] = conditions(as_tuple(named["where"]))
    if len(paths := [KEYWORDS[name] for name in named]) > len(set(paths)):
        twice = " and ".join(name for name in named if paths.count(KEYWORDS[name]) > 1)
        raise InputError(f"{twice} are the same setting; give one of them.")
    grouped = {
        name: each for name, each in keywords.items() if "." in name or (KEYWORDS[name] == name and each is not None)
    }
    if isinstance(variables := grouped.get("variables"), Mapping):
        grouped["variables"] = {
            name: from_keywords(own) if isinstance(own, Mapping) else own for name, own in variables.items()
        }
    return overlay(overlay({}, grouped), dict(zip(paths, named.values(), strict=True)))


def combine(config: str | None, typed: Sequence[dict[str, Any]], default_preset: str = "auto") -> Settings:
    """The preset, then the config file, then what was typed: a later one wins."""
    in_file, typed = read_config(config) if config else {}, [anchored(layer, Path()) for layer in typed]
    preset = next((layer["preset"] for layer in reversed(typed) if "preset" in layer), None)
    if preset not in (None, in_file.get("preset")) and ModelSettings.model_fields.keys() <= in_file.keys():
        raise InputError(
            f"{config} fixes every setting, so the preset {preset} would have no effect; drop one of them."
        )
    try:
        return resolve({"preset": default_preset}, in_file, *typed)
    except InputError as error:
        resolve({"preset": default_preset}, *typed)  # if what was typed is sound alone, the fault is the file's
        raise InputError(f"{config}: {error}") from None
