"""The quantities that are mapped, by the names that their files and columns get."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.posterior.change import predict_change
from krigeflow.posterior.posterior import Posterior
from krigeflow.predictive.distribution import Distribution
from krigeflow.raster.settings import MapSettings
from krigeflow.readings.places import Places
from krigeflow.survey.record import Survey
from krigeflow.survey.values.kinds import CLASS, COUNT, PRESENCE

CHANCES = "chances"
INTERVAL = {"lower95": 0.025, "upper95": 0.975}  # its ends, and their quantiles

_CHANGE = {
    "change": "change of the predicted mean",
    "change_std": "standard deviation of the change's error",
    "rise": "probability of a rise",
}


@dataclass(frozen=True)
class Layers:
    quantiles: tuple[float, ...] = ()
    exceed: tuple[float, ...] = ()
    below: tuple[float, ...] = ()
    change: bool = False
    mapped: str = "mean"  # what the prediction is
    classes: tuple[tuple[int, str], ...] = ()  # their codes and names

    @classmethod
    def of(cls, settings: MapSettings, change: bool = False) -> "Layers":
        names = ("quantiles", "exceed", "below")
        levels: dict[str, Any] = {name: tuple(dict.fromkeys(map(float, getattr(settings, name)))) for name in names}
        return cls(**levels, change=change)

    def of_a_survey(self, survey: Survey) -> "Layers":
        mapped = {PRESENCE: "chance of presence", COUNT: "rate" if survey.trials is None else "prevalence"}
        return replace(self, mapped=mapped.get(survey.kind, "mean"), classes=tuple(survey.class_names.items()))

    @property
    def thresholds(self) -> tuple[float, ...]:
        """A value is under a limit unless it exceeds the number just before that limit."""
        return (*self.exceed, *(math.nextafter(limit, -math.inf) for limit in self.below))

    def descriptions(self) -> dict[str, str]:
        if self.classes:
            return {CLASS: "the likeliest class", CHANCES: "chance"}
        return {
            "prediction": f"predicted {self.mapped}",
            "std": "standard deviation of the prediction error",
            **{f"quantile_{level:.12g}": f"{level:.12g} quantile" for level in self.quantiles},
            **{f"exceed_{limit:.12g}": f"probability of exceeding {limit:.12g}" for limit in self.exceed},
            **{f"below_{limit:.12g}": f"probability of a value under {limit:.12g}" for limit in self.below},
            **(_CHANGE if self.change else {}),
            "median": "predicted median",  # new ones go last, since programs may read predictions.csv by position
            **{name: f"{name[:5]} end of the 95% interval" for name in INTERVAL},
        }

    def _read(self, found: Distribution) -> Floats:
        quantiles = found.quantiles(np.array(self.quantiles))
        over, count = list(map(found.exceedance, self.thresholds)), len(self.exceed)
        chances = [*over[:count], *(1 - each for each in over[count:])]
        middle = found.quantiles(np.array([0.5, *INTERVAL.values()]))
        return np.column_stack([found.mean, found.std, quantiles, *chances, middle])

    def predict(
        self, model: Posterior, targets: Places, shares: Floats | None = None, before: Places | None = None
    ) -> dict[str, Floats]:
        """See `predict_change` for `before`. The chances have a row for each class."""
        if self.classes:
            chances = model.chances(targets, shares).T
            codes = np.array([code for code, _ in self.classes], float)[chances.argmax(axis=0)]
            return {CLASS: codes + 0 * chances[0], CHANCES: chances}
        columns = list(model.predict(targets, self._read, shares).T)
        if self.change:
            median = 2 + len(self.quantiles) + len(self.thresholds)
            columns[median:median] = predict_change(model, targets, shares, before).T
        return dict(zip(self.descriptions(), columns, strict=True))


def predict_targets(model: Posterior, targets: Places, before: Places, layers: Layers) -> dict[str, Floats]:
    """A row with no position gets NaN. `before` are the targets on the earlier date of any change."""
    placed = np.isfinite(targets.coords.sum(axis=1))
    found = layers.predict(model, targets.take(placed), before=before.take(placed))
    found = {name: scattered(column, placed) for name, column in found.items()}
    if not (names := dict(layers.classes)):
        return found
    likeliest = np.array([names.get(code, "") for code in found[CLASS].tolist()])
    return {CLASS: likeliest} | {
        f"chance_{name}": row for name, row in zip(names.values(), found[CHANCES], strict=True)
    }


def scattered(values: Floats, where: Bools) -> Floats:
    """Along the last axis."""
    full = np.full((*values.shape[:-1], len(where)), np.nan)
    full[..., where] = values
    return full
