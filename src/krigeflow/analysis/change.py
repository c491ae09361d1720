"""The change between two dates. Both are kriged from the same readings, so a site that joins makes no change."""

import numpy as np
from scipy.special import ndtr

from krigeflow.arrays import Floats, Ints
from krigeflow.readings.places import Places
from krigeflow.selection.ensemble import Model, Shares

_COMMON, _COMMON_MASSES = np.polynomial.hermite_e.hermegauss(5)
_APART = np.linspace(-4.2, 4.2, 13)
_MASSES = np.outer(_COMMON_MASSES, np.exp(-(_APART**2) / 2))
_MASSES /= _MASSES.sum()


def paired_scores(correlation: Floats, common: Floats, apart: Floats) -> tuple[Floats, Floats]:
    """The normal scores of the earlier and the later error, from two independent ones."""
    shared, own = np.sqrt((1 + correlation[:, None]) / 2) * common, np.sqrt((1 - correlation[:, None]) / 2) * apart
    return shared - own, shared + own


def error_correlation(model: Model, targets: Floats) -> Floats:
    """Between the two dates' errors. It is costly and much the same in each recipe, so the heaviest stands for all."""
    assert model.change is not None
    return model.change[1].members[0].surface.error_correlation(targets, [each.at for each in model.change])


def predict_change(model: Model, targets: Places, shares: Shares | None = None, before: Places | None = None) -> Floats:
    """Columns of the change, its standard deviation, and the probability of a rise.

    Args:
        before: the targets on the earlier date, if other points stood for some cells then.
    """

    def of_some(own: Model, rows: Ints, own_shares: Shares) -> Floats:
        return _change(own, (before or targets).take(rows), targets.take(rows), own_shares)

    return model.in_chunks(targets.coords, shares, of_some)


def _change(model: Model, earlier_targets: Places, targets: Places, shares: Shares) -> Floats:
    """Each date keeps its own distribution, and the kriging errors' correlation joins the two."""
    assert model.change is not None
    before, after = model.change[0].distribution(earlier_targets, shares), model.change[1].distribution(targets, shares)
    common, apart = (each.ravel() for each in np.meshgrid(_COMMON, _APART, indexing="ij"))
    earlier, later = paired_scores(error_correlation(model, targets.coords), common, apart)
    first, second = (each.reshape(-1, *_MASSES.shape) for each in (before.at_scores(earlier), after.at_scores(later)))
    changes = second - first
    centred = changes - np.einsum("tij,ij->t", changes, _MASSES)[:, None, None]
    std = np.sqrt(np.einsum("tij,ij->t", centred**2, _MASSES))
    # Where both dates are at a floor, as two dry days or two non-detects are, the value neither rose nor fell, and that
    # counts half.
    floor = model.choice.held_out.truth.usual_limit
    seen = np.maximum(second, floor) - np.maximum(first, floor)
    rise = (_share_above_zero(seen) + 1 - _share_above_zero(-seen[:, :, ::-1])) / 2
    return np.column_stack([after.mean - before.mean, std, np.where(np.isnan(std), np.nan, rise)])


def _share_above_zero(changes: Floats) -> Floats:
    """The changes rise along the last axis."""
    reached = (changes <= 0).sum(axis=2)
    upper = reached.clip(1, len(_APART) - 1)
    low, high = (np.take_along_axis(changes, at[:, :, None], axis=2)[:, :, 0] for at in (upper - 1, upper))
    with np.errstate(divide="ignore", invalid="ignore"):
        score = _APART[upper - 1] + (_APART[1] - _APART[0]) * np.nan_to_num(low / (low - high)).clip(0, 1)
    return np.asarray(np.select([reached == 0, reached == len(_APART)], [1.0, 0.0], ndtr(-score)) @ _MASSES.sum(axis=1))
