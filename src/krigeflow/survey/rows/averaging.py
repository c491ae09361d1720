"""The warning that a map is a mean over time."""

import pandas as pd

from krigeflow.survey.record import Survey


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
