"""What `inspect` does once its flags are read."""

import json
from typing import Any

from krigeflow.cli.terminal import out, show
from krigeflow.planning.averaging import noting_means_over_time
from krigeflow.report.summary import summarise_axes, summarise_survey
from krigeflow.survey.api import ingest
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.record import Note, Survey
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.variables import ONLY


def inspect_surveys(
    paths: list[str], settings: ReadingSettings, own: dict[str, ReadingSettings], as_json: bool
) -> None:
    surveys = ingest(find_sources(paths, settings), settings, own)
    described = {name: _describe(survey) for name, survey in surveys.of.items()}
    if as_json:
        found = {
            name: summary | {"notes": [vars(note) | {"lines": note.lines.tolist()} for note in notes]}
            for name, (summary, notes) in described.items()
        }
        print(json.dumps(found.get(ONLY, {"variables": found, "skipped": surveys.skipped}), indent=2))
        return
    for name, (summary, notes) in described.items():
        lines = summarise_survey(summary, notes) + _more_lines(summary)
        show([("Variable", name)] * (name != ONLY) + lines, summary["warnings"])
        out.print(end="\n" * (name != ONLY))
    show([], [f"{name} would be skipped: {reason}" for name, reason in surveys.skipped.items()])


def _describe(survey: Survey) -> tuple[dict[str, Any], tuple[Note, ...]]:
    roles = [
        {"file": each.file, "column": column, "role": role}
        for each in survey.columns_read
        for column, role in each.roles
    ]
    return noting_means_over_time(survey).summary() | {"roles": roles}, survey.notes


def _more_lines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    lines = summarise_axes(summary)
    columns: dict[str, dict[str, None]] = {}
    for each in summary["roles"]:
        columns.setdefault(each["role"], {})[each["column"]] = None
    for number, role in enumerate(sorted(columns, key=lambda role: role == "unused")):
        lines.append(("" if number else "Columns", f"{role}: {', '.join(columns[role])}"))
    return lines
