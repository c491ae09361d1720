"""The sites that joined or left the network between the two dates of a change."""

from typing import Any

import numpy as np

from krigeflow.readings.rounds import as_date
from krigeflow.survey.record import Survey

_NAMED = 1000  # sites of each kind; a dense survey may have new positions in every round


def describe_turnover(readings: Survey, earlier_end: float) -> dict[str, Any]:
    """For `run.json`. The `readings` run up to the map's date, and the earlier date's round ends at `earlier_end`."""
    assert readings.dates is not None
    (site, first), end = readings.site_numbers(), as_date(earlier_end)
    before, after = (np.bincount(site, rows) > 0 for rows in (readings.dates <= end, readings.dates > end))
    # With no round between the dates, no site has missed one.
    kinds = {"joined": after & ~before, "left": before & ~after & after.any()}
    return {
        kind: {"count": int(sites.sum()), "sites": readings.site_names(first[sites][:_NAMED])}
        for kind, sites in kinds.items()
    }
