"""The kernels on every sum of parts, against a dense solve of the covariance that the manual states."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from krigeflow.covariance.factors.cycle import Cycle
from krigeflow.covariance.factors.decay import Decay
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Coregionalisation, Covariance, Part
from krigeflow.covariance.sample_arrays import SampleArrays, along
from krigeflow.kriging.many_variograms import FixedSystems
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.kriging.shared_system import krige_shared
from krigeflow.neighbours.fades import UNUSED
from krigeflow.readings.places import DEPTH, TIME, Places
from krigeflow.readings.samples import Samples

RNG = np.random.default_rng(0)
SITES = RNG.uniform(0, 100, (12, 2))
TARGETS = np.vstack([RNG.uniform(-20, 120, (8, 2)), SITES[:3], SITES[-1:]])
NOISE, LEVEL, SLOPES, OWN_SLOPES = 0.1, 5.0, (0.7, -0.4), (0.2, 0.9)


def samples_at(sites, visits):
    count = len(sites) * visits
    axes = {TIME: RNG.uniform(0, 1200, count), DEPTH: RNG.uniform(0, 30, count)}
    return Samples(
        **vars(Places.at(np.tile(sites, (visits, 1)))) | {"axes": axes},
        values=RNG.normal(size=count),
        counts=RNG.integers(1, 4, count).astype(float),
        scatter=np.zeros(count),
        noise=RNG.uniform(0.01, 0.3, count),
    )


SAMPLES, SECONDARY = samples_at(SITES[:9], 4), (samples_at(SITES[2:], 1), samples_at(SITES[5:], 2))
FIELD, SHORT = Structure("matern", 40, kappa=1.5, angle=90, ratio=0.5), Structure("exponential", 15)
YEARLY, DOWN = Cycle(TIME, 365, 0.8), Decay(DEPTH, 1.5, knee=2)
PARTS = {
    "position": (Part(2, FIELD), Part(0.3, Microscale())),
    "time": (
        Part(0.7, SHORT, (Decay(TIME, 500),)),
        Part(0.2, Microscale(), (Decay(TIME, 20),)),
        Part(0.4, None, (Decay(TIME, 90),)),
    ),
    "seasons": (Part(0.5, FIELD, (YEARLY,)), Part(0.1, Microscale(), (YEARLY,)), Part(0.6, None, (YEARLY,))),
    "depth": (Part(0.9, SHORT, (DOWN,)), Part(0.25, Microscale(), (DOWN, Decay(TIME, 300))), Part(1.1, None, (DOWN,))),
}


def stated(names, a, b):
    """The covariance of the fields, and that of the sites' own parts."""
    lag, u = a.coords[:, None] - b.coords, np.abs(a.axes[TIME][:, None] - b.axes[TIME])
    h, stretched = np.hypot(lag[..., 0], lag[..., 1]), np.hypot(lag[..., 0] / 40, lag[..., 1] / 20)
    field, short = (1 + stretched) * np.exp(-stretched), np.exp(-h / 15)
    cycle = np.exp(-2 * np.sin(np.pi * u / 365) ** 2 / 0.8)
    down = np.exp(-np.abs(np.log((2 + a.axes[DEPTH][:, None]) / (2 + b.axes[DEPTH]))) / 1.5)
    terms = {
        "position": (2 * field, 0.3 + 0 * h),
        "time": (0.7 * short * np.exp(-u / 500) + 0.4 * np.exp(-u / 90), 0.2 * np.exp(-u / 20)),
        "seasons": ((0.5 * field + 0.6) * cycle, 0.1 * cycle),
        "depth": ((0.9 * short + 1.1) * down, 0.25 * down * np.exp(-u / 300)),
    }
    fields, own = np.sum([terms[name] for name in names], axis=0)
    return fields, own * (h == 0)


