import numpy as np
import pytest
from fields import gaussian_field, rmse, scattered, spherical, turn_between, waves
from scipy.spatial.distance import cdist

from krigeflow import AutoKriging, experimental_variogram
from krigeflow.model.local.settings import LocalSettings
from krigeflow.model.local.statistics import local_statistics
from krigeflow.readings.record import Readings

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
SAMPLES = Readings.plain(scattered(150), waves(scattered(150))).merged()
ANCHORS = np.array([[20.0, 30], [70, 60]])
EAST = {"lags": {"boundaries": [0, 10, 25], "azimuths": 90, "tolerance": 30}}


def test_a_power_of_zero_is_the_classic_estimator():
    found = local_statistics(SAMPLES, ANCHORS, LocalSettings.parse({"power": 0, "fit": EAST}))
    classic = experimental_variogram(SAMPLES.coords, SAMPLES.values, **EAST["lags"])
    np.testing.assert_allclose(found.variogram, [classic.semivariance] * 2)
    np.testing.assert_allclose(found.pairs, [classic.pairs] * 2)
    np.testing.assert_allclose([found.mean[0], found.variance[1]], [SAMPLES.values.mean(), SAMPLES.values.var()])


@pytest.mark.parametrize("weighting", ["ends", "midpoint"])
def test_the_measures_are_their_definitions(weighting):
    settings = LocalSettings.parse({"weighting": weighting, "power": 1.5, "offset": 4, "fit": EAST})
    found, (coords, values) = local_statistics(SAMPLES, ANCHORS, settings), (SAMPLES.coords, SAMPLES.values)
    distance = cdist(coords, coords)
    eastward = coords[:, 0] - coords[:, 0, None] >= np.cos(np.radians(30)) * distance
    tail, head = np.nonzero(eastward & (distance > 10) & (distance <= 25))

    def remoteness(points):
        return (np.hypot(*(points - ANCHORS[1]).T) + 4) ** 1.5

    ends, midpoint = remoteness(coords[tail]) + remoteness(coords[head]), remoteness((coords[tail] + coords[head]) / 2)
    weights = 1 / (ends if weighting == "ends" else midpoint)
    covariance = np.cov(values[tail], values[head], aweights=weights, ddof=0)
    assert found.variogram[1, 1] == pytest.approx(np.average((values[tail] - values[head]) ** 2, weights=weights) / 2)
    assert found.covariance[1, 1] == pytest.approx(covariance[0, 1])
    assert found.correlogram[1, 1] == pytest.approx(covariance[0, 1] / np.sqrt(covariance.diagonal().prod()))
    assert found.mean[1] == pytest.approx(np.average(values, weights=1 / remoteness(coords)))


@pytest.fixture(scope="module")
def two_zones():
    """Machuca-Mory and Deutsch's first example: the major axis runs north in the west, and east in the east."""
    coords = np.random.default_rng(0).uniform(0, [160, 80], (3600, 2))
    values, east = np.empty(3600), coords[:, 0] > 80
    for zone, angle in ((~east, 0), (east, 90)):
        values[zone] = gaussian_field(coords[zone], 20, angle, 0.25, 0.11, spherical, seed=angle)
    return coords[:3000], values[:3000], coords[3000:], values[3000:]


@pytest.mark.parametrize("measure", ["correlogram", "likelihood"])
def test_two_zones_get_their_own_azimuths_and_a_better_map(two_zones, measure):
    coords, values, targets, truth = two_zones
    settings = {"validation": {"folds": 2, "sites": 100}, "local": {"anchors": 50, "measure": measure}}
    local = AutoKriging("local", settings=settings).fit(coords, values)
    whole = AutoKriging("local", settings=settings | {"local_models": False}).fit(coords, values)
    field = local.model_.model.surface.field
    x, azimuth = field.anchors[:, 0], field.layers(field.parameters)["azimuth"]
    assert np.mean(turn_between(azimuth, 90 * (x > 80))[np.abs(x - 80) > 20] < 15) >= 0.8
    assert rmse(local.predict(targets), truth) < 0.97 * rmse(whole.predict(targets), truth)
    across = local.predict(np.column_stack([np.linspace(70, 90, 20_001), np.full(20_001, 40)]))
    assert np.abs(np.diff(across)).max() < 0.01


@pytest.mark.parametrize("measure", ["correlogram", "likelihood"])
def test_what_is_pinned_holds_at_every_anchor(measure):
    settings = {"isotropic": True, "nugget": False, "fit.fixed.range": 40, "local": {"anchors": 4, "measure": measure}}
    field = AutoKriging("local", settings=settings).fit(SAMPLES.coords, SAMPLES.values).model_.model.surface.field
    found = field.layers(field.parameters)
    np.testing.assert_allclose([found["major_range"], found["minor_range"], found["nugget"] + 40], 40)
