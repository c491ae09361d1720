"""A map with no date is a mean over time: what to say of that, and when it must not be held against a limit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.limits import NO, YES, Limit, newest_readings, spelled_limit
from krigeflow.errors import InputError
from krigeflow.survey.record import Survey
from krigeflow.survey.text.names import find_name

_MANY, _FEWEST = 0.2, 3  # of the sites that were read again; and as a count


def noting_means_over_time(survey: Survey) -> Survey:
    if survey.dates is None or survey.period is None:
        return survey
    place = pd.factorize(survey.coords[:, 0] + 1j * survey.coords[:, 1])[0]
    dates = pd.Series(survey.dates).groupby(place if survey.depths is None else [place, survey.depths])
    if not (count := int((dates.max() > dates.min()).groupby(level=0).any().sum())):
        return survey
    return survey.warning(
        f"At {count:,} sites, readings from {' to '.join(survey.period)} were averaged, so the map is a mean over that "
        "period; for the state on one date give --at DATE or --at latest, and for a shorter period "
        f"--where '{survey.columns_read[0].date or 'date'}=FIRST..LAST'."
    )


def check_means(survey: Survey, limits: tuple[Limit, ...], pooled: Sequence[str]) -> None:
    """Refuses a mean over time that lies on the other side of a limit than the newest reading, at many sites."""
    column = survey.columns_read[0].date or "date"
    if not limits or survey.dates is None or survey.period is None or any(find_name(each, [column]) for each in pooled):
        return
    screen = pd.factorize(survey.site_numbers()[0] + 1j * survey.depth_numbers())[0]
    newest, means = newest_readings(survey), pd.Series(survey.values).groupby(screen).transform("mean").to_numpy()
    revisited = np.intersect1d(screen[newest], screen[~newest])
    for limit in limits:
        now = pd.Series(limit.passed(survey)[newest]).groupby(screen[newest]).max()[revisited]
        of_means = limit.passed(replace(survey, values=means, limits=np.full(len(means), np.nan)))
        overall = pd.Series(of_means).groupby(screen).max()[revisited]
        count = int((now.isin((NO, YES)) & (now != overall)).sum())
        if count >= max(_MANY * len(revisited), _FEWEST):
            mean = "--statistic mean" if survey.depths is None and not survey.secondary else f"--pool '{column}'"
            raise InputError(
                f"At {count:,} of {len(revisited):,} sites, the mean from {' to '.join(survey.period)} and the newest "
                f"reading disagree on whether {survey.name} is {spelled_limit(limit, survey)}; map the newest state "
                f"with --at latest, or the period's mean with {mean}."
            )
