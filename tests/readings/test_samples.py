import numpy as np
import pytest
from fields import readings, scattered

from krigeflow.readings.record import Readings

GAUGES = np.repeat(scattered(8), 11, axis=0)
RAIN = np.where((np.arange(88) % 11 == 0) & (np.arange(88) > 10), 22.0, 0)  # the first gauge stays dry
DAYS = np.datetime64("2025-01-01", "s") + np.timedelta64(1, "D") * (np.arange(88) % 11)


@pytest.mark.parametrize("copies", [1, 2, 3])
@pytest.mark.parametrize("dates", [None, DAYS], ids=["undated", "dated"])
def test_dry_days_are_readings_and_a_repeated_table_is_not(dates, copies):
    again = np.tile(np.arange(88), copies)
    samples = readings(GAUGES[again], RAIN[again], None if dates is None else dates[again]).arranged().merged()
    assert sorted(samples.values) == pytest.approx([0] + [2] * 7) and samples.counts.tolist() == [11] * 8


def test_a_row_that_two_exports_share_counts_once():
    overlap = np.append(np.arange(88), [0, 11, 11])
    assert len(readings(GAUGES[overlap], RAIN[overlap], DAYS[overlap]).arranged()) == 88
    assert len(Readings.plain(scattered(8)[[*range(8), 0]], np.arange(9.0) % 8)) == 8
