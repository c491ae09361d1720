"""The covariances that a search may try, as the points of a unit cube."""

import cmath
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.anisotropy import to_vector
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.covariance.shapes import SHAPES
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.parameters import Parameter, Term
from krigeflow.fitting.settings import PARAMETERS
from krigeflow.fitting.slopes import coregionalisation_of, slope_parameters
from krigeflow.readings.samples import Samples

_VECTOR = {"angle": "cosine", "ratio": "sine"}
_ROUGHEST_BESIDE_OWN, _SMOOTHEST = 0.25, 2.5  # kappa; a rougher structure could not be told from a site's own part
_MOST_ELONGATED = 1.3  # a ratio of 0.07
_MOST_NUGGET, _MOST_NUGGET_AVERAGED = 20, 1000  # partial sills; an average must also weigh what is as good as noise


class _FreePart(NamedTuple):
    term: Term
    model: str  # of a structure; else empty
    suffix: str  # of its parameters
    key: str  # the setting that its sill counts toward
    sill: str  # its parameter


class SearchSpace:
    """One dimension for each parameter that is neither fixed nor implied by the others.

    The parameters of the position's terms have the settings' names, such as `range_2`. Those of another term end in its
    name, as `range_2@passing field`. A setting holds for each term, or for their sum if it is of a sill.

    Args:
        free_scale: the objective is blind to a common factor on all semivariances, so none is searched.
        round_kappa: keep kappa to two decimals, finer than data can tell, so that the kernels' tables are reused.
    """

    def __init__(self, inputs: FitInputs, free_scale: bool = False, round_kappa: bool = False) -> None:
        settings, terms = inputs.settings, dict(inputs.terms)
        self._inputs, self._round_kappa = inputs, round_kappa
        self._models = [model.split("+") for model in settings.model]
        self._positions = ["", *(f"_{n + 1}" for n in range(1, max(map(len, self._models))))]
        noise = terms.pop("noise").sill
        self._terms = {f"@{name}" * (name != "field"): term for name, term in terms.items()}
        fields = [tag for tag, term in self._terms.items() if term.spatial is Structure]
        shaped = [tag for tag in fields if not self._terms[tag].like_the_field]
        self._suffixes = [position + tag for tag in shaped for position in self._positions]
        sills = {"nugget": noise} | {_sill(term, "") + tag: term.sill for tag, term in self._terms.items()}
        sills |= {"psill" + position + tag: sills["psill" + tag] for tag in fields for position in self._positions}
        self._guessed = {name: Parameter.of_sill(name, first) for name, first in sills.items() if first}
        free_scale &= not self._guessed  # the priors about the guesses settle it
        self._tied = (
            (settings.sill_is_variance or (free_scale and not settings.log_scale))
            and not settings.constrains("psill")
            and settings.fixed.get("nugget", settings.bounds.get("nugget", (0, 0))[0]) < inputs.variance
        )
        names = ["nugget", *(name + suffix for suffix in self._suffixes for name in PARAMETERS[1:])]
        held = self._implied(free_scale) | {n: settings.fixed[_key(n)] for n in names if _key(n) in settings.fixed}
        self._held = {name: value for name, value in held.items() if name not in self._guessed}
        # An angle means nothing at a ratio of 1, which strands a local search there. The ellipse's vector does not.
        self._as_vectors = [
            suffix
            for suffix in self._suffixes
            if settings.log_scale
            and not any(n + suffix in held or _key(n + suffix) in settings.bounds for n in _VECTOR)
        ]
        self.parameters = [
            self._parameter(name) for name in dict.fromkeys([*names, *self._guessed]) if name not in self._held
        ]
        self.parameters += dict.fromkeys(parameter for term in terms.values() for _, parameter in term.along)
        self.parameters += slope_parameters(inputs)
        if len(self._models) > 1:
            self.parameters.append(Parameter("model", 0, len(self._models) * (1 - 1e-9)))
        self.prior_centres = np.array(
            [0.0 if parameter.first is None else parameter.share(parameter.first) for parameter in self.parameters]
        )
        self.prior_weights = np.array([parameter.prior_weight for parameter in self.parameters])

    def __len__(self) -> int:
        return len(self.parameters)

    def _implied(self, free_scale: bool) -> dict[str, float]:
        inputs, settings = self._inputs, self._inputs.settings
        held = {"psill": inputs.variance} if free_scale or self._tied else {}
        for suffix in self._suffixes:
            position = self._positions.index(_key(suffix))
            shapes = [SHAPES[model[position]] for model in self._models if position < len(model)]
            if not any(shape.kappa for shape in shapes):
                held["kappa" + suffix] = 0.5
            if not any(shape.has_sill for shape in shapes) and _key("range" + suffix) not in settings.bounds:
                held["range" + suffix] = inputs.longest / 3  # only a unit: the partial sill sets the slope
            if not (settings.anisotropic and inputs.shows_direction):
                held |= {"angle" + suffix: 0.0, "ratio" + suffix: 1.0}
        return held

    def _parameter(self, name: str) -> Parameter:
        """The bounds of Yasojima and others, or wider ones on a log scale, unless the user gave any."""
        if name in self._guessed:
            return self._guessed[name]
        inputs, log = self._inputs, self._inputs.settings.log_scale
        variance, longest = inputs.variance, inputs.longest
        kind = _key(name).partition("_")[0]
        if kind in _VECTOR and name.removeprefix(kind) in self._as_vectors:
            return Parameter(name.replace(kind, _VECTOR[kind]), -_MOST_ELONGATED, _MOST_ELONGATED)
        most_nugget = _MOST_NUGGET_AVERAGED if inputs.settings.average else _MOST_NUGGET
        floor, high = {
            "nugget": (1e-8 * variance * log, variance * (most_nugget if log and not self._tied else 1)),
            "psill": (1e-4 * variance, variance * (100 if log else 5)),
            "range": (1e-4 * longest, longest * (3 if log else 1)),
            "kappa": (_ROUGHEST_BESIDE_OWN if "@own" in self._terms else 0.01, _SMOOTHEST),
            "angle": (0.0, 180.0),
            "ratio": (0.1 if log else 0.01, 1.0),
        }[kind]
        low, high = inputs.settings.bounds.get(_key(name), (floor, high))
        if kind != "angle" and low == 0:  # a range, kappa or ratio of zero is no model, and zero has no logarithm
            low = min(floor, high / 10)
        return Parameter(name, low, high, log and kind != "angle")

    def decode(self, shares: Floats) -> Covariance:
        values = self._held | {
            g.name: g.value(share) for g, share in zip(self.parameters, shares.tolist(), strict=True)
        }
        for suffix in self._as_vectors:
            elongation = complex(values["cosine" + suffix], values["sine" + suffix])
            values["angle" + suffix] = math.degrees(cmath.phase(elongation)) / 2
            values["ratio" + suffix] = math.exp(-2 * abs(elongation))
        parts = self._parts[int(values.get("model", 0))]
        scales = self._scales(values, parts) if self._guessed or self._tied else {}
        return Covariance(
            tuple(
                [
                    Part(
                        values[sill] * scales.get(key, 1.0),
                        self._structure(model, suffix, values) if model else Microscale() if term.spatial else None,
                        tuple([factor(values[parameter.name]) for factor, parameter in term.along]),
                    )
                    for term, model, suffix, key, sill in parts
                ]
            ),
            values["nugget"] * scales.get("nugget", 1.0),
            coregionalisation_of(self._inputs, values),
        )

    @cached_property
    def _parts(self) -> list[list[_FreePart]]:
        """For each of the models."""
        return [
            [
                _FreePart(
                    term,
                    name,
                    position + tag * (not term.like_the_field),
                    _sill(term, position),
                    _sill(term, position) + tag,
                )
                for tag, term in self._terms.items()
                for name, position in zip(model if term.spatial is Structure else [""], self._positions, strict=False)
            ]
            for model in self._models
        ]

    def _scales(self, values: dict[str, float], parts: list[_FreePart]) -> dict[str, float]:
        """The factors that bring each sum of sills to what the settings ask."""
        settings, totals = self._inputs.settings, {"nugget": values["nugget"]}
        for part in parts:
            totals[part.key] = totals.get(part.key, 0.0) + values[part.sill]
        wanted = dict(totals)
        for key, total in totals.items() if self._guessed else ():
            low, high = settings.bounds.get(key, (total, total))
            wanted[key] = settings.fixed.get(key, min(max(total, low), high))
        if self._tied:
            keys = [key for key in totals if key.startswith("psill")]
            scale = max(self._inputs.variance - wanted["nugget"], 0) / sum(totals[key] for key in keys)
            wanted |= {key: totals[key] * scale for key in keys}
        return {key: wanted[key] / total for key, total in totals.items() if total}

    def _structure(self, model: str, suffix: str, values: dict[str, float]) -> Structure:
        allowed, kappa = SHAPES[model].kappa, values["kappa" + suffix]
        if allowed and "kappa" + suffix not in self._held:
            kappa = min(max(round(kappa, 2) if self._round_kappa else kappa, allowed[0]), allowed[1])
        angle, ratio = values["angle" + suffix] % 180, values["ratio" + suffix]
        return Structure(model, values["range" + suffix], kappa if allowed else None, angle, ratio)

    def mean(self, points: Floats, weights: Floats) -> Floats:
        """The weighted mean of some points. The nugget is averaged as a share of the sill.

        On a log scale the many nuggets that are as good as zero would outweigh the others. A variogram that is mostly
        nugget says little about the range or the anisotropy, so for those its weight shrinks with its structure.
        """
        variance = self._inputs.variance
        if (
            not (self.parameters[0].name == "nugget" and self.parameters[0].log)
            or self._tied
            or "psill" not in self._held
        ):
            return weights @ points
        nuggets = np.array([self.parameters[0].value(share) for share in points[:, 0]])
        structured = weights * variance / (nuggets + variance)
        mean: Floats = structured @ points / structured.sum()
        mean[0] = self.parameters[0].share(variance * (1 / structured.sum() - 1))
        return mean

    def starts(self) -> list[Floats]:
        """Where a local search begins: for each model, and for each of four azimuths if the angle is free."""
        inputs, count = self._inputs, len(self._positions)
        first = {"nugget": 0.1 * inputs.variance}
        reach = inputs.longest / (2 if isinstance(inputs.source, Samples) else 4)
        for position, suffix in enumerate(self._positions):
            first |= {"psill" + suffix: inputs.variance / count, "kappa" + suffix: 0.5, "ratio" + suffix: 1.0}
            first["range" + suffix] = reach / 5**position
        if (prior := inputs.prior) is not None:
            for suffix, part in zip(self._positions, prior.structures, strict=False):
                first |= {name + suffix: getattr(part, name) or 0.0 for name in PARAMETERS[2:]}
                first["psill" + suffix] = inputs.variance * part.psill / (prior.psill or math.inf)
            first["nugget"] = inputs.variance * prior.nugget / (prior.psill or math.inf)
        turns = [{"angle" + suffix: angle for suffix in self._positions} for angle in (0.0, 45.0, 90.0, 135.0)]
        starts = [turn | first | {"model": model + 0.5} for model in range(len(self._models)) for turn in turns]
        shares = [self._encode(start | inputs.settings.start) for start in starts]
        return [np.array(start) for start in dict.fromkeys(shares)]

    def _encode(self, given: dict[str, float]) -> tuple[float, ...]:
        for suffix in map(_key, self._as_vectors):
            _, cosine, sine = to_vector(1, given["ratio" + suffix], given["angle" + suffix])
            given = given | {"cosine" + suffix: cosine, "sine" + suffix: sine}
        return tuple(
            parameter.share(given[_key(parameter.name)] if parameter.first is None else parameter.first)
            for parameter in self.parameters
        )


def _key(name: str) -> str:
    """The name in the settings."""
    return name.partition("@")[0]


def _sill(term: Term, position: str) -> str:
    """The setting that a term's sill counts toward."""
    return "psill" + position if term.spatial is Structure else "nugget" if term.spatial else "level"
