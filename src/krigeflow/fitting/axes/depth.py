"""Depth brings the parts of time, on log(1 + depth / knee), since most profiles change fastest near the surface.

The knee is one of seven values, from a 27th of the median depth to 27 times it: the one by which the differences
between adjacent readings best grow with their lag.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from krigeflow.arrays import subsample
from krigeflow.covariance.coordinate import Coordinate
from krigeflow.covariance.factors.decay import Decay
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.fitting.axes.variances import Variances
from krigeflow.fitting.parameters import SCALE_SPREAD, Parameter, Term
from krigeflow.neighbours.search import Index
from krigeflow.readings.places import DEPTH
from krigeflow.readings.samples import Samples

_KNEES = 3.0 ** np.arange(-3, 4)  # of the median depth. The last is as good as no logarithm
_SHARES = np.geomspace(0.01, 10, 7)  # of a pair's variance at the usual lag, that which does not grow with the lag
_PAIRS, _NEAR = 5000, 3


def terms_of_depth(samples: Samples, terms: dict[str, Term]) -> dict[str, Term]:
    """What passes with time also fades with depth."""
    guess, knee = Variances.of(samples), _knee(samples)
    span = float(np.ptp(Coordinate(DEPTH, knee=knee)(samples)))
    decay, scale = partial(Decay, DEPTH, knee=knee), (span / 200, 10 * span, True, span / 3, SCALE_SPREAD)
    field, own, level, passing = (
        ((decay, Parameter(f"depth@{n}", *scale)),) for n in ("field", "own", "level", "passing")
    )
    transient = (decay(span / len(samples.horizons) / 4),)
    decaying = {
        name: replace(term, along=term.along + passing, transient=term.transient and term.transient + transient)
        for name, term in terms.items()
        if term.along
    }
    layered = {
        "layered field": Term(Structure, 0.6 * guess.rest, field, like_the_field=bool(decaying)),
        "layered own": Term(Microscale, 0.3 * guess.rest, own, transient=() if decaying else transient),
        "profile": Term(None, 2 * guess.of_slices + guess.rest / 20, level),
    }
    return guess.of_the_position() | decaying | layered


def _knee(samples: Samples) -> float:
    """The one by which the differences between adjacent samples best grow with their lag, in a composite likelihood.

    The pairs are those of one profile, or of nearby sites where most have one depth.
    """
    depths, first = samples.axes[DEPTH], np.flatnonzero(np.diff(samples.site) == 0)
    first = first[depths[first] != depths[first + 1]]
    first, second = first[subsample(len(first), _PAIRS)], first[subsample(len(first), _PAIRS)] + 1
    if len(first) < len(samples) / 2 and len(first) < _PAIRS:
        some = subsample(len(samples), _PAIRS // _NEAR)
        near = Index(samples.coords).nearest(samples.coords[some], _NEAR, buffer=np.zeros(len(some)))[0].ravel()
        first, second = np.append(first, some.repeat(_NEAR)[near >= 0]), np.append(second, near[near >= 0])
    knees, costs = _KNEES * np.median(np.abs(depths[depths != 0])), []
    sizes = np.abs(samples.values[first] - samples.values[second]) + 1e-9 * np.sqrt(samples.variance)
    for knee in knees.tolist():
        along = Coordinate(DEPTH, knee=knee)(samples)
        lags = np.abs(along[first] - along[second])
        spreads = np.sqrt(_SHARES[:, None] + lags / (lags.mean() or 1))  # of Laplace's law, which wild pairs sway less
        costs.append((np.log(spreads).mean(axis=1) + np.log((sizes / spreads).mean(axis=1))).min())
    return float(knees[np.round(costs, 9).argmin()])
