"""The pages' templates and scripts. Text from a survey is always escaped, and a page needs no other file."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from markupsafe import Markup
from xstatic.pkg import leaflet

from krigeflow.report import spelling
from krigeflow.report.explorer.charted import charted
from krigeflow.report.explorer.static_maps import classes_png
from krigeflow.report.file_names import own_names
from krigeflow.report.long_lists import shortened
from krigeflow.report.summary import TITLES, number
from krigeflow.survey.positions.crs import crs_label

_SCRIPTS = (
    "elements",
    "unpack",
    "cells",
    "history",
    "sites",
    "labels",
    "readout",
    "cursor",
    "explorer",
    "links",
    "table",
    "page",
)
_shortened: ContextVar[Callable[[str], str]] = ContextVar("shortened")


def render(template: str, folders: Iterable[str] = (), **facts: Any) -> str:
    """The page shows no path of the run's inputs, nor of anything in the `folders`: see `own_names`."""
    run = getattr(facts["run"], "record", facts["run"])  # an index has its record among other things
    token = _shortened.set(own_names([each.path for each in run.inputs] if run else (), folders))
    try:
        return _templates().get_template(f"{template}.html.jinja").render(**facts)
    finally:
        _shortened.reset(token)


@pass_context  # or Jinja would call it on constants as it compiles
def _shown(_: Any, value: Any) -> Any:
    return _shortened.get()(value) if type(value) is str and not value.startswith("data:") else value


@cache
def _templates() -> Environment:
    loader = PackageLoader(__package__)
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, finalize=_shown
    )
    templates.filters |= {"number": number, "crs_label": crs_label, "embedded": _embedded, "classes_png": classes_png}
    templates.filters |= {"charted": charted, "shortened": shortened}
    script = "\n".join([_of_leaflet("js"), *(_static(f"{name}.js") for name in _SCRIPTS)])
    common = _static("common.js")
    templates.globals |= {
        "release": version("krigeflow"),
        "grades": TITLES,
        "spell": spelling,
        "style": Markup(_of_leaflet("css") + _static("page.css")),
        "script": Markup(script),
        "common_script": Markup(common),
        "script_digests": [
            base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in (script, common)
        ],
    }
    return templates


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text("utf-8")


def _of_leaflet(kind: str) -> str:
    """Without the name of its source map, which a browser's tools would ask for."""
    return re.sub(r"//# sourceMappingURL=.*", "", Path(leaflet.BASE_DIR, f"leaflet.{kind}").read_text("utf-8"))


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
