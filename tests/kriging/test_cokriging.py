"""Agreement with gstat's ordinary cokriging, whose answers gstat/make_cokriging.R stores."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fields import meuse

from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.covariance.sample_arrays import SampleArrays, along
from krigeflow.kriging.kriger import Kriger
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.neighbours.fades import UNUSED
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings

GSTAT = pd.read_csv(Path(__file__).parent / "gstat/cokriging.csv")
TARGETS = Places.at(GSTAT[["x", "y"]].to_numpy(float))


def logarithms(name, step):
    coords, values = meuse(name)
    return Readings.plain(coords[::step], np.log(values[::step])).merged()


def model(level):
    """Zinc, then lead. Each variable's mean has the variance `level`, which is infinite in gstat."""
    field = Part(1, Structure("exponential", 400), between=((0.6, 0.51), (0.51, 0.5)))
    nugget = Part(1, Microscale(), between=((0.05, 0.04), (0.04, 0.06)))
    return Covariance((field, nugget, Part(level, None, between=((1, 0), (0, 1)))), 0.0)


SAMPLES = replace(logarithms("lead", 5), secondary=(logarithms("zinc", 2),))


def test_a_given_model_cokriges_as_gstat_does():
    covariance = model(1e3)
    arrays, at = SampleArrays.of(SAMPLES, covariance), along(TARGETS, covariance, 1)
    lists = np.tile(np.arange(len(arrays.values)), (len(TARGETS), 1))
    mean, variance = krige_moving(arrays, TARGETS.coords, at, lists, UNUSED, pack(covariance), POINT, UNUSED)
    np.testing.assert_allclose(mean, GSTAT["mean"], atol=1e-5)
    np.testing.assert_allclose(variance, GSTAT.variance, atol=1e-5)


@pytest.mark.parametrize("patches", [False, True])
def test_a_neighbourhood_loses_little_against_all_samples(patches):
    settings = NeighbourhoodSettings(seamless=True, patches=patches)
    mean, variance = Kriger(SAMPLES, model(2.0), settings).predict(TARGETS)
    assert (np.abs(mean - GSTAT["mean"]) < 0.2 * np.sqrt(GSTAT.variance)).all()  # which adds 2% to an RMSE
    np.testing.assert_allclose(np.sqrt(variance), np.sqrt(GSTAT.variance), rtol=0.05)
