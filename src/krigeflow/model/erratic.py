"""What a site's readings jump by from visit to visit, beyond what the steady sites' do.

On the logarithmic scale a well in a plume's core is steady, and one at its edge is erratic. One variance for both
would forget the first too fast and trust the second too long. So the covariance has one more part: a microscale one
that lasts for a single round, with a sill for each site. No two samples share in it, so the fit and the kriging take it
as each sample's own noise. A target shares in it only beside a site that has just been read.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from krigeflow.arrays import Floats, group_starts
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.geometry import spacing
from krigeflow.model.surface import Surface
from krigeflow.neighbours.search import Index
from krigeflow.readings.places import TIME, Places
from krigeflow.readings.samples import Samples

_USUAL = 2  # jumps of the usual size that are added to each site's own
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_STEADY = 0.2  # the quantile of the sites whose jumps the common covariance is left to explain
_NEAR = 4  # sites


@dataclass(frozen=True, eq=False)
class Jumps:
    """For each site, as variances."""

    sills: Floats  # of the erratic part
    noise: Floats  # as much of all its jumps as a laboratory's error could explain

    @classmethod
    def of(cls, samples: Samples, plausible_noise: float) -> "Jumps | None":
        """From second differences in time, which a front that passes steadily does not raise."""
        order = np.lexsort((samples.axes[TIME], samples.horizon, samples.site))
        series = (samples.site * len(samples.horizons) + samples.horizon)[order]
        inexact = np.zeros(len(samples), bool) if samples.observation is None else samples.observation.inexact[order]
        if not (telling := (series[2:] == series[:-2]) & ~(inexact[2:] & inexact[1:-1] & inexact[:-2])).any():
            return None
        jumps, site = np.diff(samples.values[order], 2)[telling] ** 2 / 6, samples.site[order][2:][telling]
        sums, counts = (np.bincount(site, each, samples.site[-1] + 1) for each in (jumps, None))
        variances = (sums + _USUAL * np.median(jumps) / _MEDIAN_SQUARE) / (counts + _USUAL)
        return cls(np.maximum(variances - np.quantile(variances, _STEADY), 0), np.minimum(variances, plausible_noise))

    def added_to(self, samples: Samples) -> Samples:
        noise, observation = samples.noise + self.sills[samples.site], samples.observation
        return replace(samples, noise=noise, observation=observation and replace(observation, noise=noise))


@dataclass(frozen=True, eq=False)
class ErraticPart:
    surface: Surface
    jumps: Jumps
    _found: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    def added_to(self, mean: Floats, variance: Floats, targets: Places, buffer: Floats | None) -> tuple[Floats, Floats]:
        """The mean and the variance of a new reading, from those that the other parts give."""
        samples, covariance = self.surface.residuals, self.surface.commonest
        sites = samples.coords[group_starts(samples.site)]
        ranges = [part.spatial.range for part in covariance.parts if isinstance(part.spatial, Microscale)]
        reach = max(ranges, default=0.0) or spacing(sites, 2) / 3
        near, squared = Index(sites).nearest(self.surface.visits.snapped(targets.coords), _NEAR, buffer=buffer)
        shares = np.exp(-squared / reach**2)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
        sills, noise = self.jumps.sills, (shares * self.jumps.noise[near]).sum(axis=1)
        variance = variance + sills.mean() + (shares * (sills[near] - sills.mean())).sum(axis=1)
        last = self.surface.when.last
        numbers = samples.rounds.numbers(targets.axes[TIME]).clip(max=len(samples.rounds) if last is None else last)
        for number in np.unique(numbers).tolist():
            rows, (gains, departures) = numbers == number, self._of_round(number)
            lags = np.maximum(targets.axes[TIME][rows] - samples.rounds.ends[number], 0)
            weights = shares[rows] * gains[near[rows]] * np.exp(-4 * lags / samples.rounds.interval)[:, None]
            mean[rows] += (weights * departures[near[rows]]).sum(axis=1)
            variance[rows] *= 1 - weights.sum(axis=1) ** 2
        return mean, np.maximum(variance, 2 * noise)  # that of the last reading, and that of the next

    def _of_round(self, number: int) -> tuple[Floats, Floats]:
        """For each site: the ground's share in its sample's noise, and that sample's departure from the other parts."""
        if number not in self._found:
            samples, when = self.surface.residuals, self.surface.when
            is_read = (
                (samples.round == number) & (samples.horizon == when.horizon) & ~np.isin(samples.site, when.missed)
            )
            read, (gains, departures) = samples.take(is_read), np.zeros((2, len(self.jumps.sills)))
            if len(read):
                site, noise = samples.site[is_read], read.noise + self.surface.commonest.noise / read.counts
                ground = np.maximum(self.jumps.sills - self.jumps.noise, 0)[site]
                gains[site] = np.divide(ground, noise, out=np.zeros(len(read)), where=noise > 0)
                departures[site] = read.values - self.surface.krige(read, self.surface.assign(read.coords))[0]
            self._found[number] = gains, np.nan_to_num(departures)
        return self._found[number]
