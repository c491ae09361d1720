import json

import numpy as np
import pandas as pd
import pystac
import pytest
from fields import QUICK, meuse

from krigeflow import AutoKriging
from krigeflow.analysis.comparison.compare import paired_differences

SMALL = QUICK | {"outliers": "keep", "compare": {"methods": ["ga", "lm-wls"], "clusters": [1, 2], "clusterers": "ward"}}


@pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
def test_every_combination_is_scored_once_and_cached(server, krigeflow, save):
    done = krigeflow("compare", save(*meuse()), settings=SMALL)
    assert sum(name.startswith("compare-") for name in done.computed) == 2 * 2 * 2 * 3
    table = pd.read_csv(done.folder / "comparison.csv")
    assert table.rmse.is_monotonic_increasing and (table.difference_low <= table.difference_high).all()
    alone = (
        AutoKriging("paper", settings=QUICK | {"outliers": "keep", "clusters": 2, "clusterer": "ward"})
        .fit(*meuse())
        .validation_
    )
    (row,) = table.query("method == 'ga' and clusters == 2 and trend_degree == 2").itertuples()
    assert (row.rmse, row.nmse) == pytest.approx((alone.rmse, alone.nmse))
    assert (done.folder / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert "cannot be told from it" in (done.folder / "report.html").read_text()
    assert pystac.Item.from_dict(json.loads((done.folder / "item.json").read_text())).validate()
    assert not krigeflow("compare", "survey.csv", settings=SMALL).computed

    papers = SMALL | {"compare.protocol": "paper", "outliers": "z-score"}
    leaky = krigeflow("compare", "survey.csv", settings=papers).run["validation"]
    assert leaky["protocol"] == "paper" and leaky["standings"][0]["rmse"] < 0.9 * table.rmse[0]


def test_a_paired_interval_sees_a_small_steady_difference_and_not_a_chance_one():
    errors = np.random.default_rng(0).normal(size=400)
    _, steady, chance = paired_differences(np.array([errors, 1.02 * errors, 1.02 * errors[::-1]]), 0)
    assert steady[1] == pytest.approx(chance[1]) and chance[2] < 0 < steady[2]


def test_compare_says_that_it_does_not_model_non_detects(krigeflow, save):
    coords, values = meuse()
    one = QUICK | {"compare": {"methods": "lm-wls", "clusters": 1, "clusterers": "ward"}}
    done = krigeflow("compare", save(coords, ["<150", *values[1:]]), settings=one)
    assert any("takes a non-detect as half its limit" in warning for warning in done.run["warnings"])
