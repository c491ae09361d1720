"""Monitoring networks with a known answer. They are simulated here, with no help from krigeflow."""

import numpy as np
import pandas as pd
from fields import scattered
from scipy.spatial.distance import cdist

START = np.datetime64("2020-01-15")
ONE_RECIPE = {"transform": "identity", "trend_degree": 0, "validation": {"folds": 3}}


def network(sites=60, rounds=12, lasting=0.6, days=90.0, noise=0.02, interval=30, scale=20.0, seed=0):
    """A table of readings about 20. Of a field of variance 1, `lasting` stays and the rest ages over `days`."""
    rng, coords = np.random.default_rng(seed), scattered(sites, seed).round(2)
    lags = cdist(coords, coords) / scale
    root, kept = np.linalg.cholesky((1 + lags) * np.exp(-lags) + 1e-9 * np.eye(sites)), np.exp(-interval / days)
    base, passing, parts = root @ rng.normal(size=sites), root @ rng.normal(size=sites), []
    base /= base.std()
    for number in range(rounds):
        passing = kept * passing + np.sqrt(1 - kept**2) * root @ rng.normal(size=sites)
        value = 20 + np.sqrt(lasting) * base + np.sqrt(1 - lasting) * passing + rng.normal(0, np.sqrt(noise), sites)
        names, date = [f"W{n}" for n in range(sites)], START + number * interval
        parts.append(pd.DataFrame({"well": names, "x": coords[:, 0], "y": coords[:, 1], "date": date, "value": value}))
    return pd.concat(parts, ignore_index=True)


def places(table):
    return table[["x", "y"]].to_numpy()


def with_plume(table, height=6.0, centre=(50, 50), width=15.0):
    """It grows steadily from nothing on the first date to `height` on the last."""
    grown = (table.date - table.date.min()) / (table.date.max() - table.date.min())
    return table.assign(value=table.value + grown * plume(places(table), height, centre, width))


def plume(coords, height=6.0, centre=(50, 50), width=15.0):
    return height * np.exp(-(((coords - centre) / width) ** 2).sum(axis=1) / 2)
