import numpy as np
import pytest
from fields import lattice, meuse, scattered
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import KNeighborsClassifier

from krigeflow.covariance.anisotropy import stretch, to_vector
from krigeflow.model.clustering.assignment import Assigner
from krigeflow.model.clustering.partition import CLUSTERERS, partition
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.preprocess.scaling import Scaling
from krigeflow.readings.record import Readings


def scaled(coords, values):
    samples = Readings.plain(coords, values).merged()
    return Scaling.fitted(samples).apply(samples), samples.coords


@pytest.mark.parametrize("count", [2, 3, 6])
def test_ward_like_agrees_with_scipy(count):
    features, coords = scaled(*meuse())
    position, value = features[:, :2], features[:, 2:]
    columns = np.hstack([0.4**0.5 * position / pdist(position).max(), 0.6**0.5 * value / pdist(value).max()])
    found = CLUSTERERS["ward"](features, coords, count, ClusteringSettings(alpha=0.4), 0)
    assert adjusted_rand_score(found, fcluster(linkage(columns, "ward"), count, "maxclust")) == 1


@pytest.mark.parametrize("clusterer", CLUSTERERS)
@pytest.mark.parametrize("count", [300, 12_000])
def test_two_planted_zones_are_found(clusterer, count):
    coords = scattered(count)
    features, coords = scaled(coords, 10 * (coords[:, 0] > 50) + np.random.default_rng(0).normal(size=count))
    assert np.mean(partition(features, coords, clusterer, 2, ClusteringSettings(), 0) == (coords[:, 0] > 50)) > 0.97


def test_the_vote_returns_a_stray_to_the_zone_around_it():
    coords = lattice(15)
    stray = (np.hypot(*(coords - [35.7, 50]).T) < 1) | (coords[:, 0] > 50)
    features, coords = scaled(coords, 10.0 * stray)
    assert (partition(features, coords, "kmeans", 2, ClusteringSettings(), 0) == (coords[:, 0] > 50)).all()


def test_targets_are_assigned_as_by_scikit_learn():
    coords, labels, targets = scattered(200), np.random.default_rng(1).integers(2, size=200), scattered(500, seed=2)
    shares = Assigner(coords, labels, ClusteringSettings(), None).memberships(targets)
    assert (shares.argmax(axis=1) == KNeighborsClassifier(3).fit(coords, labels).predict(targets)).all()


def test_a_blend_passes_smoothly_from_one_cluster_to_the_next():
    coords, line = scattered(400), np.column_stack([np.linspace(0, 100, 2001), np.full(2001, 50)])
    shares = Assigner(coords, (coords[:, 0] > 50) * 1, ClusteringSettings(blend=True), None).memberships(line)
    assert shares[0].tolist() == [1, 0] and shares[-1].tolist() == [0, 1]
    assert np.abs(np.diff(shares[:, 0])).max() < 0.02


def test_the_anisotropic_metric_prefers_samples_along_the_major_axis():
    coords, labels, one = np.array([[2.0, 0], [0, 5]]), np.array([0, 1]), ClusteringSettings(vote=1)
    assert Assigner(coords, labels, one, None).memberships(np.zeros((1, 2))).argmax() == 0
    assert (
        Assigner(coords, labels, one, stretch(np.array(to_vector(1, 0.2, 0)))).memberships(np.zeros((1, 2))).argmax()
        == 1
    )
