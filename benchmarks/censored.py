"""The cost of modelling non-detects: the default's fit with half of the readings censored, beside a plain one."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
from default import terrain
from measuring import show, timed

from krigeflow import AutoKriging


def compare(count):
    coords, heights = terrain(count)
    values = np.exp((heights - heights.mean()) / heights.std() + np.random.default_rng(0).normal(0, 0.2, count))
    limit = np.median(values)

    def censored():
        return AutoKriging().fit(coords, np.maximum(values, limit), censored=values < limit)

    plain_seconds, seconds = timed(lambda: AutoKriging().fit(coords, values), 3)[1], timed(censored, 3)[1]
    tracemalloc.start()
    censored()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return {"plain": plain_seconds, "censored": seconds, "ratio": seconds / plain_seconds, "peak MiB": peak}


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    compare(50)  # loads the kernels
    show("Seconds to fit", pd.DataFrame({count: compare(count) for count in (200, 2000, 20_000)}).T)
