"""The breaks of a median that leads: powers of ten, from the least that the laboratory reports."""

import math
from itertools import product

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.survey.record import Survey

_FEWEST, _MOST = 3, 9  # breaks; too few decades are halved, and of too many the lowest are merged
_TOO_NEAR = 1.5  # times: a limit or a detection limit this near a break takes its place
_ROOM = 100  # times the highest value, up to which spare breaks run


def decade_breaks(survey: Survey, peak: float, limits: tuple[Limit, ...], spare: bool) -> tuple[float, ...]:
    """All that lies under the lowest reading is one class, since no reading bears out a pattern there.

    Args:
        peak: the map's highest value.
        spare: add classes above today's values, since later maps are to use the same ones.
    """
    reported, fixed = survey.reported, {limit.value for limit in limits}
    if not (reported > 0).any():
        return tuple(sorted(fixed))
    low, high = float(reported[reported > 0].min()), max(peak, float(reported.max()))
    digits = (1,) if len(_between(low, high, (1,))) >= _FEWEST else (1, 3)
    breaks = _between(low, _ROOM * max([high, *fixed]) if spare else high, digits)
    if len(breaks) < _MOST and (survey.limits == low).any():
        fixed.add(low)
    apart = (each for each in breaks[-_MOST:] if not any(1 / _TOO_NEAR < other / each < _TOO_NEAR for other in fixed))
    return tuple(sorted({*apart, *fixed}))


def _between(low: float, high: float, digits: tuple[int, ...]) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [each for power, digit in product(powers, digits) if low <= (each := float(f"{digit}e{power}")) < high]
