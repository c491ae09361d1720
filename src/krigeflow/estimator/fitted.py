"""A fitted model at the caller's targets, dates and depths."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from logging import INFO
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from krigeflow.analysis.seasons import season_warnings
from krigeflow.arrays import Dates, Floats, warn_if_far_outside
from krigeflow.compiled.threads import serial_blas
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.estimator.dates import as_dates
from krigeflow.estimator.measurements import as_depths
from krigeflow.estimator.training import Training
from krigeflow.model.runner import Job, Result, Runner
from krigeflow.notebook.progress import notebook_progress
from krigeflow.planning.covariates import missing_rasters
from krigeflow.posterior.at_depth import depth_warnings, in_slices
from krigeflow.posterior.change import predict_change
from krigeflow.posterior.diagnostics import model_warnings
from krigeflow.posterior.fit import fit_posterior
from krigeflow.posterior.on_date import date_warnings, on_date
from krigeflow.posterior.posterior import Posterior
from krigeflow.progress import Progress, logger
from krigeflow.raster.covariates.covariate import by_date
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.readings.places import DEPTH, Places
from krigeflow.readings.rounds import as_days
from krigeflow.settings.run import Settings
from krigeflow.survey.record import Survey


class _ReportingRunner(Runner):
    def each(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        if not (jobs := [copy(job) for job in jobs]):
            return iter(())
        progress = Progress(re.sub(r"(-[a-z]+)?-\d.*", "", jobs[0].name), len(jobs))

        def counted(stage: Callable[..., Result], *arguments: Any) -> Result:
            result = stage(*arguments)
            progress.advance()
            return result

        for job in jobs:
            job.stage = partial(counted, job.stage)
        return super().each(jobs)


_MANY = 0.2  # of the targets; a few are unlike the samples by chance


@dataclass(frozen=True, eq=False)
class Fitted:
    training: Training
    model: Posterior
    newest: Posterior  # on the last date, if there are dates

    @classmethod
    def on(cls, training: Training, settings: Settings) -> "Fitted":
        in_time, bounds = training.readings.dates is not None, settings.map.physical_bounds
        with notebook_progress("Fitting"), serial_blas():
            run = _ReportingRunner() if logger.isEnabledFor(INFO) else Runner()
            model = fit_posterior(training.readings, settings, run, in_time, bounds, training.secondary)
            return cls(training, model, on_date(model) if in_time else model)

    @property
    def warnings(self) -> list[str]:
        survey = self.training.survey
        name_site = (lambda row: survey.site_names(np.array([row]))[0]) if self.training.is_of_a_survey else None
        return [*self.training.warnings, *model_warnings(self.newest, self.training.covariates, name_site)]

    def ask(
        self, X: Any, dates: ArrayLike | None, depths: ArrayLike | None, work: Callable[[Posterior, Places], Floats]
    ) -> Floats:
        """`work` on the targets of each date and horizon, with the posterior there."""
        targets = self._targets(X, depths)
        if dates is None and isinstance(X, Survey) and self.model.rounds:
            dates = X.dates
        times = np.empty(0) if dates is None else as_days(self.dates(dates, "dates", len(targets)))
        start = self.model if len(times) else self.newest
        with notebook_progress("Predicting"):
            found = in_slices(
                start, targets, lambda own, some: work(own, self._on(own, some)), times if len(times) else None
            )
        self._warn(targets, found, times)
        return found

    def change(self, X: Any, since: ArrayLike, until: ArrayLike | None, depths: ArrayLike | None) -> Floats:
        first = float(as_days(self.dates(since, "since", 1))[0])
        last = None if until is None else float(as_days(self.dates(until, "until", 1))[0])
        targets = self._targets(X, depths)

        def between(posterior: Posterior, some: Places) -> Floats:
            dated = on_date(posterior, last, first)
            before, after = (self._on(each, some) for each in dated.change or ())
            return predict_change(dated, after, before=before)

        with notebook_progress("Predicting"):
            found = in_slices(self.model, targets, between)
        self._warn(targets, found, np.array([first, last or first]))
        for warning in season_warnings(on_date(self.model, last), first):
            warnings.warn(warning, KrigeflowWarning, stacklevel=3)
        return found

    def dates(self, given: ArrayLike, name: str, count: int) -> Dates:
        """The caller's dates, on the clock of those that were fitted."""
        return as_dates(given, name, count, local=self.training.is_of_a_survey)

    def downward(self, depths: Floats) -> Floats:
        """The caller's depths as the model has them."""
        if (known := self.training.readings.depths) is None:
            raise InputError("The model was fitted without depths, so it cannot predict at one; give depths to fit.")
        one_sided = known.min() >= 0  # then either sign means the same
        return np.abs(depths) if one_sided else self.training.downward * depths

    def _on(self, posterior: Posterior, targets: Places) -> Places:
        """With the dated covariates of the posterior's date."""
        if not targets.dated:
            return targets
        rasters = by_date(self.training.rasters, [posterior.time])
        for warning in missing_rasters(rasters):
            warnings.warn(warning, KrigeflowWarning, stacklevel=2)
        found = with_covariates(targets.coords, self.training.survey.crs, rasters[posterior.time])
        return replace(targets, covariates=found.covariates)

    def _targets(self, X: Any, depths: ArrayLike | None) -> Places:
        targets, known = self.training.layout.places(X), self.training.readings.depths
        if depths is None and isinstance(X, Survey) and known is not None:
            depths = X.depths
        if depths is not None:
            below = as_depths(depths, len(targets), with_units=self.training.is_of_a_survey)
            return replace(targets, axes={DEPTH: self.downward(below)})
        if known is not None and np.ptp(known):
            raise InputError("The model was fitted with depths, so each prediction needs one; give depths.")
        return targets

    def _warn(self, targets: Places, found: Floats, times: Floats) -> None:
        readings, rounds = self.training.readings, self.model.rounds
        listed = []
        if count := np.isnan(np.column_stack([found])).any(axis=1).sum():
            listed.append(f"{count:,} targets have no sample within kriging.max_distance, and get NaN.")
        if (drift := self.model.model.drift) and len(targets) and (unlike := drift.are_unlike(targets)).mean() > _MANY:
            listed.append(f"{unlike.sum():,} targets have covariates unlike the samples', so distrust them.")
        if rounds and len(times):
            listed += date_warnings(rounds, times.max(), times.min())
        if readings.depths is not None and DEPTH in targets.axes:
            listed += depth_warnings(readings.depths, targets.axes[DEPTH])
        for warning in listed:
            warnings.warn(warning, KrigeflowWarning, stacklevel=4)
        warn_if_far_outside(targets.coords, readings.coords, stacklevel=4)
