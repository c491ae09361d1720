"""The error of the cells that were mapped, which may lie farther from the samples than any held-out site did.

What their mean variance has above the held-out sites' is added to the squared error; if it is lower, that falls in
proportion. With dates or depths, the cells near the samples stand for the held-out sites, so that a wet day's larger
errors do not count as a worse map.
"""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Bools, Floats, subsample
from krigeflow.outliers.suspects import Suspects
from krigeflow.posterior.posterior import Posterior
from krigeflow.quantile_table import table_mean, table_std
from krigeflow.raster.area import MapArea
from krigeflow.raster.covariates.covariate import Covariate
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.readings.places import Places
from krigeflow.selection.held_out import HeldOut
from krigeflow.selection.scores import Scores

_CELLS = 2000
_EMPTIEST = 3  # places
_NOTABLE = 1.2  # times the error near the samples


@dataclass(frozen=True, eq=False)
class WholeMap:
    """The scores of validation, carried over to the mapped cells."""

    scores: Scores
    ordinary: Scores  # without suspects and dropped outliers
    suited: Scores  # those, on the scale that suits the readings
    logs: Scores | None  # of all readings, if they span decades
    widening: float  # the suited error over that near the samples
    by_gaps: float  # the same on the model's own scale, where high values add no error
    extrapolated: float  # the share of the cells
    emptiest: Floats  # places where new samples would shorten the gaps most

    @property
    def is_worse(self) -> bool:
        """Notably, than near the samples."""
        return self.widening > _NOTABLE


def assess_map(posterior: Posterior, area: MapArea, covariates: tuple[Covariate, ...] = ()) -> WholeMap:
    return assess_cells(posterior, with_covariates(area.some_centres(_CELLS), area.crs, covariates))


def assess_cells(posterior: Posterior, cells: Places) -> WholeMap:
    """The cells stand for the map. With none, the scores are those near the samples."""
    plain = replace(posterior, outliers=replace(posterior.outliers, suspects=Suspects()))
    table = plain.predict(cells, lambda found: found.table, plain.assign(cells.coords))
    cells, table = cells.take(mapped := np.isfinite(table[:, 0])), table[mapped]
    held_out, gaps = posterior.choice.held_out, posterior.model.gaps(cells.coords)
    # A wet day's map has larger errors than the usual day's, and more to explain. Its cells near the samples tell that.
    like_validation = (gaps <= posterior.far.near) & bool(posterior.model.samples.axes)
    scores, ordinary = _carried_over(held_out, table, like_validation)
    logs, suited = None, ordinary
    if held_out.logarithms:
        logs, suited = _carried_over(held_out.suited(), held_out.logarithms(table), like_validation)
    near = held_out.suited().scores(only_ordinary=True).rmse
    extrapolated = float(np.mean(posterior.extrapolation(cells) > 0)) if len(cells) else 0.0
    forward = posterior.model.transform.forward
    usual = _unexplained(forward(table[like_validation] if like_validation.any() else held_out.table))
    by_gaps = (_unexplained(forward(table)) / usual) ** 0.5 if usual and len(cells) else 1.0
    widening, emptiest = suited.rmse / (near or 1), _emptiest(cells.coords, gaps)
    if posterior.classes:
        scores = ordinary = suited = _of_classes(posterior, cells)
        widening = scores.rmse / (posterior.scores.rmse or 1)
    return WholeMap(scores, ordinary, suited, logs, widening, by_gaps, extrapolated, emptiest)


def _of_classes(posterior: Posterior, cells: Places) -> Scores:
    """The Brier score grows by what the cells' chances lead one to expect, beside the held-out sites'."""
    near, skill = posterior.scores, posterior.class_skill
    if not len(cells) or skill is None or skill.chances is None:
        return near
    sure, at_sites = ((each**2).sum(axis=1).mean() for each in (posterior.chances(cells), skill.chances))
    ratio = float((1 - sure) / (1 - at_sites))
    return replace(
        near, rmse=near.rmse * ratio**0.5, **{name: getattr(near, name) * ratio for name in ("mae", "crps", "nmse")}
    )


def _carried_over(held_out: HeldOut, table: Floats, like_validation: Bools) -> tuple[Scores, Scores]:
    """With the outliers and without. What the cells' mean variance has above the held-out sites' is added to the
    squared error. If it is lower, the squared error falls in proportion. The NMSE allows for cells that also have more
    to explain, as where a skewed variable is high."""
    every, ordinary = held_out.scores(), held_out.scores(only_ordinary=True)
    validated = held_out.table[held_out.ordinary | ~held_out.ordinary.any()]
    usual = table[like_validation] if like_validation.any() else validated

    def unexplained(some: Floats) -> float:
        return _unexplained(some) + held_out.truth.sampling_variance(some)

    if not (len(table) and unexplained(usual)):
        return every, ordinary
    ratio = unexplained(table) / unexplained(usual)
    added = (ratio - 1) * (unexplained(validated) if ratio > 1 else ordinary.rmse**2)
    cells, sites = (unexplained(each) + table_mean(each).var() for each in (table, usual))

    def widened(near: Scores) -> Scores:
        factor = float(np.sqrt(max(1 + added / near.rmse**2, 0))) if near.rmse else 1.0
        errors = {name: getattr(near, name) * factor for name in ("rmse", "mae", "crps")}
        return replace(near, **errors, nmse=near.nmse * max(factor**2 / max(cells / sites, 1), 1))

    return widened(every), widened(ordinary)


def _unexplained(table: Floats) -> float:
    return float(np.mean(table_std(table) ** 2))


def _emptiest(cells: Floats, gaps: Floats) -> Floats:
    """Each is the place that would bring the most cells nearer to a site."""
    tried, found = cells[subsample(len(cells), _CELLS // 10)], []
    distances = np.hypot(*(cells[:, None] - tried).transpose(2, 0, 1))
    for _ in range(min(_EMPTIEST, len(tried))):
        found.append(best := int(np.minimum(gaps[:, None], distances).sum(axis=0).argmin()))
        gaps = np.minimum(gaps, distances[:, best])
    return tried[found]
