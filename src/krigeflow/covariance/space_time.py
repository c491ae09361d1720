"""One variogram for wells that hardly change and for rain that changes daily."""

from dataclasses import dataclass, replace

from krigeflow.covariance.variogram import Variogram


@dataclass(frozen=True)
class SpaceTimeVariogram(Variogram):
    """A sum of six parts. With h the distance and u the time apart, their covariances are:

    - a lasting field, Matérn(h): this variogram's own structure;
    - a passing field, Matérn(h) exp(−u / `passing_days`): its nested structure;
    - `site_lasting`, at h = 0;
    - `site_passing` exp(−u / `site_days`), at h = 0;
    - the whole region's `level` exp(−u / `level_days`);
    - `noise`, at h = 0 and u = 0.

    The nugget is the sum of the site's two parts and the noise, so as a `Variogram` this is that of a single date.
    """

    site_lasting: float = 0.0
    site_passing: float = 0.0
    level: float = 0.0
    passing_days: float = 1.0
    site_days: float = 1.0
    level_days: float = 1.0

    @property
    def noise(self) -> float:
        return max(self.nugget - self.site_lasting - self.site_passing, 0.0)

    @property
    def passing(self) -> Variogram:
        """Of what changes from date to date, on one date."""
        return replace(self.nested[0], nugget=self.nugget - self.site_lasting)

    def in_space(self) -> Variogram:
        return Variogram(**{name: getattr(self, name) for name in Variogram.__dataclass_fields__})

    def scaled(self, factor: float) -> Variogram:
        sills = {name: getattr(self, name) * factor for name in ("site_lasting", "site_passing", "level")}
        return replace(super().scaled(factor), **sills)
