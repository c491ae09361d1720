"""Surveys with a known answer. They are simulated here, with no help from krigeflow."""

from pathlib import Path

import numpy as np
import pandas as pd

from krigeflow.covariance.experimental import ExperimentalVariogram
from krigeflow.observations.normal import Normal
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings

DATA = Path(__file__).parents[1] / "data"

# Table 2 of Kushavand and others, "Semivariogram Fitting with a Simple Optimizing Algorithm": zinc in the Jura.
JURA = ExperimentalVariogram.from_table(
    lag=[0.024, 0.104, 0.206, 0.297, 0.391, 0.496, 0.601, 0.7, 0.8, 0.896, 1.002, 1.099, 1.201, 1.298, 1.398, 1.494,
         1.597, 1.7, 1.795],
    semivariance=[11.335, 23.17, 24.019, 37.591, 39.449, 54.084, 44.481, 62.433, 63.876, 85.392, 68.895, 79.701, 97.075,
                  88.579, 79.835, 75.57, 90.147, 95.732, 76.766],
    pairs=[386, 310, 498, 828, 1288, 1384, 1076, 1510, 1832, 1418, 1862, 2630, 1620, 2524, 2214, 2582, 2186, 2186,
           2740],
)  # fmt: skip

# Small searches keep the tests quick; the presets' own sizes are run by the tests of each preset.
QUICK = {"fit.ga": {"population": 12, "generations": 4}, "validation.folds": 3}
FEW_CHOICES = QUICK | {"trend_degree": 1, "clusters": [1, 2], "clusterer": "kmeans", "nugget": True, "nested": False}
FEW_CHOICES |= {"isotropic": False, "local_models": False}


def meuse(column="zinc"):
    table = pd.read_csv(DATA / "meuse.csv")
    return table[["x", "y"]].to_numpy(float), table[column].to_numpy(float)


def scattered(count, seed=0, side=100.0):
    return np.random.default_rng(seed).uniform(0, side, (count, 2))


def lattice(count, low=0.0, high=100.0):
    return np.stack(np.meshgrid(*[np.linspace(low, high, count)] * 2), axis=-1).reshape(-1, 2)


def exponential(h):
    return np.exp(-h)


def spherical(h):
    return np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0)


def gaussian_field(coords, scale, angle=0.0, ratio=1.0, nugget=0.0, correlation=exponential, seed=0):
    """A field of partial sill 1, whose major axis has the azimuth `angle`."""
    east, north = (coords[:, None] - coords).transpose(2, 0, 1)
    turn = np.radians(angle)
    along, across = east * np.sin(turn) + north * np.cos(turn), east * np.cos(turn) - north * np.sin(turn)
    covariance = correlation(np.hypot(along, across / ratio) / scale) + (nugget + 1e-9) * np.eye(len(coords))
    return np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=len(coords))


def waves(coords):
    return 10 + 3 * np.sin(coords[:, 0] / 15) + 2 * np.cos(coords[:, 1] / 20)


def turn_between(a, b):
    return np.abs((np.asarray(a) - b + 90) % 180 - 90)


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


def readings(coords, values, dates=None):
    """As the model is given them."""
    return Readings.of(Places.at(np.array(coords, float)), Normal.of(np.array(values, float)), dates)
