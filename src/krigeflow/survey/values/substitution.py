"""The number that stands for a non-detect: a stand-in while it is modelled, or a fraction that was asked for."""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.survey.record import Survey

_STAND_IN = 0.5  # of its limit: the value of a modelled non-detect, wherever one number is needed


def substituted(values: Floats, below: Bools, factor: float | None) -> Floats:
    """Where `below`, the values are limits. A fraction of a negative limit would lie above it."""
    return np.where(below & (values > 0), values * (_STAND_IN if factor is None else factor), values)


def reasons(factor: float | None) -> tuple[str, str]:
    """What is noted of the readings below a limit, and of those above one."""
    if factor is None:
        return (
            "below the detection limit, so known only to lie under it",
            "above the upper limit, so known only to lie over it",
        )
    return f"below the detection limit, taken as {factor:g} of it", "above the upper limit, taken as that limit"


def with_factor(survey: Survey, factor: float | None) -> Survey:
    """The survey as if it had been read with this factor. One that it was read with stands."""
    if factor is None or survey.detection_limit_factor is not None:
        return survey
    reported, reworded = survey.reported, dict(zip(reasons(None), reasons(factor), strict=True))
    return replace(
        survey,
        values=substituted(reported, survey.censored & ~survey.above, factor),
        notes=tuple(replace(note, reason=reworded.get(note.reason, note.reason)) for note in survey.notes),
        secondary={name: with_factor(each, factor) for name, each in survey.secondary.items()},
        detection_limit_factor=factor,
    )
