"""The change between two dates. Both are kriged from the same readings, so a site that joins makes no change."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.posterior.posterior import Posterior
from krigeflow.quantile_table import share_above
from krigeflow.readings.places import Places

_COMMON, _COMMON_MASSES = np.polynomial.hermite_e.hermegauss(5)
_APART = np.linspace(-4.2, 4.2, 13)
_MASSES = np.outer(_COMMON_MASSES, np.exp(-(_APART**2) / 2))
_MASSES /= _MASSES.sum()


def predict_change(
    posterior: Posterior, targets: Places, shares: Floats | None = None, before: Places | None = None
) -> Floats:
    """Columns of the change, its standard deviation, and the probability of a rise.

    Args:
        before: the targets on the earlier date, if other points stood for some cells then.
    """

    def of_some(own: Posterior, rows: Ints, part: Floats) -> Floats:
        return _change(own, (before or targets).take(rows), targets.take(rows), part)

    return posterior.in_chunks(targets, shares, of_some)


def _change(posterior: Posterior, earlier_targets: Places, targets: Places, shares: Floats) -> Floats:
    """Each date keeps its own distribution, and the kriging errors' correlation joins the two."""
    assert posterior.change is not None
    before, after = (
        posterior.change[0].distribution(earlier_targets, shares),
        posterior.change[1].distribution(targets, shares),
    )
    common, apart = (each.ravel() for each in np.meshgrid(_COMMON, _APART, indexing="ij"))
    surface = posterior.change[1].model.surface
    correlation = surface.error_correlation(targets.coords, [each.at for each in posterior.change])[:, None]
    shared, own = np.sqrt((1 + correlation) / 2) * common, np.sqrt((1 - correlation) / 2) * apart
    earlier, later = shared - own, shared + own
    first, second = (each.reshape(-1, *_MASSES.shape) for each in (before.at_scores(earlier), after.at_scores(later)))
    changes = second - first
    centred = changes - np.einsum("tij,ij->t", changes, _MASSES)[:, None, None]
    std = np.sqrt(np.einsum("tij,ij->t", centred**2, _MASSES))
    # Where both dates are at a floor, as two dry days or two non-detects are, the value neither rose nor fell, and that
    # counts half.
    floor = posterior.choice.held_out.truth.usual_limit
    seen = np.maximum(second, floor) - np.maximum(first, floor)
    rise = (share_above(seen, _APART, 0) + 1 - share_above(-seen[:, :, ::-1], _APART, 0)) @ _MASSES.sum(axis=1) / 2
    return np.column_stack([after.mean - before.mean, std, np.where(np.isnan(std), np.nan, rise)])
