"""The kernels in space and time, against a dense solve of the covariance that the manual states."""

import numpy as np
import pytest

from krigeflow.covariance.factors.fade import Fade
from krigeflow.covariance.factors.own import Own
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.kriging.many_variograms import FixedSystems
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.kriging.shared_system import krige_shared
from krigeflow.neighbours.fades import UNUSED
from krigeflow.readings.intervals import Intervals
from krigeflow.readings.places import TIME, Places
from krigeflow.readings.samples import Samples

RNG = np.random.default_rng(0)
SITES = RNG.uniform(0, 100, (9, 2))
COORDS, TIMES = np.tile(SITES, (4, 1)), np.repeat([0.0, 30, 45, 120], 9) + RNG.uniform(0, 3, 36)
VALUES, COUNTS = RNG.normal(size=36), RNG.integers(1, 4, 36).astype(float)
TARGETS = np.vstack([RNG.uniform(-20, 120, (8, 2)), SITES[:3]])
NOISE, OWN_NOISE = 0.1, RNG.uniform(0, 0.3, 36)


def covariance(a, a_times, b, b_times):
    lag, u = a[:, None] - b, np.abs(a_times[:, None] - b_times)
    h, stretched = np.hypot(lag[..., 0], lag[..., 1]), np.hypot(lag[..., 0] / 40, lag[..., 1] / 20)
    fields = 2 * (1 + stretched) * np.exp(-stretched) + 0.7 * np.exp(-h / 15) * np.exp(-u / 50)
    return fields + (h == 0) * (0.3 + 0.2 * np.exp(-u / 20)) + 0.4 * np.exp(-u / 90)


def dense_weights(known, time):
    """Ordinary kriging with a Lagrange multiplier: a row of weights on all readings for each target."""
    system = np.ones((len(known) + 1,) * 2)
    system[:-1, :-1], system[-1, -1] = AMONG[np.ix_(known, known)], 0
    right = np.vstack([to_targets(time)[known], np.ones(len(TARGETS))])
    weights = np.zeros((len(TARGETS), len(COORDS)))
    weights[:, known] = np.linalg.solve(system, right)[:-1].T
    return weights


def to_targets(time):
    return covariance(COORDS, TIMES, TARGETS, np.full(len(TARGETS), time))


def dense_error_covariance(first, first_time, second, second_time):
    between = covariance(TARGETS[:1], np.array([first_time]), TARGETS[:1], np.array([second_time])).item()
    crossed = first * to_targets(second_time).T + second * to_targets(first_time).T
    return between - crossed.sum(axis=1) + (first @ AMONG * second).sum(axis=1)


AMONG = covariance(COORDS, TIMES, COORDS, TIMES) + np.diag(NOISE / COUNTS + OWN_NOISE)
PARTS = (
    Part(2, Structure("matern", 40, kappa=1.5, angle=90, ratio=0.5)),
    Part(0.3, Own()),
    Part(0.7, Structure("exponential", 15), (Fade(TIME, 50),)),
    Part(0.2, Own(), (Fade(TIME, 20),)),
    Part(0.4, None, (Fade(TIME, 90),)),
)
PACKED, ALL = pack(Covariance(PARTS, NOISE)), np.arange(36)
SAMPLES = Samples(
    **vars(Places.at(COORDS)) | {"axes": {TIME: TIMES}},
    **vars(Intervals.of(VALUES)),
    counts=COUNTS,
    scatter=0 * COUNTS,
    noise=OWN_NOISE,
)


def moving(targets):
    lists = np.tile(ALL, (len(targets), 1))
    return krige_moving(SAMPLES.arrays, targets.coords, targets.along, lists, UNUSED, PACKED, POINT, UNUSED)


def in_one_patch(times):
    members, at = np.arange(len(TARGETS)), np.array(times)[:, None]
    return krige_shared(SAMPLES.arrays, TARGETS, at, members, np.array([0, len(members)]), ALL[None], PACKED)


def among_other_covariances(targets):
    other = pack(Covariance(PARTS[2:4], 1.0))
    found = FixedSystems(SAMPLES, targets, np.tile(ALL, (len(targets), 1))).krige([other, PACKED, other])
    return [each[1] for each in found]


@pytest.mark.parametrize("time", [TIMES[28], 60.0, 400.0])
@pytest.mark.parametrize("kernel", [moving, lambda t: in_one_patch(t.axes[TIME][:1]), among_other_covariances])
def test_a_date_is_kriged_as_by_a_dense_solve(kernel, time):
    weights, (mean, variance) = dense_weights(ALL, time), kernel(Places.at(TARGETS).placed({TIME: time}))
    np.testing.assert_allclose(mean.ravel(), weights @ VALUES, atol=1e-7)
    expected = dense_error_covariance(weights, time, weights, time) + NOISE
    np.testing.assert_allclose(variance.ravel(), expected, atol=1e-7)


def test_the_errors_of_two_dates_covary_as_in_a_dense_solve():
    means, (_, _, found) = in_one_patch([33.0, 125.0])
    early, late = dense_weights(ALL, 33.0), dense_weights(ALL, 125.0)
    np.testing.assert_allclose(means, [early @ VALUES, late @ VALUES], atol=1e-7)
    np.testing.assert_allclose(found, dense_error_covariance(early, 33.0, late, 125.0), atol=1e-7)
