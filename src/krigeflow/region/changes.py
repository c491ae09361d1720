"""What has changed since the current run, in sentences."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from krigeflow.analysis.compliance.exceedances import rows_past
from krigeflow.analysis.compliance.limits import Limit, current_readings, sites_past, spelled_limit
from krigeflow.errors import listed
from krigeflow.planning.run_plan import limits_for
from krigeflow.region.ledger.entries import RunInputs
from krigeflow.region.ledger.index import Index
from krigeflow.region.readings.gathering import Gathered
from krigeflow.report.spelling import counted
from krigeflow.settings.run import Settings
from krigeflow.survey.record import Survey

_NAMED = 1000  # in one sentence, which a message shortens


def withdrawn_between(index: Index, first: int, last: int) -> list[str]:
    """The deliveries that went between two entries. One that was only renamed is not among them."""
    before, now = index.deliveries(first), index.deliveries(last)
    return [name for name, rank in before.items() if name not in now and rank not in now.values()]


def of_deliveries(index: Index, first: int, last: int) -> Iterator[str]:
    before, now = index.deliveries(first), index.deliveries(last)
    known = set(before.values())
    names = {
        "Added": [name for name, rank in now.items() if name not in before and rank not in known],
        "Changed": [name for name, rank in now.items() if before.get(name, rank) != rank],
        "Renamed or copied": [name for name, rank in now.items() if name not in before and rank in known],
        "Withdrawn": withdrawn_between(index, first, last),
    }
    return (f"{what}: {listed(own, _NAMED)}." for what, own in names.items() if own)


def of_settings(before: RunInputs, now: RunInputs) -> Iterator[str]:
    if before.settings is None or now.settings is None:
        return
    old, new = (_flat(each.rule.model_dump() | (each.settings or {})) for each in (before, now))
    keys = [key for key in new | old if old.get(key) != new.get(key) and not key.startswith(("store", "execution."))]
    if differences := [f"{key} from {_spelled(old.get(key))} to {_spelled(new.get(key))}" for key in keys]:
        yield f"Settings: {listed(differences, _NAMED)}."
    if edited := [path for path, files in now.side_files.items() if before.side_files.get(path, files) != files]:
        yield f"Edited: {listed([PurePath(path).name for path in edited])}."


def of_readings(before: Gathered, now: Gathered, settings: Settings, with_good_news: bool) -> Iterator[str]:
    """Both are held against today's limits."""
    for variable, survey in now.surveys.of.items():
        earlier = before.surveys.of.get(variable)
        if (
            count := len(now.replaced[variable].values) - (len(before.replaced[variable].values) if earlier else 0)
        ) > 0:
            yield f"Corrected or rejected by a later file: {count:,} of the readings of {survey.name}."
        for limit in limits_for(variable, now.surveys, settings):
            was, is_now = (_sites_past(each, limit) if each else {} for each in (earlier, survey))
            past, faulty = spelled_limit(limit, survey), {*now.left_out, *(lost.file for lost in survey.lost)}
            gone = [site for site in was if site not in is_now]
            is_telling = with_good_news and variable not in now.undated
            ceased = [site for site in gone if is_telling and was[site] not in faulty]
            if earlier and (was or is_now) and is_telling and ceased == gone:
                then = "as" if len(was) == len(is_now) else f"against {len(was):,}"
                yield f"{survey.name} is {past} at {counted(len(is_now), 'site')}, {then} in the last run."
            ever = set(earlier.site_names(rows_past(earlier, limit))) if earlier else set()
            sites = {
                f"began to be {past}": [site for site in is_now if site not in was and site not in ever],
                f"is back {past}": [site for site in is_now if site not in was and site in ever],
                f"ceased to be {past}": ceased,
            }
            yield from (f"{survey.name} {what} at {listed(own, _NAMED)}." for what, own in sites.items() if own)


def _sites_past(survey: Survey, limit: Limit) -> dict[str, str]:
    """The file of each one's reading."""
    rows = sites_past(survey, limit, current_readings(survey))
    return dict(
        zip(survey.site_names(rows), (survey.sources[at].path for at in survey.source_index[rows]), strict=True)
    )


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def _spelled(value: object) -> str:
    if isinstance(value, list):
        return " and ".join(map(_spelled, value)) or "none"
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else PurePath(str(value)).name
