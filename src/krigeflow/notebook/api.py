"""`read_survey`, whose survey shows a card when it ends a notebook's cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self
from warnings import warn

from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.survey.api import ingest
from krigeflow.survey.files.in_memory import python_inputs
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.record import Survey
from krigeflow.survey.settings import ReadingSettings


class ShownSurvey(Survey):
    @classmethod
    def of(cls, survey: Survey) -> Self:
        secondary: dict[str, Survey] = {name: cls.of(each) for name, each in survey.secondary.items()}
        return cls(**vars(replace(survey, secondary=secondary)))

    def _repr_html_(self) -> str:
        from krigeflow.notebook.surveys import survey_card  # matplotlib is slow to load

        return survey_card(self)


def read_survey(
    path_or_paths: Any,
    *,
    value: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | int | None = None,
    missing: float | str | Sequence[float | str] = (),
    sheet: str | int | None = None,
    layer: str | None = None,
    where: Mapping[str, object] | None = None,
    sites: Any = None,
    site: str | int | None = None,
    date: str | int | None = None,
    depth: str | int | None = None,
    secondary: str | Sequence[str] = (),
    **other_reading_settings: Any,
) -> Survey:
    """Read a file, a folder, a DataFrame or a GeoDataFrame, or several of them, as one survey.

    Columns are given by name or by number from 1. Those that are not given are found by their usual names.

    A frame is read as the same table in a file would be, with its titles, units, flags, dates and cells such as
    "<0.5". Its columns may have any of pandas' types. These rules are its own:

    - The index counts as the first columns, unless it has no name and only holds numbers.
    - Rows are numbered from 1 whatever the index, so `table.iloc[survey.lines - 1]` are those that were used.
    - Repeated headings that pandas has numbered, such as `MW-1` and `MW-1.1`, are equal again, unless you name one as
      the value.
    - A number that labels a column names that column. Any other number counts the columns from 1.

    Args:
        path_or_paths: a file or a folder, local or on S3; a DataFrame or a GeoDataFrame; or a list of these.
        value: the column of measurements.
        x: the column of eastings or longitudes.
        y: the column of northings or latitudes.
        crs: the CRS of tables that state none, such as "EPSG:28992", or "local" for a site grid.
        missing: further codes that mean a missing value.
        sheet: the sheet of a workbook.
        layer: the layer of a GeoPackage or zip.
        where: the rows to read. For each column give a value, a range such as "0..30" or "2024-01-01..2024-06-30",
            or a list of these.
        sites: a file or a frame with the position of each site, for results that only name their sites.
        site: the column of site names.
        date: the column of dates.
        depth: the column of depths, or a layer's two columns as in "from_cm..to_cm".
        secondary: up to eight other measured variables: columns, or other analytes of a long table.
        other_reading_settings: any other of the `reading` settings, such as `decimal=","`.

    Returns:
        The survey, with these attributes.

        - `coords`, `crs`: planar positions and their CRS. Longitude and latitude get a local projection.
        - `values`, `name`, `unit`: a number for each reading. A non-detect has half its limit, or the fraction that
          `detection_limit_factor` gives.
        - `kind`, `class_names`, `trials`, `effort`: whether the values are an amount, a presence, a class or a count;
          the classes' names by their codes; and what each count is out of.
        - `censored`, `limits`: which readings gave only a limit, and those limits.
        - `sites`: each reading's site name, or else its position.
        - `dates`, `depths`: each reading's datetime64, and its depth in metres, positive down; or None.
        - `secondary`: a survey of each secondary variable, by its name.
        - `lines`, `notes`, `warnings`: where each reading came from, the rows that were dropped or changed, and what
          was warned of.
        - `summary()`: the figures that `krigeflow inspect --json` prints.

    Raises:
        ValueError: if a file cannot be read, or can be read in two ways. The message names the setting that decides.

    Example:
        >>> survey = read_survey("data/meuse.csv", value="zinc", crs="EPSG:28992")
        >>> survey.coords.shape, float(survey.values.max())
        ((155, 2), 1839.0)
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"x": [0, 10, 20], "y": [5, 0, 5], "lead": [3.5, "<2", None]})
        >>> read_survey(frame, crs="local").censored
        array([False,  True])
    """
    given: dict[str, Any] = {"value": value, "x": x, "y": y, "crs": crs, "missing": missing, "sheet": sheet}
    given |= {"layer": layer, "where": where, "sites": sites, "site": site, "date": date}
    given |= {"depth": depth, "secondary": secondary}
    with python_inputs() as inputs:
        paths = inputs.paths(path_or_paths)
        settings = ReadingSettings.parse(inputs.plain(given | other_reading_settings))
        if settings.makes_several:
            raise InputError("read_survey reads one variable; give one value column, and select its rows with where=.")
        survey = ingest(find_sources(paths, settings), settings).only
    for warning in survey.warnings:
        warn(warning, KrigeflowWarning, stacklevel=2)
    return ShownSurvey.of(survey)
