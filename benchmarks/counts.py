"""The cost of a presence: the default's fit of a planted chance, beside that of the same field as plain numbers."""

import warnings

import numpy as np
import pandas as pd
from measuring import show, timed
from scipy.special import expit

from krigeflow import AutoKriging


def compare(count):
    rng = np.random.default_rng(count)
    waves, phases = rng.normal(size=(2, 200)) / 12, rng.uniform(0, 2 * np.pi, 200)
    places = rng.uniform(0, 100, (count + 2000, 2))
    field = np.cos(places @ waves + phases).sum(axis=1) / 10
    known, chance = places[:count], expit(2 * field)
    amounts, seen = field[:count] + rng.normal(0, 0.3, count), rng.random(count) < chance[:count]
    plain_seconds = timed(lambda: AutoKriging().fit(known, amounts))[1]
    model, seconds = timed(lambda: AutoKriging().fit(known, seen))
    error = np.sqrt(np.mean((model.predict(places[count:]) - chance[count:]) ** 2))
    return {"plain": plain_seconds, "presence": seconds, "ratio": seconds / plain_seconds, "RMSE of the chance": error}


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    compare(100)  # loads the kernels
    show("Seconds to fit", pd.DataFrame({count: compare(count) for count in (400, 20_000)}).T)
