"""What a region's run shows in Prefect's UI."""

import base64
import html
import re

from prefect import get_run_logger
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from krigeflow.errors import printable
from krigeflow.pipeline.region_maps import RegionMaps
from krigeflow.region.description import Region
from krigeflow.report.pages.picture import caption, picture
from krigeflow.report.run_file import IndexRecord, MapsRecord
from krigeflow.report.summary import summarise_map
from krigeflow.survey.files.sources import within

_PICTURES = 8  # variables; each picture lies in Prefect's database


def report_left_out(region: str, left_out: dict[str, str]) -> None:
    for reason in left_out.values():
        get_run_logger().error("Left out until it changes: %s", printable(reason))
    if left_out:
        rows = [{"file": _escaped(path), "reason": _escaped(reason)} for path, reason in left_out.items()]
        create_table_artifact(rows, key=_key(region, "left-out"), description="Surveys that could not be read")


def report_map(region: Region, folder: str, maps: RegionMaps, run: MapsRecord) -> None:
    for warning in run.warnings:
        get_run_logger().warning("%s", printable(warning))
    report = within(region.out, f"{folder}/{'index' if isinstance(run, IndexRecord) else 'report'}.html")
    lines = [
        ("Report", report),
        ("Region's page", within(region.out, "index.html")),
        ("Readings", f"{maps.inputs.rule.combine}, {' to '.join(maps.gathered.period)}"),
    ]
    lines += [*summarise_map(run), *(("Warning", warning) for warning in run.warnings)]
    table = "".join(f"| {label} | {_escaped(text)} |\n" for label, text in lines)
    create_markdown_artifact(f"| {_escaped(region.name)} | |\n|---|---|\n{table}", key=_key(region.name, "map"))
    for number, mapped in enumerate(list(maps.outputs.maps.values())[:_PICTURES], 1):
        files = mapped.opened
        image = base64.b64encode(picture(files)).decode()
        key = _key(region.name, "picture" + f"-{number}" * (number > 1))
        description = _escaped(f"{files.variable}. {caption(files)}")
        create_image_artifact(f"data:image/png;base64,{image}", key=key, description=description)


def _key(region: str, kind: str) -> str:
    return f"{region.lower().replace('_', '-')}-{kind}"


def _escaped(text: str) -> str:
    """Names from a survey must not become links, images or markup. Markdown also links bare addresses."""
    special = r"[\\`*_\[\]|~@]|:(?=//)|(?<=www)\."
    return re.sub(special, r"\\\g<0>", html.escape(printable(text), quote=False), flags=re.IGNORECASE)
