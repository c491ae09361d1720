"""Which readings past a limit are news, and which belong to an archive and get a summary."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from krigeflow.analysis.compliance.exceedances import dates_of, rows_past, spell_dates
from krigeflow.analysis.compliance.limits import Limit, sites_past, spelled_limit
from krigeflow.analysis.network.activity import RETIRED, Activity
from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.planning.run_plan import limits_for
from krigeflow.readings.rounds import as_days
from krigeflow.region.alerts.findings import MOST, limit_key, past_sentence
from krigeflow.region.alerts.status import Facts
from krigeflow.region.alerts.told_exceedances import Seen, Told, identities, read_told, still_told, write_told
from krigeflow.region.description import Region
from krigeflow.region.readings.comparing import are_among
from krigeflow.region.reasons import Reason
from krigeflow.settings.run import Settings
from krigeflow.survey.api import Surveys
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import DAY

_RECENT = 31  # days before today; in a first load, such readings are news and not history
_WORST, _MOST_OFTEN = 5, 3  # sites that are named


@dataclass(frozen=True)
class News:
    reasons: tuple[Reason, ...]  # which need attention until the next arrival
    summaries: tuple[Reason, ...]  # which are told, and need none
    seen: Seen


def find_news(region: Region, surveys: Surveys, facts: Facts, is_arrival: bool = False) -> News:
    """`is_arrival`: the deliveries have changed since the `facts`. The caller holds the lock on `out`."""
    seen, checks = facts.seen or Seen(), list(_checks(surveys, region.resolved()))
    told = read_told(region.out, seen)
    checked, told = (() if told is None else seen.limits), told or {}
    found, summaries = [], []
    for variable, survey, limit in checks:
        rows, key = rows_past(survey, limit), _key(variable, limit)
        past, days = identities(survey, rows), _days(survey)[rows]
        if key in checked:
            is_new = ~are_among(past, told.get(key, past[:0]))
        else:
            if facts.seen is None:
                is_new = ~(days < time.time() / DAY - _RECENT)
            else:  # a new variable or a new limit
                in_new_file = np.array([(source.arrived or 0) > seen.arrived for source in survey.sources])
                is_new = in_new_file[survey.source_index[rows]] & ~(days <= (seen.newest.get(variable) or -np.inf))
            summaries += [_summary(key, survey, limit, rows[~is_new])] if not is_new.all() else []
        found += [(variable, survey, limit, rows[is_new])] if is_new.any() else []
        told[key] = still_told(told.get(key, past[:0]), past, survey)

    keys = [_key(variable, limit) for variable, _, limit in checks]
    last = max(source.arrived or 0 for survey in surveys.of.values() for source in survey.sources)
    has_arrival = is_arrival or last > seen.arrived
    seen = Seen(
        file=write_told(region.out, told),
        limits=tuple(dict.fromkeys([*checked, *keys])),
        arrived=max(last, seen.arrived),
        newest=seen.newest | {variable: _newest(survey) for variable, survey in surveys.of.items()},
        newest_before=seen.newest if has_arrival else seen.newest_before,
    )
    lasting = tuple(f"arrived: {key}: " for key in keys if not has_arrival)
    reasons = [_reason(*each) for each in sorted(found, key=lambda each: -len(each[-1]))]
    return News((*reasons, *(each for each in facts.findings if each.key.startswith(lasting))), tuple(summaries), seen)


def seen_before_the_upgrade(region: Region, earlier: Surveys, surveys: Surveys, facts: Facts) -> Seen:
    """For a region whose release kept no list of exceedances: those that it had count as told.

    Args:
        earlier: the surveys that it had, as far as they are still there unchanged. If they end before its newest
            reading did, all of the `surveys` up to that date count too.
    """
    until = None if facts.newest is None else facts.newest / DAY
    if until and until <= max((_newest(each) or until for each in earlier.of.values()), default=-np.inf):
        until = None
    settings, told = region.resolved(), dict[str, Told]()
    for variable, survey, limit in _checks(surveys, settings):
        rows = rows_past(survey, limit)
        past, is_old = identities(survey, rows), _days(survey)[rows] <= (-np.inf if until is None else until)
        if (own := earlier.of.get(variable)) is not None:
            is_old |= are_among(past, identities(own, rows_past(own, limit)))
        told[_key(variable, limit)] = past[is_old]
    newest = {name: until or (_newest(earlier.of[name]) if name in earlier.of else None) for name in surveys.of}
    return Seen(file=write_told(region.out, told), limits=tuple(told), newest=newest)


def _checks(surveys: Surveys, settings: Settings) -> Iterator[tuple[str, Survey, Limit]]:
    for variable, survey in surveys.of.items():
        for limit in limits_for(variable, surveys, settings):
            yield variable, survey, limit


def _key(variable: str, limit: Limit) -> str:
    return f"{variable}: {limit.column}"


def _reason(variable: str, survey: Survey, limit: Limit, rows: Ints) -> Reason:
    worst = sites_past(survey, limit, _marked(survey, rows))
    names = survey.site_names(worst[: 10 * MOST])
    return Reason(
        key=f"arrived: {_key(variable, limit)}: {time.time()}",
        text=f"{_counted(survey, limit, rows, 'new')}.",
        cleared="No new reading is past a limit.",
        subject=survey.name,
        count=len(rows),
        details=tuple(past_sentence(survey, limit, *each) for each in zip(names, worst[:_WORST], strict=False)),
        covers=tuple(limit_key(variable, limit, name) for name in (*names, None)),
    )


def _summary(key: str, survey: Survey, limit: Limit, rows: Ints) -> Reason:
    site, first = survey.site_numbers()
    counts = np.bincount(site[rows], minlength=len(first)) * (Activity.of(survey).states() != RETIRED)
    most = np.argsort(-counts, kind="stable")[: min(_MOST_OFTEN, np.count_nonzero(counts > 1))]
    often = ", ".join(f"{name} ({counts[at]:,})" for name, at in zip(survey.site_names(first[most]), most, strict=True))
    text = f"{_counted(survey, limit, rows, 'earlier')}{'; most often at ' * bool(often)}{often}."
    return Reason(key=f"earlier: {key}", text=text, cleared="", subject=survey.name, count=len(rows))


def _counted(survey: Survey, limit: Limit, rows: Ints, kind: str) -> str:
    sites, dates = len(np.unique(survey.site_numbers()[0][rows])), dates_of(survey)[rows].astype("datetime64[D]")
    first, last = spell_dates(np.array([np.fmin.reduce(dates), np.fmax.reduce(dates)]))
    when = "" if not first else f", on {last}" if first == last else f", from {first} to {last}"
    readings = f"1 {kind} reading is" if len(rows) == 1 else f"{len(rows):,} {kind} readings are"
    return f"{survey.name}: {readings} {spelled_limit(limit, survey)}, at {sites:,} site{'s' * (sites > 1)}{when}"


def _marked(survey: Survey, rows: Ints) -> Bools:
    return np.bincount(rows, minlength=len(survey.values)) > 0


def _days(survey: Survey) -> Floats:
    dates = dates_of(survey)
    return np.where(np.isnat(dates), np.nan, as_days(dates))


def _newest(survey: Survey) -> float | None:
    return None if np.isnan(newest := np.fmax.reduce(_days(survey))) else float(newest)
