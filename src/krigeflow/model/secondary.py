"""Secondary variables: which of them may help, and the covariance that they have among themselves.

They are put in order, the most telling first, and each is fitted as linked to those before it. So the first few of
them always have a covariance of their own, and a recipe says how many it takes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.fitting.fit import FitSettings, fit
from krigeflow.fitting.inputs import FitInputs
from krigeflow.geometry import spacing
from krigeflow.inference.propagation import propagate
from krigeflow.model.recipe import Method
from krigeflow.neighbours.conditioning import nearest_of
from krigeflow.observations.transforms import TRANSFORMS, Transform, suits
from krigeflow.preprocess.structure import normal_scores
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.record import Readings
from krigeflow.readings.rounds import Rounds
from krigeflow.readings.samples import Samples
from krigeflow.readings.sites import MIN_SITES, SAME_SITE

MAX_SECONDARY = 8

_WILDEST = 4.0  # standard deviations; a reading beyond counts as this, since it may be a mistake
_AROUND = 4  # samples, whose weighted mean stands for a secondary variable where it was not measured
_EVIDENCE = 3.0  # the F ratio of its partial correlation, from which a variable is worth validating


@dataclass(frozen=True, eq=False)
class Secondary:
    name: str
    transform: Transform
    samples: Samples  # transformed, to a mean of 0 and a variance of 1
    covariance: Covariance | None = None  # linked to those before it


def fit_secondary(
    given: Mapping[str, Readings], mapped: Readings, rounds: Rounds | None, method: Method
) -> tuple[Secondary, ...]:
    """Those that are correlated with the `mapped` variable, on its axes."""
    usable = [found for name, each in given.items() if (found := _standardised(name, each, mapped, rounds))]
    # What the user has said of the mapped variable's variogram is in other units.
    settings = method.fit.but(fixed={}, bounds={}, start={}, sill_is_variance=False)
    chain: list[Secondary] = []
    for each in _in_order(usable, mapped.merged()):
        chain.append(_fitted(each, chain, settings, method))
    return tuple(chain)


def with_secondary(samples: Samples, secondary: Sequence[Secondary]) -> tuple[Samples, Covariance | None]:
    """The samples with these variables, and their covariance, all brought to the samples' mean and variance."""
    if not secondary or (covariance := secondary[-1].covariance) is None or not samples.variance:
        return samples, None
    mean, variance = samples.values.mean(), samples.variance
    scaled = tuple(
        replace(
            each.samples.with_values(mean + np.sqrt(variance) * each.samples.values),
            noise=variance * each.samples.noise,
        )
        for each in secondary
    )
    return replace(samples, secondary=scaled), covariance.scaled(variance)


def _standardised(name: str, given: Readings, like: Readings, rounds: Rounds | None) -> Secondary | None:
    """By the transform that leaves it least skewed. None if it has too few sites, lacks an axis, or does not vary."""
    has_depths = DEPTH in like.axes
    if len(given) < MIN_SITES or (has_depths and given.depths is None) or (TIME in like.axes and given.dates is None):
        return None
    readings = replace(given, axes=given.axes if has_depths else {}).arranged()
    if given.depths is not None and has_depths:
        readings = replace(readings, axes={DEPTH: given.depths[readings.origin]}, horizons=like.horizons)
    readings = readings.in_time(rounds) if rounds and given.dates is not None else readings.over_a_period()
    observation, values = readings.observation, readings.values
    if readings.sites < MIN_SITES or observation.only_side or not readings.merged().variance:
        return None
    keeps_lowest = observation.usual_limit > -np.inf
    transforms = [Transform.fitted(each, values, keeps_lowest) for each in TRANSFORMS if suits(each, values)]
    transform = min(transforms, key=lambda each: abs(np.mean(_scores(each.forward(values)) ** 3)))
    transformed = replace(readings, observation=observation.mapped(transform.forward))
    mean, std = (samples := transformed.merged()).values.mean(), np.sqrt(samples.variance)
    samples = replace(transformed, observation=transformed.observation.mapped(lambda t: (t - mean) / std)).merged()
    return Secondary(name, transform, samples.with_values(samples.values.clip(-_WILDEST, _WILDEST)))


def _scores(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / values.std())


def _in_order(secondary: list[Secondary], samples: Samples) -> list[Secondary]:
    """Forward selection, by each one's partial correlation with the samples' normal scores."""
    left, order = normal_scores(samples.values), list[Secondary]()
    columns = {each: _at(samples, each.samples) for each in secondary}
    columns, left = {each: column - column.mean() for each, column in columns.items()}, left - left.mean()
    while columns:
        explained = {
            each: (column @ left) ** 2 / (column @ column + 1e-9 * len(left)) for each, column in columns.items()
        }
        best = max(columns, key=explained.__getitem__)
        if explained[best] * (len(left) - len(order) - 2) <= _EVIDENCE * (left @ left - explained[best]):
            break
        order.append(best)
        unit = columns[best] / np.linalg.norm(columns.pop(best))
        left, columns = left - unit * (unit @ left), {each: c - unit * (unit @ c) for each, c in columns.items()}
    return order


def _at(samples: Samples, secondary: Samples) -> Floats:
    distances, found = nearest_of(secondary, samples, _AROUND)
    return np.asarray(np.average(secondary.values[found], axis=1, weights=1 / (distances**2 + 1e-12)))


def _fitted(secondary: Secondary, before: list[Secondary], settings: FitSettings, method: Method) -> Secondary:
    samples, linked = with_secondary(secondary.samples, before)
    covariance = fit(samples, settings, method.kriging, method.seed, secondary=linked).covariance
    samples = propagate(samples, covariance)
    # The noise becomes a part, since another variable that is measured on the same sample shares in it.
    same_sample = Microscale(SAME_SITE * spacing(samples.by_site().coords, 4))
    noise = Part(covariance.noise, same_sample, FitInputs(samples, settings, method.kriging, method.seed).transient)
    covariance = replace(covariance, parts=(*covariance.parts, noise), noise=0.0)
    return replace(secondary, samples=replace(samples, secondary=()), covariance=covariance)
