"""With `combine: year`, each calendar year keeps a map in `years/`, which is made again when its readings change."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from krigeflow.arrays import Dates, Ints
from krigeflow.region.readings.gathering import Gathered
from krigeflow.settings.run import Settings
from krigeflow.store.files import Folder
from krigeflow.survey.api import Surveys
from krigeflow.survey.record import Survey

FOLDER = "years"

_WHOLE = np.timedelta64(270, "D")  # from a year's first reading to its last; four quarterly rounds span more


def each_year(gathered: Gathered) -> Iterator[tuple[str, Gathered]]:
    """What a region would have gathered from that year's readings alone; the newest year last."""
    years = {name: _years(survey.dates) for name, survey in gathered.surveys.of.items() if survey.dates is not None}
    for year in sorted({year for own in years.values() for year in np.unique(own).tolist()}):
        shown = {name: _of_year(gathered.surveys.of[name], year) for name, own in years.items() if year in own}
        surveys = Surveys(shown, {name: gathered.surveys.variables[name] for name in shown})
        days = [day for survey in shown.values() for day in survey.period or ()]
        yield str(year), replace(gathered, surveys=surveys, shown=shown, period=(min(days), max(days)))


def fingerprint(year: Gathered, settings: Settings) -> str:
    """Changes with the year's readings and the settings, but not with the files that hold the readings."""
    digest = hashlib.sha256(settings.model_dump_json(exclude={"store", "execution"}).encode())
    for name, survey in sorted(year.shown.items()):
        assert survey.dates is not None
        order = np.lexsort((survey.values, *survey.coords.T, survey.dates))
        digest.update(repr((name, sorted(survey.site_labels.names))).encode())
        for column in (survey.coords, survey.dates, survey.values, survey.limits, survey.above):
            digest.update(column[order].tobytes())
    return digest.hexdigest()


def year_pages(folder: Folder) -> dict[str, str]:
    """The path of each year's page from `out`, the newest first."""
    pages = {}
    for year in sorted(folder.entries(FOLDER), reverse=True):
        if "run.json" in (files := folder.entries(f"{FOLDER}/{year}")):
            pages[year] = f"{FOLDER}/{year}/{'index' if 'index.html' in files else 'report'}.html"
    return pages


def _years(dates: Dates) -> Ints:
    return dates.astype("datetime64[Y]").astype(np.int64) + 1970


def _of_year(survey: Survey, year: int) -> Survey:
    assert survey.dates is not None
    own = survey.without(_years(survey.dates) != year, f"of another year than {year}")
    assert own.dates is not None and own.period
    if np.ptp(own.dates) >= _WHOLE:
        return own
    return own.warning(f"The readings run only from {' to '.join(own.period)}, so this is not the whole of {year}.")
