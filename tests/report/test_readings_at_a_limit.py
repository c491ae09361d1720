"""What the readings' own tables make of a value that is only a limit. No map is needed."""

import io

import numpy as np
import pandas as pd

from krigeflow import read_survey
from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.site_table import site_table
from krigeflow.region.alerts.findings import of_readings
from krigeflow.settings.run import resolve
from krigeflow.survey.api import Surveys
from krigeflow.survey.text.export import as_csv
from krigeflow.survey.variables import ONLY


def wells(folder, **series):
    rows = [
        {"well": name, "x": 100 * at, "y": 7 * at**2, "date": f"2025-{month:02}-10", "value": value}
        for at, (name, values) in enumerate(series.items())
        for month, value in enumerate(values, 1)
    ]
    pd.DataFrame(rows).to_csv(folder / "wells.csv", index=False)
    return read_survey(folder / "wells.csv", crs="local")


def table_of(survey, *limits):
    text = as_csv(site_table(survey, np.zeros(len(survey.values), bool), limits, None))
    return pd.read_csv(io.StringIO(text), index_col="site")


def test_a_detection_at_the_limit_and_a_non_detect_make_no_trend(tmp_path):
    series = {"low": [0.001] * 5 + ["<0.001"] * 5, "high": [100] * 5 + [">100"] * 5}
    table = table_of(wells(tmp_path, **series, fell=[0.002] * 5 + ["<0.001"] * 5))
    assert table.trend_s.to_dict() == {"low": 0, "high": 0, "fell": -25}
    assert table.trend_per_year[:2].tolist() == [0, 0] and table.trend_p[:2].tolist() == [1, 1]


def test_a_reading_that_cannot_tell_neither_raises_a_finding_nor_clears_one(tmp_path):
    survey = wells(tmp_path, never=["<0.5", "<0.5"], was=[0.3, "<0.5"], cleared=[0.3, "<0.1", "<0.5"], now=["<0.5", 2])
    assert table_of(survey, Limit("over", 0.1))["over_0.1"].tolist() == ["unknown", "unknown", "unknown", "yes"]
    now, was = of_readings(Surveys({ONLY: survey}, {}), resolve({"map": {"exceed": 0.1}}))
    assert (now.key, was.key) == ("limit: : now: over_0.1", "limit: : was: over_0.1")
    assert "read 0.3 on 2025-01-10" in was.text and "too coarse" in was.text and "too coarse" not in now.text
