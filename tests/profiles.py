"""Profiles with a known answer. They are simulated here, with no help from krigeflow."""

import numpy as np
import pandas as pd
from fields import scattered

DEPTHS = (0.1, 0.3, 0.6, 1.0, 1.5)


def carbon(coords, depths):
    """It falls with depth. The topsoil is richest in the east, and the subsoil in the north."""
    top = np.exp(-np.asarray(depths) / 0.5)
    return 10 + 30 * top + 8 * top * np.sin((coords[:, 0] - 50) / 35) + 4 * (1 - top) * np.sin((coords[:, 1] - 50) / 35)


def profiles(sites=60, noise=0.3, seed=0):
    rng, coords = np.random.default_rng(seed), scattered(sites, seed).round(2).repeat(len(DEPTHS), axis=0)
    depths = (np.tile(DEPTHS, sites) * rng.uniform(0.8, 1.2, len(coords))).round(2)
    names = np.repeat([f"P{number}" for number in range(sites)], len(DEPTHS))
    value = carbon(coords, depths) + rng.normal(0, noise, len(coords))
    return pd.DataFrame({"site": names, "x": coords[:, 0], "y": coords[:, 1], "depth": depths, "carbon": value})
