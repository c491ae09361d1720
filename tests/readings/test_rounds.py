import numpy as np
import pytest
from fields import scattered

from krigeflow.readings.rounds import Rounds

SITES = scattered(40)


@pytest.mark.parametrize(("interval", "spread", "count"), [(1, 0, 30), (91, 10, 8), (365, 60, 5), (1 / 24, 0, 48)])
def test_dates_that_lie_close_together_make_a_round(interval, spread, count):
    number = np.repeat(np.arange(count), len(SITES))
    times = 18_000 + interval * number + np.random.default_rng(0).integers(0, spread + 1, len(number))
    assert (Rounds.of(np.tile(SITES, (count, 1)), times).numbers(times) == number).all()


def test_a_crew_that_crosses_the_area_once_makes_one_round():
    sites = scattered(200)
    assert len(Rounds.of(sites, 18_000 + 7 * (sites[:, 0] // 25))) == 1


def test_a_bare_date_stands_for_its_whole_day():
    rounds = Rounds.of(np.tile(SITES, (3, 1)), np.repeat([100.4, 101.4, 102.4], len(SITES)))
    assert rounds.locate(101.0) == (1, 101.4)


def test_weekly_visits_after_yearly_ones_are_rounds_of_their_own():
    dates = np.append(365.0 * np.arange(10), 365 * 9 + 7 * np.arange(1, 4))
    assert Rounds.of(np.tile(SITES, (13, 1)), np.repeat(dates, len(SITES))).starts.tolist() == dates.tolist()
