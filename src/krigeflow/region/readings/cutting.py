"""A region's readings as they stood at the end of an earlier round. Later corrections of them count."""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Dates
from krigeflow.readings.rounds import Rounds, as_date, as_days
from krigeflow.region.readings.combining import combine
from krigeflow.region.readings.gathering import Gathered
from krigeflow.survey.api import Surveys
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import spell_date


def round_ends(gathered: Gathered) -> Dates:
    """The time of each round's last reading. All variables share the rounds."""
    dated = [(own.coords, own.dates) for own in _with_dates(gathered).values() if own.dates is not None]
    if not dated:
        return np.empty(0, "datetime64[s]")
    coords, dates = map(np.concatenate, zip(*dated, strict=True))
    return np.array([*map(as_date, Rounds.of(coords, as_days(dates)).ends)])


def up_to(gathered: Gathered, until: np.datetime64) -> Gathered:
    """The region's rule chooses among the earlier readings, so a window ends at the newest of those."""
    every = {name: own for name, each in _with_dates(gathered).items() if (own := _known(each, until))}
    chosen = {} if gathered.rule.combine == "history" else {name: _shown(own, gathered) for name, own in every.items()}
    dates = np.concatenate([own.dates for own in (every | chosen).values() if own.dates is not None])
    return replace(
        gathered,
        surveys=Surveys(every, {name: gathered.surveys.variables[name] for name in every}),
        replaced={name: own for name in every if (own := _known(gathered.replaced[name], until))},
        chosen=chosen,
        period=(spell_date(dates.min()), spell_date(dates.max())),
        newest=float(dates.max().astype("datetime64[s]").astype(np.int64)),
    )


def _with_dates(gathered: Gathered) -> dict[str, Survey]:
    """The date of a reading's arrival does not place it in the past."""
    dated = (pair for pair in gathered.surveys.of.items() if pair[0] not in gathered.undated)
    return {name: own for name, each in dated if (own := _known(each, np.datetime64("9999")))}


def _shown(survey: Survey, gathered: Gathered) -> Survey:
    assert survey.dates is not None
    secondary = {name: _shown(other, gathered) for name, other in survey.secondary.items()}
    return combine(replace(survey, secondary=secondary), survey.dates, gathered.rule)[0]


def _known(survey: Survey | None, until: np.datetime64) -> Survey | None:
    """None if it had no reading by then."""
    if survey is None or survey.dates is None or not (rows := survey.dates.astype("datetime64[s]") <= until).any():
        return None
    others = {name: own for name, each in survey.secondary.items() if (own := _known(each, until))}
    survey = replace(survey, secondary=others, free_product=_known(survey.free_product, until))
    return survey if rows.all() else _without_other_files(survey.take(rows))


def _without_other_files(survey: Survey) -> Survey:
    """A file that gives none of the readings is no input, and its notes and warnings go with it."""
    used, source_index = np.unique(survey.source_index, return_inverse=True)
    sources = tuple(survey.sources[at] for at in used)
    others = {each.path for each in survey.sources} - {each.path for each in sources}
    notes = tuple(note for note in survey.notes if note.file not in others)
    places = reproject(survey.coords, survey.crs, survey.source_crs)
    (west, south), (east, north) = places.min(axis=0).tolist(), places.max(axis=0).tolist()
    return replace(
        survey,
        sources=sources,
        source_index=source_index,
        columns_read=tuple(survey.columns_read[at] for at in used),
        notes=notes,
        lost=tuple(each for each in survey.lost if each.file not in others),
        warnings=tuple(text for text in survey.warnings if text.partition(": ")[0] not in others),
        rows_read=len(survey.values) + sum(len(note.lines) for note in notes if note.action == "dropped"),
        bounds=(west, south, east, north),
    )
