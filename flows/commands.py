"""What `map` and `compare` do once their flags are read: check, run the flow, and sum up."""

from krigeflow.errors import InputError
from krigeflow.flows import environment
from krigeflow.flows.terminal import show, show_files, showing_progress
from krigeflow.publishing.plan import check_survey, plan_map, read_sources, with_anchors
from krigeflow.publishing.publish import check_folder
from krigeflow.report.summary import summarise_comparison, summarise_map
from krigeflow.settings import Settings
from krigeflow.survey.record import Survey
from krigeflow.survey.sources import find_sources


def run_map(surveys: list[str], out: str, settings: Settings) -> None:
    plan_map(_checked_survey(surveys, out, settings), settings)
    with showing_progress():
        environment.prepare(quiet=True)
        from krigeflow.flows.engine import run_flow
        from krigeflow.flows.mapping import map_survey

        run = run_flow(map_survey, surveys, out, settings.model_dump(mode="json"))
    show([*summarise_map(run), show_files(run, out)], run["warnings"])


def run_compare(surveys: list[str], out: str, settings: Settings) -> None:
    survey = _checked_survey(surveys, out, settings)
    check_survey(survey, with_anchors(settings, survey))
    if settings.covariates:
        raise InputError("compare takes no covariates; leave that setting out.")
    with showing_progress():
        environment.prepare(quiet=True)
        from krigeflow.flows.comparing import compare_methods
        from krigeflow.flows.engine import run_flow

        run = run_flow(compare_methods, surveys, out, settings.model_dump(mode="json"))
    show([*summarise_comparison(run), show_files(run, out)], run["warnings"])


def _checked_survey(surveys: list[str], out: str, settings: Settings) -> Survey:
    sources = find_sources(surveys, settings.reading)
    others = (settings.map.targets, settings.map.mask, settings.map.zones, *settings.covariates)
    check_folder(out, "--out", [*(source.path for source in sources), *filter(None, others)])
    check_folder(settings.store_url, "KRIGEFLOW_HOME or --set store=DIR")
    return read_sources(sources, settings.reading)