class Case:
    """With secondary variables: A has the position's parts, B is 0.5 A and a rest, and the mapped one follows both."""

    def __init__(self, names, has_secondary):
        self.names, self.samples = names, replace(SAMPLES, secondary=SECONDARY * has_secondary)
        self.variables = [(2, SAMPLES), *enumerate(self.samples.secondary)]
        parts = tuple(part for name in names for part in PARTS[name])
        second = Covariance(parts, 0, Coregionalisation(Covariance(PARTS["position"], 0), (0.5,), (0.5,), LEVEL))
        self.covariance = Covariance(
            parts, NOISE, Coregionalisation(second, SLOPES, OWN_SLOPES, LEVEL) if has_secondary else None
        )
        self.arrays, self.packed = SampleArrays.of(self.samples, self.covariance), pack(self.covariance)
        self.values = np.concatenate([each.values for _, each in self.variables])
        noise = np.concatenate([each.noise + (number == 2) * NOISE / each.counts for number, each in self.variables])
        self.among = np.block([[self.between(*a, *b) for b in self.variables] for a in self.variables]) + np.diag(noise)

    def between(self, first, a, second, b):
        rests = [stated(["position"], a, b), stated(self.names, a, b), stated(self.names, a, b)]
        if not self.samples.secondary:
            return sum(rests[2])
        total = LEVEL * (first == second)
        for kind, (on_a, on_b) in enumerate([SLOPES, OWN_SLOPES]):
            loadings = np.array([[1, 0, 0], [0.5, 1, 0], [on_a + 0.5 * on_b, on_b, 1]])
            total += sum(loadings[first, n] * loadings[second, n] * rest[kind] for n, rest in enumerate(rests))
        return total

    def to_targets(self, targets):
        return np.vstack([self.between(*each, 2, targets) for each in self.variables])

    def weights(self, targets):
        """Ordinary kriging with a Lagrange multiplier: a row of weights on all readings for each target."""
        system = np.pad(self.among, (0, 1), constant_values=1)
        system[-1, -1] = 0
        return np.linalg.solve(system, np.vstack([self.to_targets(targets), np.ones(len(targets))]))[:-1].T

    def error_covariance(self, first, second):
        one, other = self.weights(first), self.weights(second)
        crossed = (one * self.to_targets(second).T + other * self.to_targets(first).T).sum(axis=1)
        return self.between(2, first, 2, second).diagonal() - crossed + (one @ self.among * other).sum(axis=1)

    def along(self, targets):
        return along(targets, self.covariance, len(self.samples.secondary))

    def lists(self, count):
        return np.tile(np.arange(len(self.values)), (count, 1))


def moving(case, targets):
    lists = case.lists(len(targets))
    return krige_moving(case.arrays, targets.coords, case.along(targets), lists, UNUSED, case.packed, POINT, UNUSED)


def in_one_patch(case, *targets):
    members, at = np.arange(len(TARGETS)), np.vstack([case.along(each)[:1] for each in targets])
    return krige_shared(case.arrays, TARGETS, at, members, np.array([0, len(members)]), case.lists(1), case.packed)


def among_other_covariances(case, targets):
    other, blank = pack(case.covariance.scaled(3)), np.zeros(len(targets))
    arrays = SampleArrays(targets.coords, case.along(targets), blank, blank, blank)
    systems = FixedSystems(case.arrays, arrays, case.lists(len(targets)), len(case.covariance.coordinates))
    return [each[1] for each in systems.krige([other, case.packed, other])]


def at(time, depth):
    return Places.at(TARGETS).placed({TIME: time, DEPTH: depth})


SUMS = [("position", *time, *depth) for time in ((), ("time",), ("time", "seasons")) for depth in ((), ("depth",))]
CASES = pytest.mark.parametrize(("names", "has_secondary"), list(product(SUMS, (False, True))), ids=str)


@CASES
@pytest.mark.parametrize("kernel", [moving, in_one_patch, among_other_covariances])
def test_a_slice_is_kriged_as_by_a_dense_solve(kernel, names, has_secondary):
    case = Case(names, has_secondary)
    for targets in (at(SAMPLES.axes[TIME][1], SAMPLES.axes[DEPTH][1]), at(60.0, 0.0), at(4000.0, 70.0)):
        mean, variance = kernel(case, targets)
        np.testing.assert_allclose(mean.ravel(), case.weights(targets) @ case.values, atol=1e-7)
        np.testing.assert_allclose(variance.ravel(), case.error_covariance(targets, targets) + NOISE, atol=1e-7)


@CASES
def test_the_errors_of_two_dates_covary_as_in_a_dense_solve(names, has_secondary):
    case, early, late = Case(names, has_secondary), at(333.0, 4.0), at(925.0, 4.0)
    means, (_, _, found) = in_one_patch(case, early, late)
    np.testing.assert_allclose(means, [case.weights(each) @ case.values for each in (early, late)], atol=1e-7)
    np.testing.assert_allclose(found, case.error_covariance(early, late), atol=1e-7)
