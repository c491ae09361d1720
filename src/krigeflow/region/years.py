"""With `combine: year`, each calendar year keeps a map in `years/`, which is made again when its readings change."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from krigeflow.arrays import Dates, Tags
from krigeflow.readings.rounds import spell_day
from krigeflow.region.readings.gathering import Gathered
from krigeflow.settings.run import Settings
from krigeflow.store.files import Folder
from krigeflow.survey.api import Surveys
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import DAY

FOLDER = "years"

_WHOLE = np.timedelta64(270, "D")  # from a year's first reading to its last; four quarterly rounds span more


def each_year(gathered: Gathered, settings: Settings, is_cut: bool = False) -> Iterator[tuple[str, Gathered, Settings]]:
    """What a region would have gathered from that year's readings alone, the newest last; and settings that ask for it.

    A year that is not over ends on the day of the last arrival, or where the readings were cut.
    """
    years = {name: _years(survey.dates) for name, survey in gathered.surveys.of.items() if survey.dates is not None}
    first = next(iter(gathered.surveys.of.values()))
    arrived = max(source.arrived or 0 for survey in gathered.surveys.of.values() for source in survey.sources)
    yesterday = gathered.period[-1] if is_cut else max(spell_day(arrived // DAY - 1), gathered.period[-1])
    for year in sorted({year for own in years.values() for year in np.unique(own).tolist()}):
        rows = {name: own == year for name, own in years.items() if year in own}
        shown = {name: _of_year(gathered.surveys.of[name].take(own), year) for name, own in rows.items()}
        surveys = Surveys(shown, {name: gathered.surveys.variables[name] for name in shown})
        days = [day for survey in shown.values() for day in survey.period or ()]
        asked = {first.columns_read[0].date or "date": f"{year}-01-01..{min(f'{year}-12-31', yesterday)}"}
        own = settings.but(reading=settings.reading.but(where=settings.reading.where | asked))
        yield str(year), replace(gathered, surveys=surveys, chosen={}, period=(min(days), max(days))), own


def fingerprint(readings: Gathered, settings: Settings) -> str:
    """Changes with the readings and the settings, but not with the files that hold the readings."""
    digest = hashlib.sha256(settings.model_dump_json(exclude={"store", "execution"}).encode())
    surveys = sorted(readings.shown.items())
    for survey in () if settings.map.statistic else readings.shown.values():  # a statistic uses no other variable
        surveys += [*sorted(survey.secondary.items()), *([("", survey.free_product)] if survey.free_product else [])]
    for name, survey in surveys:
        digest.update(repr((name, sorted(survey.site_labels.names))).encode())
        columns = (*survey.coords.T, survey.dates, survey.values, survey.limits, survey.above)
        columns += tuple(
            each for each in (survey.depths, survey.errors, survey.trials, survey.effort) if each is not None
        )
        digest.update(
            np.sort(pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(columns))), index=False)).tobytes()
        )
    return digest.hexdigest()


def year_pages(folder: Folder) -> dict[str, str]:
    """The path of each year's page from `out`, the newest first."""
    pages = {}
    for year in sorted(folder.entries(FOLDER), reverse=True):
        if "run.json" in (files := folder.entries(f"{FOLDER}/{year}")):
            pages[year] = f"{FOLDER}/{year}/{'index' if 'index.html' in files else 'report'}.html"
    return pages


def _years(dates: Dates) -> Tags:
    return dates.astype("datetime64[Y]").astype(np.int16) + 1970


def _of_year(own: Survey, year: int) -> Survey:
    """Without the notes on other years' files."""
    files = {own.sources[at].path for at in np.unique(own.source_index)}
    notes = tuple(note for note in own.notes if note.file in files)
    own = replace(
        own, notes=notes, rows_read=len(own.values) + sum(len(n.lines) for n in notes if n.action == "dropped")
    )
    assert own.dates is not None and own.period
    if np.ptp(own.dates) >= _WHOLE:
        return own
    return own.warning(f"The readings run only from {' to '.join(own.period)}, so this is not the whole of {year}.")
