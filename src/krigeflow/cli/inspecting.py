"""What `inspect` does once its flags are read."""

import json
from typing import Any

from krigeflow.cli.terminal import out, show
from krigeflow.report.summary import summarise_survey
from krigeflow.survey.api import ingest
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.record import Note, Survey
from krigeflow.survey.rows.averaging import noting_means_over_time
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
        show([("Variable", name)] * (name != ONLY) + summarise_survey(summary, notes), summary["warnings"])
        out.print(end="\n" * (name != ONLY))
    show([], [f"{name} would be skipped: {reason}" for name, reason in surveys.skipped.items()])


def _describe(survey: Survey) -> tuple[dict[str, Any], tuple[Note, ...]]:
    return noting_means_over_time(survey).summary(), survey.notes
