"""Writes settings.md and the JSON Schemas from the settings' models. A test fails when they are out of date."""

import json
from pathlib import Path

from krigeflow.report.model_file import ModelFile
from krigeflow.settings.run import PRESETS, Settings, resolve
from krigeflow.settings_group import SettingsGroup

INTRODUCTION = """# Settings

<!-- Written by docs/generate.py from the docstrings of the settings. Change those, and run it. -->

A setting comes from the preset, then the `--config` file, then each `--set KEY=VALUE`, then the other flags; a later
one wins. A config file is YAML or JSON, nested or with dotted keys, and its paths are relative to itself. Unknown keys
are refused. `AutoKriging(settings={...})` takes the same keys. [schemas/config.json](schemas/config.json) is the JSON
Schema of the nested form.

```yaml
preset: paper
clusters: 2                # one value pins a choice; a list lets validation choose
fit:
  ga: {population: 80}
map: {cell: 25, quantiles: [0.05, 0.95]}
```

The default shown is that of `auto`, followed by any preset that differs. "Others" are `fio`, `local` and `paper`.
"""


def entries(group, path=()):
    for name, field in type(group).model_fields.items():
        value, key = getattr(group, name), (*path, name)
        if isinstance(value, SettingsGroup) and key != ("local", "fit"):
            yield from entries(value, key)
        else:
            yield key, " ".join(field.description.split())


def differences(shown):
    """The presets whose value is not that of `auto`, with each value once."""
    presets = {}
    for name, text in shown.items():
        if text != shown["auto"]:
            presets.setdefault(text, []).append(name)
    return "".join(
        f"; {'others' if len(names) == len(shown) - 1 else ', '.join(names)}: `{text}`"
        for text, names in presets.items()
    )


def settings_page():
    presets = {name: resolve({"preset": name}).model_dump(mode="json") for name in PRESETS}
    sections = {}
    for key, meaning in entries(Settings()):
        values = dict(presets)
        for part in key:
            values = {name: value[part] for name, value in values.items()}
        shown = {
            name: json.dumps(v[0] if isinstance(v, list) and len(v) == 1 else v).replace('"', "")
            for name, v in values.items()
        }
        default = f"`{shown['auto']}`" + ("" if key == ("preset",) else differences(shown))
        if key == ("local", "fit"):
            default = f"the keys of `fit`, with `{values['auto']['objective']}` and `{values['auto']['optimiser']}`"
        sections.setdefault(key[0] if len(key) > 1 else "Top level", []).append(
            f"| `{'.'.join(key)}` | {default} | {meaning} |\n"
        )
    tables = (
        f"\n## {title}\n\n| key | default | meaning |\n|---|---|---|\n{''.join(rows)}"
        for title, rows in sections.items()
    )
    return INTRODUCTION + "".join(tables)


def without_defaults(schema):
    """The presets set the defaults, so the models' own would mislead."""
    if not isinstance(schema, dict):
        return schema
    return {key: without_defaults(value) for key, value in schema.items() if key != "default"}


def generated():
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schemas = {"config": without_defaults(Settings.model_json_schema()), "model": ModelFile.model_json_schema()}
    files = {f"schemas/{name}.json": json.dumps(dialect | schema, indent=1) + "\n" for name, schema in schemas.items()}
    return files | {"settings.md": settings_page()}


if __name__ == "__main__":
    for name, text in generated().items():
        (Path(__file__).parent / name).write_text(text, "utf-8")
