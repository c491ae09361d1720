"""The account of every row that did not reach the model as the file has it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Ints
from krigeflow.outliers.suspects import Suspects
from krigeflow.posterior.posterior import Posterior
from krigeflow.report.file_names import own_names
from krigeflow.survey.files.sources import Source
from krigeflow.survey.record import Action, Note, Survey
from krigeflow.survey.text.export import csv_lines


def all_notes(survey: Survey, model: Posterior) -> list[Note]:
    """The reader's notes, then the model's."""
    outliers = model.outliers
    found: list[tuple[str, Action, Ints]] = [
        ("identical to another row", "dropped", model.arrangement.repeats),
        (f"outlier ({outliers.rule})", "dropped", outliers.dropped),
        ("suspect: shown on the map near its site only", "changed", _corrected(model.suspects)),
        ("far from its site's past or its neighbours: not used elsewhere", "changed", _other_suspects(model)),
        ("averaged with others at its site", "changed", np.setdiff1d(model.arrangement.shared, outliers.dropped)),
    ]
    for reason, action, rows in found:
        survey = survey.noting(rows, reason, action)
    return list(survey.notes)


def _corrected(suspects: Suspects) -> Ints:
    """The others are only named."""
    return suspects.rows[suspects.reaches > 0]


def _other_suspects(model: Posterior) -> Ints:
    """Those of other dates, and those that a second reading has confirmed."""
    return np.setdiff1d(_corrected(model.outliers.suspects), model.suspects.rows).astype(int)


def count_rows(survey: Survey, notes: Iterable[Note]) -> dict[str, Any]:
    counts: dict[str, Counter[str]] = {"dropped": Counter(), "changed": Counter()}
    for note in notes:
        counts[note.action][note.reason] += len(note.lines)
    used = survey.rows_read - counts["dropped"].total()
    return {"read": survey.rows_read, "used": used} | {action: dict(found) for action, found in counts.items()}


def rows_csv(notes: Sequence[Note], sources: Iterable[Source] = ()) -> str:
    """`sources` are all the survey's files, which a note's file must be told apart from."""
    text, short = "file,line,action,reason\n", own_names([*(each.path for each in sources), *(n.file for n in notes)])
    for note in notes:
        cells = (short(note.file), note.action, short(note.reason))
        file, action, reason = (pa.repeat(cell, len(note.lines)) for cell in cells)
        text += csv_lines([file, pa.array(note.lines).cast(pa.string()), action, reason])
    return text
