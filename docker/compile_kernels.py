"""Fits and predicts under every preset and with dates, which leaves numba's kernels compiled in the image."""

import warnings

import numpy as np

from krigeflow import AutoKriging
from krigeflow.neighbours.gaps import measure_gaps
from krigeflow.settings.run import PRESETS

warnings.simplefilter("ignore")
random = np.random.default_rng(0)
sites, targets = random.uniform(0, 1000, (90, 2)), random.uniform(0, 1000, (500, 2))
values = np.exp(np.sin(sites[:, 0] / 150) + np.cos(sites[:, 1] / 200) + random.normal(0, 0.1, len(sites)))

measure_gaps(sites)
for preset in PRESETS:
    AutoKriging(preset=preset, random_state=0).fit(sites, values).predict(targets, return_std=True)

dates = np.repeat(["2025-01-01", "2025-02-01", "2025-03-01"], len(sites))
readings = np.tile(values, 3) + random.normal(0, 0.1, len(dates))
AutoKriging().fit(np.tile(sites, (3, 1)), readings, dates=dates, censored=readings < 0.5).predict_change(
    targets, since=dates[0]
)
