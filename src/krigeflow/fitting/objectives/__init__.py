"""The objectives, by name."""

from krigeflow.fitting.objectives.fio import FittingAndInterpolation
from krigeflow.fitting.objectives.least_squares import Cressie, LeastSquares, PairsSquared, Reweighted, ShortLags
from krigeflow.fitting.objectives.leave_one_out import LeaveOneOut
from krigeflow.fitting.objectives.likelihood import Likelihood
from krigeflow.fitting.problem import Objective

OBJECTIVES: dict[str, type[Objective]] = {
    "least-squares": LeastSquares,
    "cressie": Cressie,
    "pairs-squared": PairsSquared,
    "short-lags": ShortLags,
    "reweighted": Reweighted,
    "leave-one-out": LeaveOneOut,
    "fio": FittingAndInterpolation,
    "likelihood": Likelihood,
}
