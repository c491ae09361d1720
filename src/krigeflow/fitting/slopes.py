"""The parameters of a variable's link to its secondary variables. Their priors draw it toward independence."""

from krigeflow.covariance.parts import Coregionalisation
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.parameters import Parameter

# All variables have the same variance, so a slope is about a correlation.
_STEEPEST = 2.5
_SPREAD = 0.5
_APART = 0.15  # the spread of half the difference between the slopes on the fields and on the sites' own parts
_LEVEL = 4.0  # variances: a neighbourhood then all but estimates each variable's mean, and fades stay gradual


def slope_parameters(inputs: FitInputs) -> list[Parameter]:
    count = 0 if inputs.secondary is None else len(inputs.samples.secondary)
    return [
        Parameter(f"slope@{name} {number}", -_STEEPEST, _STEEPEST, first=0.0, spread=spread)
        for number in range(count)
        for name, spread in (("mean", _SPREAD), ("apart", _APART))
    ]


def coregionalisation_of(inputs: FitInputs, values: dict[str, float]) -> Coregionalisation | None:
    if inputs.secondary is None:
        return None
    pairs = [(values[f"slope@mean {n}"], values[f"slope@apart {n}"]) for n in range(len(inputs.samples.secondary))]
    slopes, own = (tuple(mean + sign * apart for mean, apart in pairs) for sign in (1, -1))
    return Coregionalisation(inputs.secondary, slopes, own, _LEVEL * inputs.variance)
