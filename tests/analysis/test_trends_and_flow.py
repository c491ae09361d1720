"""A plume's trends, its enclosure and the flow, on planted answers."""

import numpy as np
import pandas as pd
import pytest
from fields import scattered

from krigeflow import read_survey
from krigeflow.analysis.flow import flow_by_round
from krigeflow.analysis.plumes.enclosure import POINTS, enclosure
from krigeflow.analysis.plumes.settings import PlumeSettings
from krigeflow.analysis.plumes.trends import growth, movement

YEARS, NOWHERE = np.arange(12) / 2, np.empty((0, 2))
RING = 10 * np.array([(np.sin(turn), np.cos(turn)) for turn in np.radians(np.arange(0, 360, 45))])


@pytest.mark.parametrize(
    ("slope", "doubt", "closed", "verdict"),
    [
        (10, 2, True, "growing"),
        (-10, 2, False, "shrinking"),
        (0.5, 2, True, "stable"),
        (0.5, 2, False, "cannot tell"),
        (5, 60, True, "cannot tell"),
    ],
)
def test_the_verdict(slope, doubt, closed, verdict):
    sizes = 100 + slope * YEARS[:, None] + np.random.default_rng(0).normal(0, doubt, (12, 200))
    found = growth(YEARS, sizes, closed)
    assert found["verdict"] == verdict and found["per_year"][1] < slope < found["per_year"][2]
    assert growth(YEARS, sizes, closed, watched=False)["verdict"] == ("growing" if slope == 10 else "cannot tell")
    assert growth(YEARS[:3], sizes[:3], closed)["verdict"] == "cannot tell"


def test_a_plume_that_only_swings_is_seldom_given_a_trend_however_well_each_round_is_known():
    rng = np.random.default_rng(0)
    verdicts = [growth(YEARS, np.tile(rng.normal(100, 25, (12, 1)), 200), True)["verdict"] for _ in range(200)]
    assert np.isin(verdicts, ["growing", "shrinking"]).mean() < 0.13


def test_the_centres_speed_and_direction():
    noise = np.random.default_rng(0).normal(0, 1, (12, 2, 200))
    found = movement(YEARS, YEARS[:, None, None] * np.array([[-3], [4]]) + noise)
    assert found["moves"] and found["per_year"][0] == pytest.approx(5, abs=0.1)
    assert found["azimuth"] == pytest.approx(323.1, abs=1) and not movement(YEARS, noise)["moves"]


def test_clean_wells_all_round_close_a_plume_and_a_gap_is_named():
    middle = np.zeros((1, 2))
    assert enclosure(middle, RING, NOWHERE).closed and enclosure(NOWHERE, RING, NOWHERE).closed
    ring = enclosure(np.vstack([middle, RING[2]]), np.delete(RING, 2, axis=0), NOWHERE)
    assert not ring.closed and all("east" in side for side in ring.sides) and (ring.gaps[..., 0] > 7).all()
    assert "south" in " ".join(enclosure(middle, RING, np.array([[0, -13]])).sides)
    assert enclosure(RING, NOWHERE, NOWHERE).sides == enclosure(middle, NOWHERE, NOWHERE).sides == POINTS
    assert not enclosure(RING[:1], RING, NOWHERE).closed  # a nested well on the ring


@pytest.mark.parametrize(("unit", "kilograms"), [("mg/L", 7.5e-4), ("µg/l", 7.5e-7), ("mg/kg", None), (None, None)])
def test_a_square_metre_holds_750_litres(unit, kilograms):
    assert PlumeSettings(porosity=0.25, thickness=3).kilograms(unit) == pytest.approx(kilograms)


def test_each_rounds_plane_is_recovered_and_its_errors_hold(tmp_path):
    rng, wells, azimuths = np.random.default_rng(0), scattered(12), np.linspace(0, 360, 200, endpoint=False)
    falls = 0.01 * np.column_stack([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    dates = np.datetime64("2000-01-01") + 30 * np.arange(200)
    table = pd.DataFrame({"x": np.tile(wells[:, 0], 200), "y": np.tile(wells[:, 1], 200), "date": dates.repeat(12)})
    table.assign(head=(50 - falls @ wells.T).ravel() + rng.normal(0, 0.02, 2400))[:-10].to_csv(tmp_path / "a.csv")
    heads = read_survey(tmp_path / "a.csv", value="head", crs="local")
    found = flow_by_round(heads, np.zeros(2390, bool))
    assert found.date.tolist() == list(map(str, dates[:-1]))  # the last round has two wells
    misses = np.abs((found.azimuth - azimuths[:-1] + 180) % 360 - 180)
    assert misses.max() < 5
    for held in (misses < found.azimuth_error, np.abs(found.gradient - 0.01) < found.gradient_error):
        assert held.mean() == pytest.approx(0.9, abs=0.06)
