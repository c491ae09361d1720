"""What a region's run shows in Prefect's UI."""

import re
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from krigeflow.errors import printable
from krigeflow.region.description import Region
from krigeflow.report.summary import summarise_map
from krigeflow.survey.files.sources import within


def report_left_out(region: str, left_out: dict[str, str]) -> None:
    for reason in left_out.values():
        get_run_logger().error("Left out until it changes: %s", printable(reason))
    if left_out:
        rows = [{"file": path, "reason": reason} for path, reason in left_out.items()]
        create_table_artifact(rows, key=_key(region, "left-out"), description="Surveys that could not be read")


def report_map(region: Region, folder: str, period: tuple[str, ...], run: dict[str, Any]) -> None:
    for warning in run["warnings"]:
        get_run_logger().warning("%s", printable(warning))
    lines = [("Folder", within(region.out, folder)), ("Readings", f"{region.combine}, {' to '.join(period)}")]
    lines += [*summarise_map(run), *(("Warning", warning) for warning in run["warnings"])]
    table = "".join(f"| {label} | {_escaped(text)} |\n" for label, text in lines)
    create_markdown_artifact(f"| {region.name} | |\n|---|---|\n{table}", key=_key(region.name, "map"))


def _key(region: str, kind: str) -> str:
    return f"{region.lower().replace('_', '-')}-{kind}"


def _escaped(text: str) -> str:
    """Names from a survey must not become links, images or markup."""
    return re.sub(r"([\\`*_\[\]<>|])", r"\\\1", printable(text))
