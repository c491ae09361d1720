"""The space-time variograms that a search may try."""

import cmath
import math
from typing import Any

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.space_time import SpaceTimeVariogram
from krigeflow.covariance.variogram import Variogram
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.search_space import Gene, Space
from krigeflow.history.readings import History

_BELOW, _ABOVE = 1e-3, 100.0  # how far each sill may go from its first guess
_FAINTEST = 1e-8  # of the variance: a first guess of 0 has no logarithm
_USUAL_KAPPA, _KAPPAS = 0.7, (0.25, 2.5)
_MOST_ELONGATED = 1.0  # a ratio of 0.14

# The priors' scales, in logarithms. They only keep a part that the readings cannot see from wandering.
_PRIORS = {"sill": 3.0, "range": 1.5, "days": 2.0, "kappa": 0.6, "shape": 0.15}


class TimeSpace(Space):
    """Both fields have a Matérn of their own. Each gene's name ends in its kind."""

    def __init__(self, inputs: FitInputs, history: History) -> None:
        longest, interval = inputs.longest, history.rounds.interval
        span = max(float(history.rounds.ends[-1] - history.rounds.starts[0]), 2 * interval)
        self._first = _first_sills(history)
        self.genes = [Gene(name, _BELOW * sill, _ABOVE * sill, log=True) for name, sill in self._first.items()]
        for name in ("passing", "site", "level"):  # a part that ages more slowly than over the whole span is lasting
            self._add(Gene(f"{name}_days", interval / 10, span, log=True), min(2 * interval, span / 2))
        for name in ("lasting", "passing"):
            self._add(Gene(f"{name}_range", longest / 300, 3 * longest, log=True), longest / 5)
            self._add(Gene(f"{name}_kappa", *_KAPPAS, log=True), _USUAL_KAPPA)
            for axis in ("cosine", "sine") if inputs.settings.anisotropic and inputs.shows_direction else ():
                self._add(Gene(f"{name}_{axis}_shape", -_MOST_ELONGATED, _MOST_ELONGATED), 0.0)
        spans = [math.log(gene.high / gene.low) if gene.log else gene.high - gene.low for gene in self.genes]
        self.prior_weights = np.array(spans) / [_PRIORS[gene.name.rpartition("_")[2]] for gene in self.genes]

    def _add(self, gene: Gene, first: float) -> None:
        self.genes.append(gene)
        self._first[gene.name] = first

    def starts(self) -> list[Floats]:
        return [np.array([gene.share(self._first[gene.name]) for gene in self.genes])]

    def decode(self, shares: Floats) -> SpaceTimeVariogram:
        values = {gene.name: gene.value(share) for gene, share in zip(self.genes, shares.tolist(), strict=True)}

        def field(name: str) -> dict[str, Any]:
            elongation = complex(values.get(f"{name}_cosine_shape", 0), values.get(f"{name}_sine_shape", 0))
            return {
                "psill": values[f"{name}_sill"],
                "range": values[f"{name}_range"] * math.exp(abs(elongation)),
                "kappa": round(values[f"{name}_kappa"], 2),  # so that the kernel's tables are reused
                "angle": math.degrees(cmath.phase(elongation)) / 2,
                "ratio": math.exp(-2 * abs(elongation)),
            }

        return SpaceTimeVariogram(
            "matern",
            **field("lasting"),
            nested=(Variogram("matern", **field("passing")),),
            nugget=values["site_lasting_sill"] + values["site_passing_sill"] + values["noise_sill"],
            site_lasting=values["site_lasting_sill"],
            site_passing=values["site_passing_sill"],
            level=values["level_sill"],
            passing_days=values["passing_days"],
            site_days=values["site_days"],
            level_days=values["level_days"],
        )


def _first_sills(history: History) -> dict[str, float]:
    """From an analysis of variance by round and by site."""
    values, by_round = history.visits.values, np.zeros(len(history.site))

    def means(group: Ints, of: Floats) -> Floats:
        return np.asarray((np.bincount(group, of) / np.bincount(group).clip(1))[group])

    revisited = len(values) > 1.5 * len(history.sites)
    for _ in range(3):
        by_site = means(history.site, values - by_round) if revisited else np.zeros(len(values))
        by_round = means(history.round, values - by_site)
    rest = float(np.var(values - by_site - by_round))
    lasting, rest = (float(by_site.var()), rest) if revisited else (rest / 2, rest / 2)
    sills = {"lasting": 0.8 * lasting, "site_lasting": 0.1 * lasting, "level": float(by_round.var()) + rest / 20}
    sills |= {"passing": 0.6 * rest, "site_passing": 0.15 * rest, "noise": 0.15 * rest}
    return {f"{name}_sill": max(sill, _FAINTEST * (history.visits.variance or 1)) for name, sill in sills.items()}
