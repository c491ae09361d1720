"""The quantities that are mapped, by the names that their files and columns get."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.modelling.model import Model, Shares
from krigeflow.raster.settings import MapSettings
from krigeflow.validation.distribution import Distribution


@dataclass(frozen=True)
class Layers:
    quantiles: tuple[float, ...] = ()
    exceed: tuple[float, ...] = ()

    @classmethod
    def of(cls, settings: MapSettings) -> "Layers":
        return cls(tuple(dict.fromkeys(settings.quantiles)), tuple(dict.fromkeys(settings.exceed)))

    def descriptions(self) -> dict[str, str]:
        return {
            "prediction": "predicted mean",
            "std": "standard deviation of the prediction error",
            **{f"quantile_{level:.12g}": f"{level:.12g} quantile" for level in self.quantiles},
            **{f"exceed_{limit:.12g}": f"probability of exceeding {limit:.12g}" for limit in self.exceed},
        }

    def _read(self, found: Distribution) -> Floats:
        quantiles = found.quantiles(np.array(self.quantiles))
        return np.column_stack([found.mean, found.std, quantiles, *map(found.exceedance, self.exceed)])

    def predict(self, model: Model, targets: Floats, shares: Shares | None = None) -> dict[str, Floats]:
        return dict(zip(self.descriptions(), model.predict(targets, self._read, shares).T, strict=True))


def predict_targets(model: Model, targets: Floats, layers: Layers) -> dict[str, Floats]:
    """A row with no position gets NaN."""
    placed = np.isfinite(targets[:, 0]) & np.isfinite(targets[:, 1])
    return {name: scattered(column, placed) for name, column in layers.predict(model, targets[placed]).items()}


def scattered(values: Floats, where: Bools) -> Floats:
    full = np.full(len(where), np.nan)
    full[where] = values
    return full
