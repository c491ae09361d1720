"""The variograms that a map used, against the experimental ones of the values that they were fitted to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from krigeflow.arrays import Floats, subsample
from krigeflow.covariance.anisotropy import from_vectors
from krigeflow.covariance.experimental import estimate
from krigeflow.covariance.lags import LagSettings
from krigeflow.covariance.variogram import Variogram
from krigeflow.geometry import extent, spacing
from krigeflow.model.local.field import LocalField
from krigeflow.model.model import Model
from krigeflow.raster.palette import COLOURS
from krigeflow.readings.samples import Samples
from krigeflow.report.figures import panel
from krigeflow.report.units import length_unit
from krigeflow.survey.positions.crs import metres_per_unit

_NEIGHBOURS = 32  # kriging answers to the lags among so many samples, so a model need not follow the longer ones
_LAGS, _TOLERANCE = 8, 30.0  # degrees about each axis
_ANISOTROPIC = 0.8  # a ratio above this is drawn as one line
_FEWEST_PAIRS = 3
_SAMPLES, _SLICES, _ANCHORS = 20_000, 40, 25  # the most that are used


@dataclass(frozen=True)
class Curve:
    """In one direction, or in all."""

    label: str
    lag: Floats
    semivariance: Floats
    pairs: Floats
    azimuths: Floats  # that its pairs may have

    def model(self, variogram: Variogram, lags: Floats) -> Floats:
        """Averaged over the same directions as the points."""
        return np.asarray(np.mean([variogram(lags, azimuth) for azimuth in self.azimuths], axis=0))


def semivariance_unit(member: Model, unit: str | None) -> str:
    if member.transform.name != "identity":
        return f"{member.transform.name} of the value, squared"
    return f"{unit}, squared" if unit else "the value's unit, squared"


def experimental_curves(member: Model, cluster: int) -> list[Curve]:
    """None for a cluster with too few pairs. On further axes, pairs are of one slice, pooled over the last."""
    samples, variogram = member.surface.residuals.take(member.surface.labels == cluster), member.fits[cluster].variogram
    sites = samples.by_site()
    if len(sites) <= _FEWEST_PAIRS:
        return []
    if len(sites) > _SAMPLES:  # the nearest to the middle, since a random choice would have few short lags
        sites = sites.take(np.argsort(np.hypot(*(sites.coords - np.median(sites.coords, axis=0)).T))[:_SAMPLES])
    groups, cutoff = _slices(samples) or [sites], _longest_lag(sites.coords)
    sectors = {"all directions": (0.0, 90.0)}
    if (largest := max(variogram.structures, key=lambda part: part.psill)).ratio < _ANISOTROPIC:
        axes = (largest.angle % 180, (largest.angle + 90) % 180)
        sectors = {f"azimuth {axis:.0f}°": (axis, _TOLERANCE) for axis in axes}
    curves = (_pooled(groups, label, *sector, cutoff) for label, sector in sectors.items())
    return [curve for curve in curves if len(curve.lag)]


def overshoot(variogram: Variogram, curves: list[Curve]) -> float:
    """The lines' height over that of their points."""
    lines = sum(curve.pairs @ curve.model(variogram, curve.lag) for curve in curves)
    return float(lines / (sum(curve.pairs @ curve.semivariance for curve in curves) or lines or 1))


def variogram_chart(member: Model, cluster: int, curves: list[Curve], unit: str | None, crs: str | None) -> Any:
    axes, variogram = panel(), member.fits[cluster].variogram
    lags = np.linspace(0, 1.05 * max(curve.lag.max() for curve in curves), 100)[1:]
    on_the_ground = metres_per_unit(crs, member.surface.residuals.coords)
    length, metres = length_unit(lags[-1] * on_the_ground, crs)
    scale = on_the_ground / metres
    for local in _at_anchors(member.surface.field):
        axes.plot(scale * lags, curves[0].model(local, lags), color="0.75", lw=0.5)
    for curve, colour, marker in zip(curves, COLOURS, "os", strict=False):
        sizes = 8 + 40 * np.sqrt(curve.pairs / max(each.pairs.max() for each in curves))
        axes.scatter(scale * curve.lag, curve.semivariance, sizes, colour, marker=marker, lw=0, label=curve.label)
        axes.plot(scale * lags, curve.model(variogram, lags), color=colour)
    axes.set(xlabel=f"distance ({length})", ylabel=f"semivariance\n({semivariance_unit(member, unit)[:36]})")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=2)
    return axes


def _longest_lag(coords: Floats) -> float:
    return min(spacing(coords, min(_NEIGHBOURS, len(coords) - 1)), extent(coords) / 2) or 1.0


def _slices(samples: Samples) -> list[Samples]:
    """The last, if there are several."""
    numbers = np.unique(samples.slice_number)[-_SLICES:] if samples.axes else ()
    return [some for number in numbers if len(some := samples.take(samples.slice_number == number)) > 1]


def _pooled(groups: list[Samples], label: str, azimuth: float, tolerance: float, cutoff: float) -> Curve:
    settings, tables = LagSettings(lags=_LAGS, cutoff=cutoff, azimuths=(azimuth,), tolerance=tolerance), []
    for group in groups:
        found = estimate(group.coords, group.values, settings, limit=_SAMPLES // int(len(groups) ** 0.5))
        sums = {"lag": found.pairs * found.lag, "semivariance": found.pairs * found.semivariance, "pairs": found.pairs}
        tables.append(pd.DataFrame(sums, index=np.ceil(found.lag / cutoff * _LAGS - 1e-6)))
    total = pd.concat(tables).groupby(level=0).sum().query(f"pairs >= {_FEWEST_PAIRS}")
    lag, semivariance, pairs = total.to_numpy(float).T
    return Curve(label, lag / pairs, semivariance / pairs, pairs, azimuth + np.linspace(-1, 1, 13)[1::2] * tolerance)


def _at_anchors(field: LocalField | None) -> Iterator[Variogram]:
    if field is not None:
        some = field.parameters[subsample(len(field.parameters), _ANCHORS)]
        for nugget, psill, major, ratio, angle in zip(*some[:, :2].T, *from_vectors(some[:, 2:]), strict=True):
            yield replace(field.whole.variogram, nugget=nugget, psill=psill, range=major, ratio=ratio, angle=angle)
