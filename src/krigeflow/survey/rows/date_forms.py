"""Cells to dates. A time keeps its own clock, whatever its zone, so that a reading stays on its local day.

For the same reason 24:00 is the last second of its day.
"""

import re
import time
from contextlib import suppress
from contextvars import ContextVar
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from krigeflow.arrays import Floats
from krigeflow.survey.table import Cells, folded, matches
from krigeflow.survey.text.spellings import MONTHS

DAY = 86_400  # seconds
ARRIVED: ContextVar[float] = ContextVar("arrived")
"""When the file that is being read arrived, in seconds since 1970. If it is set, the clock is not asked."""

_ZONE = r"(?i)(\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?) ?(?:z|\(?[a-z]{3,4}\)?)? ?(?:[+-]\d\d?(?::?\d\d)?)?(?:\[?\w+/\D+)?$"
_CLOCK = r"(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d))?(?:[.,]\d+)? ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
_RUN_TOGETHER = (  # 2021070112, 202107011230, 20210701123000 and 20210701t123000z
    (r"^((?:19|20)\d{6})[t ]?(\d\d)$", r"\1 \2:00"),
    (r"^((?:19|20)\d{6})[t ]?(\d\d):?(\d\d)z?$", r"\1 \2:\3"),
    (r"^((?:19|20)\d{6})[t ]?(\d\d)(\d\d)(\d\d)z?$", r"\1 \2:\3:\4"),
)
# After a whole day, and perhaps a word, the numbers are a time whatever parts them: klo 10.30, 10-30-00, 10 Uhr.
_AFTER_DAY = r"^(\d+[-/.] ?\w+[-/.] ?\d+)\.?[ t,]+(?:[a-z]+\.? )*(\d\d?)"
_WITHOUT_COLONS = (
    (rf"{_AFTER_DAY}[.-](\d\d)[.-](\d\d)\b", r"\1 \2:\3:\4"),
    (rf"{_AFTER_DAY}[.-]?(\d\d)( ?[a-z.]*)$", r"\1 \2:\3\4"),
    (rf"{_AFTER_DAY}( ?[a-z.]*)$", r"\1 \2:00\3"),
)
_SERIALS = (10_000, 80_000)  # a spreadsheet's numbers for the days from 1927 to 2119
_SERIAL_OF_1970 = {False: 25_569, True: 24_107}  # by whether it counts from 1904
_UNIX = (5e8, 1.9e9)  # seconds, from 1985 until they look like yyyymmddhh
_Day = tuple[int, int, int]


def parse_dates(cells: Cells, pattern: str | None = None, from_1904: bool = False) -> Floats | None:
    """Seconds since 1970, or NaN; None if the day, the month and the year could come in several orders."""
    if pattern and "%z" not in pattern.lower():
        return _by_pattern(cells, pattern)
    cells = pc.replace_substring_regex(cells, _ZONE, r"\1") if not matches(cells, r"[\d :./-]*").all() else cells
    if pattern:
        return _by_pattern(cells, re.sub(" ?%[zZ]", "", pattern))
    seconds = _by_pattern(pc.if_else(matches(cells, r"\d{4}-\d\d-\d\d(?:[T ][\d:.]+)?"), cells, None), "ISO8601")
    left = np.flatnonzero(np.isnan(seconds))
    if len(left) and (others := _other_forms(folded(cells.take(left)), from_1904)) is not None:
        seconds[left] = others
    elif len(left):
        return None
    return seconds


def seconds_of_day(cells: Cells) -> Floats:
    """From cells such as 9:30 PM, 0930 and 9; NaN from any other."""
    cells = pc.replace_substring_regex(folded(cells), _ZONE, r"\1")
    for short, full in ((r"^(\d\d?)$", r"\1:00"), (r"^(\d\d?)\.?(\d\d)$", r"\1:\2")):
        cells = pc.replace_substring_regex(cells, short, full)
    parts = pc.extract_regex(cells, f"^{_CLOCK}$")
    return np.where(np.asarray(parts.is_valid()), _clock(parts), np.nan)


def utc_offsets(cells: Cells) -> Floats:
    """The seconds by which each time is ahead of UTC; 0 where it does not say."""
    zones = cells.to_pandas().str.extract(r":\d\d(?:[.,]\d+)? ?(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?(?:\[|$)")
    hours, minutes = (zones[at].astype(float).fillna(0).to_numpy() for at in (1, 2))
    return np.asarray(np.where(zones[0] == "-", -1, 1) * (3600 * hours + 60 * minutes))


def month_number(word: str) -> int | None:
    return next((number for number, names in enumerate(MONTHS, 1) if re.match(names, word)), None)


def latest() -> float:
    """No reading is later than this, in any time zone."""
    return ARRIVED.get(time.time()) + DAY


