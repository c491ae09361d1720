"""The cost with depth: the default fits simulated profiles of 20 readings, and maps 202,500 cells of one depth."""

import resource
import time
import warnings

import numpy as np
import pandas as pd
from default import terrain
from measuring import show, timed

from krigeflow import AutoKriging


def cost(count):
    rng, (sites, heights) = np.random.default_rng(0), terrain(count)
    field = ((heights - heights.mean()) / heights.std()).repeat(20)
    depths = (np.tile(np.geomspace(0.05, 3, 20), count) * rng.uniform(0.9, 1.1, 20 * count)).round(3)
    values = (
        10 + (20 + 4 * field) * np.exp(-depths) + rng.normal(0, 0.5, count).repeat(20) + rng.normal(0, 0.5, 20 * count)
    )
    sides = np.linspace(sites.min(axis=0), sites.max(axis=0), 450).T
    cells, start = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2), time.process_time()
    model, fit = timed(lambda: AutoKriging().fit(sites.repeat(20, axis=0), values, depths=depths))
    seconds = timed(lambda: model.predict(cells, return_std=True, depths=0.5))[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return {
        "fit": fit,
        "map": seconds,
        "both": fit + seconds,
        "processor": time.process_time() - start,
        "peak GiB": peak,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    cost(20)  # loads the kernels
    table = pd.DataFrame({20 * count: cost(count) for count in (500, 5000)}).T
    show("Seconds, by the number of readings", table)
    print(f"Ten times the readings take {table.both.iloc[1] / table.both.iloc[0]:.1f} times as long.")
