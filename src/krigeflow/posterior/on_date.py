"""A model on one date, and what to warn of when that date lies far from the readings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from krigeflow.errors import InputError
from krigeflow.model.model import Model
from krigeflow.neighbours.visits import Slice
from krigeflow.posterior.posterior import Posterior
from krigeflow.readings.places import TIME
from krigeflow.readings.rounds import ROUNDS_TO_LEARN, Rounds, spell_day

_FAR = 3  # intervals between visits, after the last reading
_FAR_FROM_ONE_ROUND = 30  # days


def on_date(posterior: Posterior, until: float | None = None, since: float | None = None) -> Posterior:
    """The model that maps a time, the newest by default, and any change since an earlier one. Nothing is refitted."""
    rounds = posterior.rounds
    if rounds is None:
        raise InputError("The model was fitted without dates, so it cannot map one; give dates to fit.")
    until = float(rounds.ends[-1]) if until is None else until
    check_period(rounds, until, since)
    if posterior.without_rasters and {until, since} & set(posterior.unrastered):
        return on_date(posterior.without_rasters, until, since)
    classes = tuple(on_date(each, until) for each in posterior.classes)
    at_sites = posterior.at_sites and _on_date(posterior.at_sites, rounds, until, since, on_sites=True)
    return replace(_on_date(posterior, rounds, until, since, on_sites=False), at_sites=at_sites, classes=classes)


def _on_date(posterior: Posterior, rounds: Rounds, until: float, since: float | None, on_sites: bool) -> Posterior:
    first = int(posterior.model.samples.round.min())

    def dated(time: float, model: Model) -> Posterior:
        number, day = rounds.locate(time)
        at = posterior.at | {TIME: day}
        return replace(posterior, model=model, at_sites=None, time=time, round=max(number, first), at=at)

    number, day = rounds.locate(until)
    when = Slice(max(number, first), on_sites, horizon=posterior.horizon or 0, time=day)
    later = dated(until, posterior.model.on(when))
    if since is None:
        return later
    surface = replace(later.model.surface, when=replace(when, since=max(rounds.locate(since)[0], first)))
    both = replace(later.model, surface=surface)
    return replace(later, change=(dated(since, both), dated(until, both)))


def in_hindsight(posterior: Posterior, time: float) -> Posterior:
    """On a date, from the readings on both sides of it."""
    rounds = posterior.rounds
    if rounds is None or len(rounds) == 1 or time >= rounds.ends[-1]:
        return on_date(posterior, time)
    dates = on_date(replace(posterior, at_sites=None), since=time).change
    assert dates is not None
    return dates[0]


def check_period(rounds: Rounds, until: float, since: float | None) -> None:
    if since is not None and len(rounds) == 1:
        raise InputError("All readings are from one round, so they show no change; add an earlier or a later round.")
    if since is not None and since >= until:
        raise InputError(
            f"A change from {spell_day(since)} to {spell_day(until)} runs backwards; give an earlier start."
        )


def date_warnings(rounds: Rounds, until: float, since: float | None = None) -> Iterator[str]:
    """Of the latest date that is asked for, and of the earliest."""
    first, last, earliest = float(rounds.starts[0]), float(rounds.ends[-1]), until if since is None else since
    if earliest < np.floor(first):
        yield (
            f"{spell_day(earliest)} is before the first reading, of {spell_day(first)}, so the first round stands "
            "for it."
        )
    for time in dict.fromkeys([until, earliest]):
        before = float(rounds.ends[rounds.locate(time)[0]])
        if time > before + (_FAR * rounds.interval or max(last - first, _FAR_FROM_ONE_ROUND)):
            yield (
                f"{spell_day(time)} is {time - before:,.0f} days after the last reading before it, of "
                f"{spell_day(before)}; no reading shows what happened in between."
            )


def time_warnings(posterior: Posterior) -> Iterator[str]:
    if posterior.rounds is not None and len(posterior.rounds) < ROUNDS_TO_LEARN:
        yield (
            f"With {len(posterior.rounds)} of the {ROUNDS_TO_LEARN} rounds that it needs, there are too few dates to "
            "learn how fast readings age, so the map falls back to each site's newest reading."
        )
