"""Settings as people write them: in a YAML or JSON file, or as KEY=VALUE."""

import json
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from krigeflow.errors import InputError
from krigeflow.settings.retired import upgraded_settings
from krigeflow.settings.run import SIDE_INPUTS
from krigeflow.settings_group import TOO_DEEP, as_tuple, overlay
from krigeflow.survey.files.in_memory import in_memory
from krigeflow.survey.text.decoding import read_text

_MOST_ENTRIES = 200_000
_MOST_BYTES = 20_000_000  # ample for a run.json


class _Loader(yaml.SafeLoader):
    """YAML as people expect it: `y` and `no` are text, 1e3 is a number, 010 is ten, and no key comes twice."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is set twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_document(self, node: yaml.Node) -> Any:
        """A few nested aliases can stand for billions of entries, so those are counted before any is built."""
        waiting = [node]
        for _ in range(_MOST_ENTRIES):
            if not waiting:
                return super().construct_document(node)
            if isinstance(part := waiting.pop(), yaml.CollectionNode) and len(waiting) < _MOST_ENTRIES:
                waiting += [each for entry in part.value for each in as_tuple(entry)]
        raise yaml.MarkedYAMLError(problem=f"it holds over {_MOST_ENTRIES:,} entries once its aliases are expanded")


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|None|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def read_mapping(path: str) -> dict[str, Any]:
    try:
        if Path(path).stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is too large to be a file of settings; check the path.")
        text = read_text(path, None)
        found = json.loads(text) if _is_json(text) else yaml.load(_as_meant(text), _Loader)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a file of settings; check the path.") from None
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "it is not text")
        raise InputError(f"{path}{f', line {mark.line + 1}' if mark else ''}: {problem}; correct the YAML.") from None
    if not isinstance(found, dict | None):
        raise InputError(f"{path} holds no settings; write them as lines of `key: value`.")
    return found or {}


def _as_meant(text: str) -> str:
    """Without what an editor or a web page adds: a code fence, tabs for indents, no-break spaces around keys."""
    text = re.sub(r"(?m)^```\w*$", "", text)
    text = re.sub(r"(?m)^[ \t\xa0]+", lambda indent: indent[0].replace("\xa0", " ").expandtabs(8), text)
    return re.sub(r"(?<=[:,-])\xa0", " ", text)


def _is_json(text: str) -> bool:
    """YAML reads nearly all JSON, but not its tabs."""
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def read_config(path: str) -> dict[str, Any]:
    """The settings in a config file, or those of the run that a `run.json` records."""
    found = read_mapping(path)
    return upgraded_settings(found["settings"] if _is_record(found) else anchored(found, Path(path).parent))


def recorded_inputs(path: str) -> dict[str, str]:
    """The paths of the `inputs` of a `run.json`, by their digests; any other config file has none."""
    inputs = as_tuple(found.get("inputs")) if _is_record(found := read_mapping(path)) else ()
    whole = (each for each in inputs if isinstance(each, dict) and {"path", "sha256"} <= each.keys())
    return {str(each["sha256"]): str(each["path"]) for each in whole}


def _is_record(found: dict[str, Any]) -> bool:
    return "format_version" in found and "settings" in found


def anchored(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The settings with dotted keys opened out, and with relative paths taken from `folder`."""
    settings = overlay({}, settings)
    for *groups, key in (name.split(".") for name in ("store", *SIDE_INPUTS)):
        group = settings.get(groups[0]) if groups else settings
        if key.endswith("covariates") and settings.get(key):
            settings[key] = [located(str(path), folder) for path in as_tuple(settings[key])]
        elif isinstance(group, dict) and isinstance(group.get(key), str):
            group[key] = located(group[key], folder)
    if isinstance(variables := settings.get("variables"), dict):
        variables |= {name: anchored(own, folder) for name, own in variables.items() if isinstance(own, dict)}
    return settings


def located(path: str, folder: Path) -> str:
    return path if "://" in path or in_memory(path) else str((folder / Path(path).expanduser()).absolute())


def read_assignment(text: str) -> dict[str, Any]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise InputError(f"--set {text} names no value; write it as KEY=VALUE, such as clusters=2.")
    try:
        return {key.strip(): yaml.load(value, _Loader)}
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except yaml.YAMLError:
        return {key.strip(): value}  # such as the comma of reading.decimal=,
