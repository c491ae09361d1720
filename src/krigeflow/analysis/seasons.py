"""The usual season: when it peaks, and how much of a change between two dates it makes."""

from collections.abc import Iterator

import numpy as np

from krigeflow.model.model import Model
from krigeflow.posterior.posterior import Posterior
from krigeflow.preprocess.seasons import RegionalLevels, spans_two_years
from krigeflow.readings.rounds import YEAR, as_date, spell_day

_SAME_SEASON = 45  # days


def _levels(member: Model) -> RegionalLevels:
    return RegionalLevels.of(member.samples, member.samples.values, member.samples.site)


def peak(member: Model) -> str:
    """The day of the year on which the region's cycle is highest, as MM-DD."""
    days = np.arange(365.0)
    return str(as_date(float(_levels(member).cycle(days).argmax())))[5:10]


def season_warnings(model: Posterior, since: float) -> Iterator[str]:
    """Of a change from `since` to the model's date, unless a long record has shown no cycle."""
    rounds, until, member = model.rounds, model.time, model.model
    if rounds is None or until is None or YEAR / 2 - abs((until - since) % YEAR - YEAR / 2) <= _SAME_SEASON:
        return
    dates = f"{spell_day(since)} and {spell_day(until)} lie in different seasons"
    if rounds.seasonal:
        levels, times = _levels(member), np.array([since, until])
        cycle, seen = levels.cycle(times), np.interp(times, levels.times, levels.levels)
        sites = member.surface.visits.site_coords
        usual = np.median(member.surface.residuals.values) + np.median(member.trend(sites))
        season, total = (np.diff(member.transform.back(usual + each - each.mean())).item() for each in (cycle, seen))
        yield (
            f"{dates}. At a typical site the usual season alone makes a change of {season:+.3g} between them, and the "
            f"readings changed by {total:+.3g}. To leave the season out, compare with the same month of another year."
        )
    elif (is_short := not spans_two_years(rounds)) or not _levels(member).can_show_a_cycle():
        record = "of under two years" if is_short else "with so few rounds in each season"
        yield (
            f"{dates}, and a record {record} cannot tell how much of the change is the usual season. To leave the "
            "season out, compare with the same month of another year."
        )
