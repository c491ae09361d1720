"""A survey in a notebook."""

import numpy as np

from krigeflow.notebook.cards import card
from krigeflow.notebook.pictures import sketch
from krigeflow.report.summary import summarise_axes, summarise_survey
from krigeflow.survey.record import Survey


def survey_card(survey: Survey) -> str:
    found = survey.summary()
    columns = found["columns"]
    lines = summarise_survey(found | {"columns": columns[:1]}, ())
    lines[1:1] = [("", f"and {len(columns) - 1:,} more")] * (len(columns) > 1)
    lines += [
        (action.title(), f"{n:,}, {why}") for action in ("dropped", "changed") for why, n in found[action].items()
    ]
    title = "The newest readings" if survey.period else "The readings"
    if survey.depths is not None:
        title += " at the top"
    picture = sketch(at_the_top(survey), title)
    return card(f"Survey of {survey.name}", lines + summarise_axes(found), {title: picture}, survey.warnings)


def at_the_top(survey: Survey) -> Survey:
    """Each site's shallowest readings."""
    if survey.depths is None:
        return survey
    site, first = survey.site_numbers()
    np.minimum.at(top := np.full(len(first), np.inf), site, survey.depths)
    return survey.without(survey.depths > top[site], "deeper")
