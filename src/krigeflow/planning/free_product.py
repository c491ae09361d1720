"""A well that holds free product is not sampled. The product says that the dissolved value there is high."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from krigeflow.survey.record import Survey
from krigeflow.survey.table import Labels

_HIGH = 0.75  # the quantile of the detections that such a well is taken to lie above
_SAME_VISIT = np.timedelta64(7, "D")


def with_free_product(survey: Survey) -> Survey:
    """With a reading above a bound for each visit that found product and took no sample."""
    found, detections = survey.product_found, survey.values[~survey.censored]
    if (
        found is None
        or not len(detections)
        or survey.depths is not None
        or (found.dates is None) != (survey.dates is None)
    ):
        return survey
    dates = [np.zeros(len(s.values), "datetime64[s]") if s.dates is None else s.dates for s in (survey, found)]
    sampled, gauged = (pd.DataFrame({"site": s.sites, "date": d}) for s, d in zip((survey, found), dates, strict=True))
    pairs = gauged.reset_index().merge(sampled, on="site")
    is_sampled = gauged.index.isin(pairs["index"][(pairs.date_x - pairs.date_y).abs() <= _SAME_VISIT])
    in_period = gauged.date.between(sampled.date.min() - _SAME_VISIT, sampled.date.max() + _SAME_VISIT).to_numpy()
    if not len((found := found.take(in_period & ~is_sampled)).values):
        return survey
    count, bound = len(found.values), float(f"{np.quantile(detections, _HIGH):.2g}")
    sources = tuple(dict.fromkeys((*survey.sources, *found.sources)))
    added: dict[str, Any] = {
        "values": bound,
        "limits": bound,
        "above": True,
        "covariates": np.nan,
        "serials": -1 - np.arange(count),
    }
    added |= {"source_index": np.array([*map(sources.index, found.sources)])[found.source_index]}
    added |= {"product": found.values, "coords": found.coords, "dates": found.dates, "lines": found.lines}
    columns: dict[str, Any] = {
        name: np.concatenate([own, np.broadcast_to(added.get(name, 0), (count, *own.shape[1:]))])
        for name, own in (vars(survey) | {"product": np.zeros(len(survey.values))}).items()
        if isinstance(own, np.ndarray)
    }
    return replace(
        survey, **columns, site_labels=Labels.joined([survey.site_labels, found.site_labels]), sources=sources
    )
