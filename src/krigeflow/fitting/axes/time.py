"""Time brings what passes: a field, a site's own part and the region's level, each with a fade of its own.

With the lasting parts and the noise, one covariance serves wells that hardly change and rain that changes daily.
"""

from functools import partial

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.factors.fade import Fade
from krigeflow.covariance.factors.own import Own
from krigeflow.covariance.factors.structure import Structure
from krigeflow.fitting.genes import Gene, Term
from krigeflow.readings.places import TIME
from krigeflow.readings.samples import Samples

_FAINTEST = 1e-8  # of the variance: a first guess of 0 has no logarithm
_SCALE_SPREAD = 2.0


def terms_of_time(samples: Samples) -> dict[str, Term]:
    rounds, fade = samples.rounds, partial(Fade, TIME)
    span = max(float(rounds.ends[-1] - rounds.starts[0]), 2 * rounds.interval)  # what ages more slowly is lasting
    days = Gene("scale", rounds.interval / 10, span, True, min(2 * rounds.interval, span / 2), _SCALE_SPREAD)
    lasting, level, rest = (max(each, _FAINTEST * samples.variance) for each in _variances(samples))
    return {
        "field": Term(Structure, 0.8 * lasting),
        "own": Term(Own, 0.1 * lasting),
        "noise": Term(None, 0.15 * rest),
        "passing field": Term(Structure, 0.6 * rest, fade, days),
        "passing own": Term(Own, 0.15 * rest, fade, days, brief=fade(rounds.interval / 4)),
        "level": Term(None, level + rest / 20, fade, days),
    }


def _variances(samples: Samples) -> tuple[float, float, float]:
    """Between the sites, between the rounds and of the rest, from an analysis of variance."""
    values, by_round = samples.values, np.zeros(len(samples))

    def means(group: Ints, of: Floats) -> Floats:
        return np.asarray((np.bincount(group, of) / np.bincount(group).clip(1))[group])

    revisited = len(values) > 1.5 * (samples.site[-1] + 1)
    for _ in range(3):
        by_site = means(samples.site, values - by_round) if revisited else np.zeros(len(values))
        by_round = means(samples.round, values - by_site)
    rest, level = float(np.var(values - by_site - by_round)), float(by_round.var())
    return (float(by_site.var()), level, rest) if revisited else (rest / 2, level, rest / 2)
