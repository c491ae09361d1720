import numpy as np
import pytest
from fields import gaussian_field, lattice, rmse, scattered

from krigeflow import AutoKriging, Variogram
from krigeflow.compiled.threads import one_of_many
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.kriging.kriger import Kriger
from krigeflow.kriging.shared_system import krige_shared
from krigeflow.kriging.unique import UniqueSystem
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings

MODEL = Variogram("exponential", 1, 20, 0.05, angle=30, ratio=0.5)
OWN_SYSTEMS = NeighbourhoodSettings(seamless=True)
PATCHES, EXACT = OWN_SYSTEMS.but(patches=True), NeighbourhoodSettings(neighbours=None)
LAYOUTS = {
    "scattered": scattered(900),
    "regular": lattice(30),
    "lines": np.column_stack([np.tile(np.linspace(0, 100, 150), 6), np.repeat(np.linspace(0, 100, 6), 150)]),
    "clustered": np.vstack([scattered(60), 30 + scattered(500, 1, side=8), 70 + scattered(300, 2, side=2)]),
}
EACH_LAYOUT = pytest.mark.parametrize("layout", LAYOUTS)


def survey(layout):
    coords = LAYOUTS[layout]
    return Readings.plain(coords, gaussian_field(coords, 20, angle=30, ratio=0.5, nugget=0.05)).merged()


@pytest.mark.parametrize("count", [1, 2, 9, 10, 43])
def test_a_shared_system_is_exact_kriging_from_its_samples(count):
    coords, targets = np.vstack([scattered(count), scattered(count)[:1]]), scattered(21, seed=1)
    samples = Readings.plain(coords, np.sin(np.arange(count + 1))).merged()  # the first site has two readings
    nested, group = pack(Covariance.of(MODEL + Variogram("spherical", 2, 50))), (np.arange(21), np.array([0, 21]))
    found = krige_shared(
        SampleArrays.of(samples, Covariance((), 0)),
        targets,
        np.empty((1, 0)),
        *group,
        np.array([[*range(count), -1]]),
        nested,
    )
    exact = UniqueSystem(samples, nested).predict(targets, np.array([[0, 0, 1.0]]))
    np.testing.assert_allclose(np.vstack(found), exact, atol=1e-8)


@EACH_LAYOUT
def test_patches_are_nearer_to_kriging_from_all_samples_than_a_system_for_each_target_is(layout):
    samples, targets = survey(layout), lattice(70, -10, 110)
    exact, variance = Kriger(samples, Covariance.of(MODEL), EXACT).predict(Places.at(targets))
    mean, own_variance = Kriger(samples, Covariance.of(MODEL), PATCHES).predict(Places.at(targets))
    errors = np.abs(mean - exact) / np.sqrt(variance)
    assert rmse(errors, 0) < 0.15 and errors.max() < 0.7
    np.testing.assert_allclose(np.sqrt(own_variance), np.sqrt(variance), rtol=0.12 if layout == "clustered" else 0.03)
    slow_mean, slow_variance = Kriger(samples, Covariance.of(MODEL), OWN_SYSTEMS).predict(Places.at(targets))
    assert rmse(mean, exact) < rmse(slow_mean, exact) and rmse(own_variance, variance) < rmse(slow_variance, variance)


@EACH_LAYOUT
def test_without_a_nugget_patches_return_every_sample(layout):
    samples = survey(layout)
    mean, variance = Kriger(
        samples, Covariance.of(Variogram("exponential", 1, 20, angle=30, ratio=0.3)), PATCHES
    ).predict(samples)
    np.testing.assert_allclose(mean, samples.values, atol=1e-5)
    assert variance.max() < 1e-7


@EACH_LAYOUT
def test_patches_leave_no_step_and_no_crease(layout):
    """With half the step, second differences fall to a quarter; at a crease to a half, and at a step not at all."""
    kriger = Kriger(survey(layout), Covariance.of(Variogram("matern", 1, 10, 0.05, kappa=2.5)), PATCHES)

    def largest_bends(count):
        line = np.linspace([-30, -7], [130, 111], count)
        return np.abs(np.diff(kriger.predict(Places.at(line)), 2)).max(axis=1)

    assert (largest_bends(80_001) < 0.3 * largest_bends(40_001)).all()


@EACH_LAYOUT
def test_a_target_does_not_depend_on_the_others(layout):
    kriger, targets = (
        Kriger(survey(layout), Covariance.of(MODEL), PATCHES),
        np.vstack([lattice(20, -50, 150), [1e9, -1e7]]),
    )
    alone = np.hstack([kriger.predict(Places.at(target[None])) for target in targets])
    assert np.isfinite(alone).all() and (alone == kriger.predict(Places.at(targets))).all()
    assert np.shape(kriger.predict(Places.at(targets[:0]))) == (2, 0)


@pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
def test_the_default_is_the_same_on_one_thread_and_in_any_order_of_the_targets():
    samples, targets = survey("scattered"), lattice(100)
    found = np.array(AutoKriging().fit(samples.coords, samples.values).predict(targets, return_std=True))
    order = np.random.default_rng(0).permutation(len(targets))[:3000]
    with one_of_many():
        serial = AutoKriging().fit(samples.coords, samples.values).predict(targets[order], return_std=True)
    assert (found[:, order] == serial).all()


def test_few_targets_among_many_sites_get_systems_of_their_own_and_much_the_same_numbers():
    coords, cells = scattered(3000), lattice(60)
    values = gaussian_field(coords, 20, nugget=0.05)
    default, without = (
        AutoKriging(settings={"kriging.patches": patches, "clusters": 1, "local_models": False}).fit(coords, values)
        for patches in (True, False)
    )
    few, (mean, std) = default.predict(cells[::10]), default.predict(cells, return_std=True)
    np.testing.assert_allclose(few, without.predict(cells[::10]), rtol=1e-9)
    assert 0 < rmse(few, mean[::10]) < 0.1 * std.mean()
