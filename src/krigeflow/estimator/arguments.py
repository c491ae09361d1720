"""The estimator's parameters and the arguments of `fit`, checked against each other."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from krigeflow.errors import InputError
from krigeflow.estimator.training import Training
from krigeflow.planning.measuring import as_settled, with_anchors
from krigeflow.selection.settings import ModelSettings
from krigeflow.settings.files import anchored
from krigeflow.settings.run import Settings, resolve
from krigeflow.survey.files.in_memory import python_inputs
from krigeflow.survey.record import Survey


def checked_arguments(
    X: Any, y: Any, extras: dict[str, Any], preset: str, seed: Any, changes: Mapping[str, Any] | None
) -> tuple[Training, Settings]:
    """`extras` are the further arguments that have an entry for each row of X."""
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31)
    with python_inputs() as inputs:
        given = anchored(inputs.plain(changes or {}), Path())
        settings = resolve({"preset": preset}, given, {} if seed is None else {"seed": seed})
        _refuse_idle(given, isinstance(X, Survey))
        if isinstance(X, Survey):
            if also := [name for name, each in ({"y": y} | extras).items() if each is not None]:
                raise InputError(f"A survey brings its own {also[0]}; call fit(survey), or give survey.coords as X.")
            return Training.of_survey(as_settled(X, settings), settings), with_anchors(settings, X)
    if y is None:
        raise InputError(
            "fit requires y to be passed, but the target y is None; give the values, or a survey, as in "
            "fit(read_survey(frame, value='lead'))."
        )
    if isinstance(y, str):
        raise InputError(f"y is a name, not the values; to fit that column, call fit(read_survey(X, value={y!r})).")
    training = Training.of_arrays(X, y, settings.reading.kind, **extras)
    if len(training.readings.values) == 1:
        raise InputError("There is only one sample, and so too few distinct sites; give at least 5.")
    return training, settings


def _refuse_idle(given: dict[str, Any], of_a_survey: bool) -> None:
    used = [*ModelSettings.model_fields, "preset", *["covariates", "class_covariates"] * of_a_survey]
    used += ["map"] * (set(given.get("map", ())) == {"physical_bounds"})
    used += ["reading"] * (set(given.get("reading", ())) == {"detection_limit_factor" if of_a_survey else "kind"})
    if idle := [key for key in given if key not in used]:
        remedies = {
            "map": "give it to predict_grid",
            "reading": "give it to read_survey",
            "covariate_columns": "give it to read_survey",
            "covariates": "fit a survey, or give their values as further columns of X",
        }
        remedy = remedies.get(idle[0], "leave it out")
        raise InputError(f"The setting {idle[0]} is for map_survey and the commands, and has no effect here; {remedy}.")
