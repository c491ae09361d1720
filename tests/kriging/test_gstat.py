"""Agreement with gstat, whose answers gstat/make_fixtures.R stores."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fields import meuse

from krigeflow import Variogram, experimental_variogram, krige

KRIGED = pd.read_csv(Path(__file__).parent / "gstat/kriging.csv", skipinitialspace=True)
VARIOGRAMS = pd.read_csv(Path(__file__).parent / "gstat/variograms.csv")
TURNED = {"angle": 30, "ratio": 0.5}
MATERN = Variogram("matern", psill=130_000, range=400, nugget=20_000, kappa=0.8, **TURNED)
NESTED = Variogram("spherical", 70_000, 500, 20_000, **TURNED) + Variogram(
    "exponential", 60_000, 900, angle=120, ratio=0.7
)
CASES = {
    "global": (MATERN, {}),
    "nearest": (MATERN, {"neighbours": 20}),
    "radius": (MATERN, {"neighbours": 20, "max_distance": 110}),
    "no_nugget": (Variogram("matern", 130_000, 200, kappa=1.5, **TURNED), {"neighbours": 20}),
    "whole_kappa": (Variogram("matern", 130_000, 200, 5000, kappa=1), {}),
    "spherical": (Variogram("spherical", 130_000, 900, 20_000, **TURNED), {}),
    "exponential": (Variogram("exponential", 130_000, 400, 20_000, **TURNED), {}),
    "gaussian": (Variogram("gaussian", 130_000, 400, 20_000, **TURNED), {}),
    "circular": (Variogram("circular", 130_000, 900, 20_000, **TURNED), {}),
    "linear": (Variogram("linear", 150, 0, 20_000), {}),
    "power": (Variogram("power", 10, 1.4, 20_000), {}),
    "nested": (NESTED, {"neighbours": 20}),
}


@pytest.mark.filterwarnings("ignore:.*no sample within max_distance")
@pytest.mark.parametrize("case", CASES)
def test_kriging(case):
    (variogram, search), expected, (coords, zinc) = CASES[case], KRIGED[KRIGED.case == case], meuse()
    mean, variance = krige(coords, zinc, expected[["x", "y"]], variogram, **{"neighbours": None} | search)
    tolerance = 3e-6 if case == "circular" else 1e-6  # no polynomial follows its curvature at the range
    assert expected["mean"].isna().any() == (case == "radius")
    np.testing.assert_allclose(mean, expected["mean"], rtol=0, atol=tolerance * zinc.std())
    np.testing.assert_allclose(variance, expected["variance"], rtol=0, atol=1e-6 * 130_000)


EDGES = np.arange(0, 1201, 150)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("default", {}),
        ("robust", {"boundaries": EDGES, "estimator": "robust"}),
        ("directional", {"boundaries": EDGES, "azimuths": [0, 45, 90, 135]}),
        ("narrow", {"lags": 8, "cutoff": 1200, "azimuths": 30, "tolerance": 10}),
    ],
)
def test_experimental_variogram(case, options):
    expected, found = VARIOGRAMS[VARIOGRAMS.case == case], experimental_variogram(*meuse(), **options)
    np.testing.assert_array_equal(found.pairs, expected["np"])
    np.testing.assert_allclose(found.lag, expected["dist"], rtol=1e-10)
    np.testing.assert_allclose(found.semivariance, expected["gamma"], rtol=1e-10)
    np.testing.assert_array_equal(np.nan_to_num(found.azimuth), expected["dir.hor"])


OFFSETS = [[x, y] for x in (-75, -25, 25, 75) for y in (-37.5, -12.5, 12.5, 37.5)]


@pytest.mark.parametrize(
    ("case", "neighbours", "block"),
    [("block", None, OFFSETS), ("block_nearest", 20, OFFSETS), ("block_size", None, (200, 100))],
)
def test_block_kriging(case, neighbours, block):
    expected, (coords, zinc) = KRIGED[KRIGED.case == case], meuse()
    mean, variance = krige(coords, zinc, expected[["x", "y"]], MATERN, neighbours, block=block)
    np.testing.assert_allclose(mean, expected["mean"], rtol=0, atol=1e-6 * zinc.std())
    np.testing.assert_allclose(variance, expected["variance"], rtol=0, atol=1e-6 * MATERN.sill)
