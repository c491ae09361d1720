"""The depths that a run maps, and the readings that belong to each."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.posterior.at_depth import depth_warnings
from krigeflow.raster.stack import StackAxis
from krigeflow.readings.depths import Horizons
from krigeflow.readings.places import DEPTH
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.depths import IN_METRES_BY_DEFAULT

_CF = {"standard_name": "depth", "axis": "Z", "units": "m", "positive": "down"}
_ALL_UP_TO = 5  # distinct depths, each of which is then mapped
_SHARES = (0.1, 0.5, 0.9)  # of the readings lie above the depths that are chosen
_ROUND = np.append(0, np.outer(10.0 ** np.arange(-3, 5), [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).round(9))
_NEAR = 0.75  # horizons: readings so near a depth are drawn on its map


@dataclass(frozen=True)
class Depths:
    """In metres."""

    values: tuple[float, ...]
    spans: tuple[tuple[float, float], ...]  # of the readings that belong to each
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, survey: Survey, asked: tuple[float, ...]) -> "Depths | None":
        if survey.depths is None:
            if asked:
                raise InputError("--at-depth needs the readings' depths; name their column with --depth.")
            return None
        _check_unit(survey, survey.depths, asked)
        values = np.unique(asked) if asked else _supported(survey.depths)
        warnings = [
            f"{warning} --at-depth is in metres, unless it has a unit, as in 30cm."
            for depth in values
            for warning in depth_warnings(survey.depths, np.array([depth]), " m")
        ]
        if not asked:
            listed = ", ".join(f"{depth:g}" for depth in values)
            warnings.append(f"No depth was asked for, so these were mapped: {listed} m. Choose others with --at-depth.")
        horizons, known = Horizons.of(survey.site_numbers()[0], survey.depths), np.unique(survey.depths)
        apart = np.abs(horizons.positions(known) - horizons.positions(values)[:, None])
        spans = tuple((float(near[0]), float(near[-1])) for near in (known[row <= _NEAR] for row in apart))
        return cls(tuple(values.tolist()), spans, tuple(warnings))

    def axis(self, shown: int) -> StackAxis:
        labels = tuple(f"{depth:g} m" for depth in self.values)
        return StackAxis(DEPTH, "Depth", self.values, labels, self.spans, shown, self.values, _CF)


def _check_unit(survey: Survey, depths: Floats, asked: tuple[float, ...]) -> None:
    """A depth that lies far above all readings, but among them if they are centimetres, shows that they may be."""
    bare = [name for file in survey.columns_read for name, role in file.roles if role == IN_METRES_BY_DEFAULT]
    shallowest = np.quantile(depths[depths > 0], 0.05) if depths.any() else 0
    for depth in asked if bare else ():
        if 0 < 3 * depth < shallowest and 100 * depth <= 2 * depths.max():
            raise InputError(
                f"{bare[0]} states no unit and runs to {depths.max():g}, so as metres it has next to no reading near "
                f"{depth:g} m; give --set reading.depth_unit=cm, or m if it is in metres."
            )


def _supported(depths: Floats) -> Floats:
    """A shallow, a middle and a deep one, each round unless that would take it far from the readings."""
    if len(distinct := np.unique(depths)) <= _ALL_UP_TO:
        return distinct
    typical = np.quantile(depths, _SHARES, method="nearest")
    rounded = _ROUND[np.abs(_ROUND - typical[:, None]).argmin(axis=1)]
    is_far = [any(depth_warnings(depths, np.array([depth]))) for depth in rounded]
    return np.unique(np.where(is_far, typical, rounded))
