"""What a command or `map_survey` is asked for, read and checked before any model is fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from krigeflow.analysis.compliance.limits import lost_warnings, reading_limits
from krigeflow.errors import InputError
from krigeflow.outputs.folder import check_folder, check_outputs
from krigeflow.outputs.names import OF_A_COMPARISON, map_names
from krigeflow.outputs.publish import Record
from krigeflow.pipeline.advising import advise_on, check_advice
from krigeflow.pipeline.comparing import compare_methods
from krigeflow.pipeline.ingesting import read_sources
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.pipeline.variables import map_variables
from krigeflow.planning.averaging import check_means, noting_means_over_time
from krigeflow.planning.limit_units import check_bare_limits
from krigeflow.planning.measuring import as_amounts, check_survey, with_anchors
from krigeflow.planning.run_plan import averaged, given_settings, naming_sites_past_limits, plan_run, settings_of
from krigeflow.raster.settings import ALL, LATEST
from krigeflow.report.run_file import AdviceRecord, ComparisonRecord, MapsRecord
from krigeflow.settings.run import Settings
from krigeflow.survey.api import Surveys
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.record import Survey
from krigeflow.survey.variables import ONLY, Variable

Stages = Callable[[CachedRunner], Record]  # they publish the files, and return what `run.json` holds

_NOT_MODELLED = "Unlike a map, compare takes a non-detect as half its limit, and a reading such as >100 as its limit."


@dataclass(frozen=True)
class Request:
    surveys: list[str] | Survey  # their paths, or one that has been read
    out: str
    settings: Settings
    direct: bool

    @cached_property
    def runner(self) -> CachedRunner:
        return CachedRunner(self.settings)

    def plan_map(self) -> Stages[MapsRecord]:
        surveys = self._read()
        surveys = surveys.checked(partial(self._check_limits, surveys))
        shown = {name: self._with_its_warnings(surveys, name) for name in surveys.of}
        plan = plan_run(surveys, shown, self.settings)
        check_outputs(self.out, map_names(plan))
        return lambda run: map_variables(plan, run).publish(self.out, run)

    def plan_advice(self) -> Stages[AdviceRecord]:
        settings = self.settings
        if not (settings.advise.add or settings.advise.drop):
            raise InputError("There is nothing to advise on; give --add N, --drop N or both.")
        if settings.reading.makes_several:
            raise InputError("advise takes one variable; give one --value, and select its rows with --where.")
        surveys = self._read()
        if surveys.only.class_names:
            raise InputError(
                f"advise cannot weigh classes, which {surveys.only.name} holds; give one class's presence."
            )
        if surveys.only.period and not settings.map.statistic and settings.map.at in (None, ALL):
            settings = settings.but(map=settings.map.but(at=LATEST))
        check_bare_limits(surveys.only, given_settings(ONLY, surveys, settings).map)
        whole = plan_run(surveys, surveys.of, settings)
        if ONLY not in whole.plans:
            raise InputError("advise takes one depth; give one --at-depth.")
        plan = replace(own := whole.plans[ONLY], warnings=(*whole.warnings, *own.warnings))
        check_advice(plan, self.out)
        return partial(advise_on, plan, self.out)

    def plan_comparison(self) -> Stages[ComparisonRecord]:
        settings = self.settings
        if settings.covariates or settings.class_covariates or settings.reading.depth or settings.reading.secondary:
            raise InputError("compare takes no covariates, depths or secondary variables; leave that setting out.")
        if self.settings.reading.makes_several:
            raise InputError("compare takes one variable; give one --value, and select its rows with --where.")
        survey = noting_means_over_time(as_amounts(self._read().only, "compare"))
        if survey.censored.any() and self.settings.reading.detection_limit_factor in (None, 0.5):
            survey = survey.warning(_NOT_MODELLED)
        settings = with_anchors(self.settings, survey)
        check_survey(survey, settings)
        check_outputs(self.out, OF_A_COMPARISON)
        return partial(compare_methods, survey, settings, self.out)

    def _check_limits(self, surveys: Surveys, name: str, survey: Survey) -> None:
        """What a region has no need of, since it keeps one unit and chooses its own period."""
        check_bare_limits(survey, given_settings(name, surveys, self.settings).map)
        own = settings_of(name, surveys, self.settings)
        if not (own.map.in_time or own.map.statistic):
            with naming_sites_past_limits(survey, own):
                check_means(survey, reading_limits(own.map), own.reading.pool)

    def _with_its_warnings(self, surveys: Surveys, name: str) -> Survey:
        survey, own = surveys.of[name], settings_of(name, surveys, self.settings).map
        survey = survey.warning(*lost_warnings(survey, reading_limits(own)))
        return survey if own.in_time or own.statistic else noting_means_over_time(survey)

    def _read(self) -> Surveys:
        """Always in this process, so that bad input is refused before Prefect takes its seconds to start."""
        settings = self.settings
        if self.direct and (settings.execution.dask or settings.execution.containers):
            raise InputError("Dask and containers need Prefect; drop --direct, or the `execution` setting.")
        sources = (
            self.surveys.sources if isinstance(self.surveys, Survey) else find_sources(self.surveys, settings.reading)
        )
        inputs = [*(source.path for source in sources), *(path for _, path in settings.side_inputs)]
        check_folder(self.out, "--out", inputs)
        check_folder(settings.store_url, "KRIGEFLOW_HOME or --set store=DIR")
        if isinstance(self.surveys, Survey):
            return averaged(Surveys({ONLY: self.surveys}, {ONLY: Variable(ONLY, None, None)}), settings)
        read = self.runner("ingest", read_sources, sources, settings.site_tables(), *settings.readings)
        return self.runner.derived(averaged(read, settings), read)
