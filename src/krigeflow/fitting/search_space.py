"""The variograms that a search may try, as the points of a unit cube."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.anisotropy import to_vector
from krigeflow.covariance.shapes import SHAPES
from krigeflow.covariance.variogram import Variogram
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.settings import PARAMETERS
from krigeflow.readings.samples import Samples

_VECTOR = {"angle": "cosine", "ratio": "sine"}
_MOST_ELONGATED = 1.3  # a ratio of 0.07
_MOST_NUGGET, _MOST_NUGGET_AVERAGED = 20, 1000  # partial sills; an average must also weigh what is as good as noise


@dataclass(frozen=True)
class Gene:
    name: str
    low: float
    high: float
    log: bool = False

    @property
    def wraps(self) -> bool:
        return self.name.startswith("angle") and self.high - self.low >= 180

    def value(self, share: float) -> float:
        if not 0 <= share < 1:
            share = share % 1 if self.wraps else min(max(share, 0.0), 1.0)
        return (
            self.low * math.pow(self.high / self.low, share) if self.log else self.low + (self.high - self.low) * share
        )

    def share(self, value: float) -> float:
        if self.wraps:
            return (value - self.low) % 180 / (self.high - self.low)
        value = min(max(value, self.low), self.high)
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


class Space:
    """One gene for each parameter that is neither fixed nor implied by the others.

    Args:
        free_scale: the objective is blind to a common factor on all semivariances, so none is searched.
        round_kappa: keep kappa to two decimals, finer than data can tell, so that the kernels' tables are reused.
    """

    def __init__(self, inputs: FitInputs, free_scale: bool = False, round_kappa: bool = False) -> None:
        settings = inputs.settings
        self._inputs, self._round_kappa = inputs, round_kappa
        self._models = [model.split("+") for model in settings.model]
        self._suffixes = ["", *(f"_{n + 1}" for n in range(1, max(map(len, self._models))))]
        self._tied = (
            (settings.sill_is_variance or (free_scale and not settings.log_scale))
            and not settings.constrains("psill")
            and settings.fixed.get("nugget", settings.bounds.get("nugget", (0, 0))[0]) < inputs.variance
        )
        self._held = self._implied(free_scale) | settings.fixed
        names = ["nugget", *(name + suffix for suffix in self._suffixes for name in PARAMETERS[1:])]
        # An angle means nothing at a ratio of 1, which strands a local search there. The ellipse's vector does not.
        self._as_vectors = [
            suffix
            for suffix in self._suffixes
            if settings.log_scale and not {"angle" + suffix, "ratio" + suffix} & {*self._held, *settings.bounds}
        ]
        self.genes = [self._gene(name) for name in names if name not in self._held]
        if len(self._models) > 1:
            self.genes.append(Gene("model", 0, len(self._models) * (1 - 1e-9)))

    def __len__(self) -> int:
        return len(self.genes)

    def _implied(self, free_scale: bool) -> dict[str, float]:
        inputs, settings = self._inputs, self._inputs.settings
        held = {"psill": inputs.variance} if free_scale or self._tied else {}
        for position, suffix in enumerate(self._suffixes):
            shapes = [SHAPES[model[position]] for model in self._models if position < len(model)]
            if not any(shape.kappa for shape in shapes):
                held["kappa" + suffix] = 0.5
            if not any(shape.has_sill for shape in shapes) and "range" + suffix not in settings.bounds:
                held["range" + suffix] = inputs.longest / 3  # only a unit: the partial sill sets the slope
            if not (settings.anisotropic and inputs.shows_direction):
                held |= {"angle" + suffix: 0.0, "ratio" + suffix: 1.0}
        return held

    def _gene(self, name: str) -> Gene:
        """The bounds of Yasojima and others, or wider ones on a log scale, unless the user gave any."""
        inputs, log = self._inputs, self._inputs.settings.log_scale
        variance, longest = inputs.variance, inputs.longest
        kind = name.partition("_")[0]
        if kind in _VECTOR and name.removeprefix(kind) in self._as_vectors:
            return Gene(name.replace(kind, _VECTOR[kind]), -_MOST_ELONGATED, _MOST_ELONGATED)
        most_nugget = _MOST_NUGGET_AVERAGED if inputs.settings.average else _MOST_NUGGET
        floor, high = {
            "nugget": (1e-8 * variance * log, variance * (most_nugget if log and not self._tied else 1)),
            "psill": (1e-4 * variance, variance * (100 if log else 5)),
            "range": (1e-4 * longest, longest * (3 if log else 1)),
            "kappa": (0.01, 2.5),
            "angle": (0.0, 180.0),
            "ratio": (0.1 if log else 0.01, 1.0),
        }[kind]
        low, high = inputs.settings.bounds.get(name, (floor, high))
        if kind != "angle" and low == 0:  # a range, kappa or ratio of zero is no model, and zero has no logarithm
            low = min(floor, high / 10)
        return Gene(name, low, high, log and kind != "angle")

    def decode(self, shares: Floats) -> Variogram:
        values = self._held | {g.name: g.value(share) for g, share in zip(self.genes, shares.tolist(), strict=True)}
        for suffix in self._as_vectors:
            elongation = complex(values["cosine" + suffix], values["sine" + suffix])
            values["angle" + suffix] = math.degrees(cmath.phase(elongation)) / 2
            values["ratio" + suffix] = math.exp(-2 * abs(elongation))
        model = self._models[int(values.get("model", 0))]
        nugget, suffixes = values["nugget"], self._suffixes[: len(model)]
        scale = 1.0
        if self._tied:
            scale = max(self._inputs.variance - nugget, 0) / sum(values["psill" + suffix] for suffix in suffixes)
        first, *others = (
            Variogram(
                name,
                psill=values["psill" + suffix] * scale,
                range=values["range" + suffix],
                nugget=0.0 if suffix else nugget,
                kappa=self._kappa(name, "kappa" + suffix, values),
                angle=values["angle" + suffix],
                ratio=values["ratio" + suffix],
            )
            for name, suffix in zip(model, suffixes, strict=True)
        )
        return replace(first, nested=tuple(others)) if others else first

    def mean(self, points: Floats, weights: Floats) -> Floats:
        """The weighted mean of some points. The nugget is averaged as a share of the sill.

        On a log scale the many nuggets that are as good as zero would outweigh the others. A variogram that is mostly
        nugget says little about the range or the anisotropy, so for those its weight shrinks with its structure.
        """
        variance = self._inputs.variance
        if not (self.genes[0].name == "nugget" and self.genes[0].log) or self._tied:
            return weights @ points
        nuggets = np.array([self.genes[0].value(share) for share in points[:, 0]])
        structured = weights * variance / (nuggets + variance)
        mean: Floats = structured @ points / structured.sum()
        mean[0] = self.genes[0].share(variance * (1 / structured.sum() - 1))
        return mean

    def _kappa(self, model: str, name: str, values: dict[str, float]) -> float | None:
        allowed, kappa = SHAPES[model].kappa, values[name]
        if allowed is None or name in self._held:
            return allowed and kappa
        return min(max(round(kappa, 2) if self._round_kappa else kappa, allowed[0]), allowed[1])

    def starts(self) -> list[Floats]:
        """Where a local search begins: for each model, and for each of four azimuths if the angle is free."""
        inputs, count = self._inputs, len(self._suffixes)
        first = {"nugget": 0.1 * inputs.variance}
        reach = inputs.longest / (2 if isinstance(inputs.source, Samples) else 4)
        for position, suffix in enumerate(self._suffixes):
            first |= {"psill" + suffix: inputs.variance / count, "kappa" + suffix: 0.5, "ratio" + suffix: 1.0}
            first["range" + suffix] = reach / 5**position
        if (prior := inputs.prior) is not None:
            for suffix, part in zip(self._suffixes, prior.structures, strict=False):
                first |= {name + suffix: getattr(part, name) or 0.0 for name in PARAMETERS[2:]}
                first["psill" + suffix] = inputs.variance * part.psill / (prior.psill or math.inf)
            first["nugget"] = inputs.variance * prior.nugget / (prior.psill or math.inf)
        turns = [{"angle" + suffix: angle for suffix in self._suffixes} for angle in (0.0, 45.0, 90.0, 135.0)]
        starts = [turn | first | {"model": model + 0.5} for model in range(len(self._models)) for turn in turns]
        shares = [self._encode(start | inputs.settings.start) for start in starts]
        return [np.array(start) for start in dict.fromkeys(shares)]

    def _encode(self, values: dict[str, float]) -> tuple[float, ...]:
        for suffix in self._as_vectors:
            _, cosine, sine = to_vector(1, values["ratio" + suffix], values["angle" + suffix])
            values = values | {"cosine" + suffix: cosine, "sine" + suffix: sine}
        return tuple(gene.share(values[gene.name]) for gene in self.genes)