def _by_pattern(cells: Cells, pattern: str) -> Floats:
    at_midnight = pc.replace_substring_regex(cells, r"([ T])24:00", r"\100:00")
    dates = pd.to_datetime(at_midnight.to_pandas(), format=pattern, errors="coerce", utc=True)
    dates += pd.to_timedelta(np.asarray(pc.not_equal(cells, at_midnight).fill_null(False)) * (DAY - 1), "s")
    if "%y" in pattern:
        dates = dates.mask(dates > pd.Timestamp(latest(), unit="s", tz="UTC"), dates - pd.DateOffset(years=100))
    return np.array((dates.to_numpy("datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "s"))


def _other_forms(cells: Cells, from_1904: bool) -> Floats | None:
    if matches(cells, r"(?:19|20)\d\d(?:0[1-9]|1[0-2])|\D*").all():
        cells = pc.replace_substring_regex(cells, r"^(\d{4})(\d\d)$", r"\1-\2")
    if is_compact := bool(matches(cells, r"\d{6}").any()):  # a spreadsheet drops the zero of 010325
        cells = pc.replace_substring_regex(cells, r"^(\d{5})$", r"0\1")
    counted = pc.if_else(matches(cells, r"[1-9]\d{4}(?:[.,]\d+)?|[1-9]\d{8,12}"), cells, None)
    count = np.array(pc.replace_substring(counted, ",", ".").cast(pa.float64()), dtype=np.float64)
    spans = [(low <= count) & (count < high) for low, high in (_SERIALS, _UNIX, np.multiply(_UNIX, 1000))]
    seconds = np.select(spans, [(count - _SERIAL_OF_1970[from_1904]) * DAY, count, count / 1000], np.nan)
    cells = pc.if_else(np.isnan(seconds), cells, "")
    for sign, forms in ((r"\d{8}.+", _RUN_TOGETHER), ("[^:]{10}[^:]+", _WITHOUT_COLONS)):
        for short, full in forms if matches(cells, sign).any() else ():
            cells = pc.replace_substring_regex(cells, short, full)
    parts = pc.extract_regex(cells, rf"(?s)^(?P<day>.*?)(?:[ t,:]+{_CLOCK})?$")
    days = pc.dictionary_encode(pc.struct_field(parts, "day"))
    if (chosen := _in_one_order(days.dictionary.to_pylist(), is_compact)) is None:
        return None
    return np.where(np.isnan(seconds), chosen[np.asarray(days.indices)] + _clock(parts), seconds)


def _clock(parts: Cells) -> Floats:
    fields = {name: pc.fill_null(pc.struct_field(parts, name), "") for name in ("h", "m", "s", "half")}
    hours, minutes, seconds = (np.asarray(pc.utf8_lpad(fields[name], 1, "0").cast(pa.float64())) for name in "hms")
    hours = np.where(matches(fields["half"], ""), hours, hours % 12 + 12 * matches(fields["half"], "p"))
    return np.where((hours <= 24) & (minutes < 60), np.minimum(3600 * hours + 60 * minutes + seconds, DAY - 1), np.nan)


def _in_one_order(days: list[str], is_compact: bool) -> Floats | None:
    """By the order that reads most of the days, and then by the one that puts none in the future."""
    ways, now = [_ways(day) for day in days], latest()
    read = np.array([[_seconds(way, 2000) for way in each] for each in ways]).T
    readable, future = np.isfinite(read).sum(axis=1), (read > now).sum(axis=1)
    orders = [order for order in range(3) if readable[order] == readable.max()]
    # Between separators a short year seldom comes first, so one mistyped year is no reason to think so.
    if not is_compact and any(2 * future[order] <= readable[order] for order in orders if order < 2):
        orders = [order for order in orders if order < 2]
    first, *others = [order for order in orders if not future[order]] or orders
    if not all(np.array_equal(read[first], read[other], equal_nan=True) for other in others):
        return None
    return np.where(read[first] > now, [_seconds(each[first], 1900) for each in ways], read[first])


def _ways(day: str) -> list[_Day | None]:
    """The year, month and day if the day comes first, if the month does, and if the year does."""
    day = re.sub(r"^q([1-4])\D(\d{4})$", r"\2 q\1", day)
    day = re.sub(r"^(\d{4})\W?q([1-4])$", lambda found: f"{found[1]}-{3 * int(found[2]) - 2}", day)
    day = re.sub(r"^(19\d\d|20\d\d)(0\d|1[012])(\d\d)$|^(\d\d?)(\d\d)(\d{4})$", _parted, day)
    day = re.sub(r"^(\d\d)(\d\d)(\d\d)$", _parted, day)
    numbers = re.findall(r"[0-9]+", day)
    named = [month for word in re.findall(r"[a-z]{3,}", day) if (month := month_number(word))][-1:]
    long = [at for at, number in enumerate(numbers) if len(number) == 4 and "1800" <= number < "2200"]
    short = [int(number) for number in numbers if len(number) <= 2]
    if len(long) + len(short) < len(numbers) or len(long) > 1 or not 0 < len(numbers) + len(named) <= 3:
        return [None] * 3
    if not named and len(numbers) < 3 and re.search("[a-z]", day):  # such as the datum NAD 1983
        return [None] * 3
    if long and (named or long == [0] or len(short) < 2):
        month, of_month, *_ = *named, *short, 1, 1
        return [(int(numbers[long[0]]), month, of_month)] * 3
    if long:
        return [(int(numbers[long[0]]), *short[::-1]), (int(numbers[long[0]]), *short), None]  # type: ignore[list-item]
    if named and short:
        return [(short[-1], named[0], short[0] if len(short) == 2 else 1)] * 3
    if len(short) == 3:
        a, b, c = short
        return [(c, b, a), (c, a, b), (a, b, c)]
    return [None] * 3


def _parted(found: re.Match[str]) -> str:
    return "-".join(filter(None, found.groups()))


def _seconds(day: _Day | None, century: int) -> float:
    with suppress(ValueError):
        if day:
            return float((date(day[0] + century * (day[0] < 100), day[1], day[2]) - date(1970, 1, 1)).days * DAY)
    return np.nan
