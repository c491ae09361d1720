"""`map_survey`: what `krigeflow map --direct` does, from Python."""

import os
from dataclasses import replace
from typing import Any
from warnings import warn

from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.notebook.progress import notebook_progress
from krigeflow.outputs.run import Run
from krigeflow.pipeline.request import Request
from krigeflow.planning.measuring import as_settled
from krigeflow.settings.keywords import combine, from_keywords
from krigeflow.settings.run import Settings
from krigeflow.survey.files.in_memory import python_inputs
from krigeflow.survey.files.sources import PathLike, within
from krigeflow.survey.record import Survey
from krigeflow.survey.settings import LOCAL, ReadingSettings
from krigeflow.survey.text.names import same_name


def map_survey(survey_or_paths: Any, out: PathLike = "maps", *, config: PathLike | None = None, **settings: Any) -> Run:
    """Map a survey into a folder of GeoTIFFs, tables and a report, as `krigeflow map --direct` does.

    It shares the command's cache, holds only a few tiles in memory, and does not start Prefect. As with the
    command, a dated survey gives the mean of each site's readings unless you give `at`.

    `sites`, `targets`, `mask`, `zones` and `site_plan` take frames and Shapely's shapes as well as files. `run.json`
    records such an input by a name such as `<mask>`, so to repeat the run with `config`, give that input again. A
    survey has been read already, so with one the reading settings are refused, except for `detection_limit_factor`.

    Args:
        survey_or_paths: a survey, or whatever `read_survey` reads: files, folders, DataFrames and GeoDataFrames.
        out: the folder for the outputs; local, or on S3.
        config: a YAML or JSON file of settings, or a past `run.json`. The keywords win over it.
        settings: the command's flags, such as `value="zinc"`, `out_crs=4326` and `exceed=[200, 500]`; any other
            setting of the groups `reading` and `map`, by its own name; or settings as a config file holds them, such as
            `clusters=2` and `plume={"porosity": 0.25, "thickness": 3}`. With `add=N` or `drop=N`, it also does
            what `krigeflow advise` does, into the folder `advice` within `out`.

    Returns:
        The run, with these attributes.

        - `out`, `files`: the folder, and each output's path by its name, such as "prediction.tif".
        - `verdict`, `reasons`: "fit", "care" or "unfit", and why.
        - `warnings`, `record`: every warning, and all that `run.json` holds.
        - `tables`: a DataFrame of each table that the run has. Every run has "sites", "exceedances" and "rows". Dates
          add "trends", `at="all"` with a limit adds "plume", `heads` adds "flow", `add` or `drop` adds "advice",
          `zones` adds "zones", and `targets` adds "predictions".
        - `maps`: with several variables or depths, the run of each by its name. The whole run then has the worst
          verdict, and its tables start with a column `variable`.

    Raises:
        ValueError: if the survey or a setting is bad. The message names the cause and the remedy.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run = map_survey("data/meuse.csv", folder, value="zinc", crs="EPSG:28992", exceed=500, cell=100)
        >>> run.files["exceed_500.tif"].name, len(run.tables["exceedances"])
        ('exceed_500.tif', 57)
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out is {out!r}; give the path of a folder for the outputs.")
    if not settings.pop("direct", True):
        raise InputError("map_survey never starts Prefect; leave direct out, or run the command krigeflow map.")
    folder = os.path.expanduser(out)  # noqa: PTH111  (a Path would spoil a URL)
    with python_inputs() as inputs, notebook_progress("Mapping"):
        given = survey_or_paths if isinstance(survey_or_paths, Survey) else inputs.paths(survey_or_paths)
        typed = from_keywords(inputs.plain(settings))
        chosen = combine(None if config is None else os.fspath(config), [typed])
        if isinstance(given, Survey):
            given = as_settled(given, chosen.of(given.name))
            chosen = _as_read(given, chosen)
        request = Request(given, folder, chosen, direct=True)
        advising = replace(request, out=within(folder, "advice"))
        wants_advice = "advise" in typed and (chosen.advise.add or chosen.advise.drop)
        mapping, advice = request.plan_map(), advising.plan_advice() if wants_advice else None
        mapping(request.runner)
        run = Run.published(folder)
        if advice:
            advice(advising.runner)
            run = run.with_advice(Run.published(advising.out))
    for warning in run.warnings:
        warn(warning, KrigeflowWarning, stacklevel=2)
    return run


def _as_read(survey: Survey, settings: Settings) -> Settings:
    """A survey cannot be read in another way any more, so a reading setting may only repeat what holds."""
    known = {"crs": survey.source_crs or LOCAL, "detection_limit_factor": survey.detection_limit_factor}
    for reading in (settings.reading, *(settings.of(name).reading for name in settings.variables)):
        for name, each in reading:
            is_its_name = name == "value" and isinstance(each, str) and same_name(each, survey.name)
            holds = name == "detection_limit_factor" or each in (getattr(ReadingSettings(), name), known.get(name, ()))
            if not (is_its_name or holds):
                raise InputError(
                    f"The survey has been read already, so the setting {name} would have no effect; give it to "
                    "read_survey, or give map_survey the file or the frame itself."
                )
    return settings.but(reading=settings.reading.but(**known))
