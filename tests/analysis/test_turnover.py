import pandas as pd
import pytest
from networks import START, network

from krigeflow import read_survey
from krigeflow.analysis.network.turnover import describe_turnover
from krigeflow.planning.plan import plan_map
from krigeflow.settings.run import resolve

READ_IN = {"W0": [2, 3, 4], "W1": [0, 1], "W2": [4], "W3": [1, 2], "W4": [0]}  # rounds; the others are read in all


@pytest.mark.parametrize(
    ("since", "at", "joined", "left"),
    [(30, 90, {"W0"}, {"W1", "W4"}), (0, 120, {"W0", "W2", "W3"}, {"W4"}), (35, 40, set(), set())],
)
def test_sites_join_and_leave_by_the_round_and_not_by_the_day(tmp_path, since, at, joined, left):
    table = network(20, 5)
    number = (table.date - START).dt.days // 30
    table = table[[each in READ_IN.get(well, [each]) for well, each in zip(table.well, number, strict=True)]]
    late = pd.to_timedelta(2 * table.well.isin(["W1", "W3"]), "D")  # each round takes three days
    table.assign(date=table.date + late).to_csv(tmp_path / "wells.csv", index=False)
    survey = read_survey(tmp_path / "wells.csv", crs="local")
    plan = plan_map(survey, survey, resolve({"map": {"since": str(START + since), "at": str(START + at)}}))
    found = describe_turnover(plan.readings, plan.period.known_since)
    assert [set(found[kind]["sites"]) for kind in ("joined", "left")] == [joined, left]
