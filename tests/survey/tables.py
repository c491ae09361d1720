"""Small laboratory tables, with a known answer."""

import numpy as np
import pandas as pd

_RNG = np.random.default_rng(0)
SITES = pd.DataFrame({"site": [f"MW-{n}" for n in range(30)]})
SITES[["x", "y"]] = _RNG.uniform(0, 2000, (30, 2)).round() + np.array([450_000, 330_000])
LEAD = SITES.assign(result=_RNG.uniform(45, 100, 30).round(1))


def text(*frames):
    return pd.concat(frames).to_csv(index=False)


def said(survey):
    return " ".join(warning for warning in survey.warnings if "no known CRS" not in warning)


def first_cells(frame=LEAD, **columns):
    """The table with the first cells of some columns replaced. A new column is empty below them."""
    frame = frame.astype(object)
    for name, cells in columns.items():
        frame[name] = [*cells, *frame.get(name, pd.Series([""] * len(frame)))[len(cells) :]]
    return frame
