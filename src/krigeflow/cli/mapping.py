"""What `map`, `advise` and `compare` do once their flags are read: check the input, run the pipeline, and sum up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from krigeflow.cli.terminal import show, show_files, showing_progress
from krigeflow.errors import InputError
from krigeflow.flows import environment
from krigeflow.outputs.pages import Record
from krigeflow.outputs.publish import check_folder
from krigeflow.pipeline.advising import advise_on
from krigeflow.pipeline.comparing import compare_methods
from krigeflow.pipeline.ingesting import read_sources
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.pipeline.variables import map_variables
from krigeflow.planning.plan import check_survey, with_anchors
from krigeflow.planning.run_plan import plan_run, settings_of
from krigeflow.raster.settings import ALL, LATEST
from krigeflow.report.summary import Lines, summarise_advice, summarise_comparison, summarise_map
from krigeflow.settings.run import Settings
from krigeflow.survey.api import Surveys
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.rows.averaging import noting_means_over_time
from krigeflow.survey.variables import ONLY

_DIRECT = "This run started a temporary Prefect server; --direct gives the same files sooner, without one."
_NOT_MODELLED = "Unlike a map, compare takes a non-detect as half its limit, and a reading such as >100 as its limit."


@dataclass(frozen=True)
class Request:
    surveys: list[str]
    out: str
    settings: Settings
    direct: bool

    def map(self) -> None:
        surveys = self._read()
        own = {name: settings_of(name, surveys, self.settings).map for name in surveys.of}
        shown = {
            name: each if own[name].in_time or own[name].statistic else noting_means_over_time(each)
            for name, each in surveys.of.items()
        }
        plan = plan_run(surveys, shown, self.settings)
        self._run("krigeflow-map", lambda run: map_variables(plan, run).publish(self.out, run), summarise_map)

    def advise(self) -> None:
        settings = self.settings
        if not (settings.advise.add or settings.advise.drop):
            raise InputError("There is nothing to advise on; give --add N, --drop N or both.")
        if settings.reading.makes_several:
            raise InputError("advise takes one variable; give one --value, and select its rows with --where.")
        surveys = self._read()
        if surveys.only.period and not settings.map.statistic and settings.map.at in (None, ALL):
            settings = settings.but(map=settings.map.but(at=LATEST))
        whole = plan_run(surveys, surveys.of, settings)
        if ONLY not in whole.plans:
            raise InputError("advise takes one depth; give one --at-depth.")
        plan = replace(own := whole.plans[ONLY], warnings=(*whole.warnings, *own.warnings))
        self._run("krigeflow-advise", partial(advise_on, plan, self.out), summarise_advice)

    def compare(self) -> None:
        if self.settings.covariates or self.settings.reading.depth or self.settings.reading.secondary:
            raise InputError("compare takes no covariates, depths or secondary variables; leave that setting out.")
        if self.settings.reading.makes_several:
            raise InputError("compare takes one variable; give one --value, and select its rows with --where.")
        survey = noting_means_over_time(self._read().only)
        if survey.censored.any() and self.settings.reading.detection_limit_factor in (None, 0.5):
            survey = survey.warning(_NOT_MODELLED)
        settings = with_anchors(self.settings, survey)
        check_survey(survey, settings)
        self._run("krigeflow-compare", partial(compare_methods, survey, settings, self.out), summarise_comparison)

    @cached_property
    def _runner(self) -> CachedRunner:
        return CachedRunner(self.settings)

    def _read(self) -> Surveys:
        """Always in this process, so that bad input is refused before Prefect takes its seconds to start."""
        settings = self.settings
        if self.direct and (settings.execution.dask or settings.execution.containers):
            raise InputError("Dask and containers need Prefect; drop --direct, or the `execution` setting.")
        sources = find_sources(self.surveys, settings.reading)
        inputs = [*(source.path for source in sources), *(path for _, path in settings.side_inputs)]
        check_folder(self.out, "--out", inputs)
        check_folder(settings.store_url, "KRIGEFLOW_HOME or --set store=DIR")
        return self._runner("ingest", read_sources, sources, settings.site_tables(), *settings.readings)

    def _run(self, flow: str, stages: Callable[[CachedRunner], Record], summarise: Callable[[Record], Lines]) -> None:
        hint = []
        with showing_progress("starting" if self.direct else "starting Prefect"):
            if self.direct:
                record = stages(self._runner)
            else:
                environment.prepare(quiet=True)
                from krigeflow.flows.on_demand import on_temporary_server, run_as_flow

                shown = {"surveys": self.surveys, "out": self.out, "settings": self.settings.model_dump(mode="json")}
                record = run_as_flow(flow, stages, earlier=self._runner, settings=self.settings, parameters=shown)
                hint = [("", _DIRECT)] * on_temporary_server()
        show([*summarise(record), *hint, show_files(record, self.out)], record["warnings"])
