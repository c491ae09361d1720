"""Time brings what passes: a field, a site's own part and the region's level, each with a decay of its own.

With the lasting parts and the noise, one covariance serves wells that hardly change and rain that changes daily.
Seasons bring a cycle of each of the three.

The likelihood is that of about a thousand readings given their neighbours: with the site hidden, with only that visit
hidden, or with the whole round hidden. Pairs of far readings are added, since near ones say little of the sills.
"""

from functools import partial

from krigeflow.covariance.factors.cycle import Cycle
from krigeflow.covariance.factors.decay import Decay
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.fitting.axes.variances import Variances
from krigeflow.fitting.parameters import SCALE_SPREAD, Parameter, Term
from krigeflow.readings.places import TIME
from krigeflow.readings.rounds import YEAR
from krigeflow.readings.samples import Samples

_WIDTH = Parameter("width", 0.1, 10.0, log=True, first=1.5, spread=1.0)


def terms_of_time(samples: Samples, _: dict[str, Term]) -> dict[str, Term]:
    rounds, guess = samples.rounds, Variances.of(samples)
    span = max(float(rounds.ends[-1] - rounds.starts[0]), 2 * rounds.interval)  # what ages more slowly is lasting
    days = rounds.interval / 10, span, True, min(2 * rounds.interval, span / 2), SCALE_SPREAD
    field, own, level = (
        ((partial(Decay, TIME), Parameter(f"days@{name}", *days)),) for name in ("field", "own", "level")
    )
    terms = guess.of_the_position() | {
        "passing field": Term(Structure, 0.6 * guess.rest, field),
        "passing own": Term(Microscale, 0.15 * guess.rest, own, transient=(Decay(TIME, rounds.interval / 4),)),
        "level": Term(None, guess.of_slices + guess.rest / 20, level),
    }
    cycle = ((_cycle, _WIDTH),)
    seasons = {
        "seasonal field": Term(Structure, 0.2 * guess.rest, cycle, like_the_field=True),
        "seasonal own": Term(Microscale, 0.05 * guess.rest, cycle),
        "season": Term(None, guess.of_slices, cycle),
    }
    return terms | seasons if rounds.seasonal else terms


def _cycle(width: float) -> Cycle:
    return Cycle(TIME, YEAR, round(width, 2))  # so that the kernels' tables are reused
