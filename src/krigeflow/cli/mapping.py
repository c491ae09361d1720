"""What `map`, `advise` and `compare` do once their flags are read: check the input, run the pipeline, and sum up."""

from collections.abc import Callable

from krigeflow.cli.terminal import show, show_files, showing_progress
from krigeflow.flows import environment
from krigeflow.outputs.pages import Record
from krigeflow.pipeline.request import Request, Stages
from krigeflow.report.summary import Lines, summarise_advice, summarise_comparison, summarise_map

_DIRECT = "This run started a temporary Prefect server; --direct gives the same files sooner, without one."


class Command(Request):
    def map(self) -> None:
        self._run("krigeflow-map", self.plan_map(), summarise_map)

    def advise(self) -> None:
        self._run("krigeflow-advise", self.plan_advice(), summarise_advice)

    def compare(self) -> None:
        self._run("krigeflow-compare", self.plan_comparison(), summarise_comparison)

    def _run(self, flow: str, stages: Stages, summarise: Callable[[Record], Lines]) -> None:
        hint = []
        with showing_progress("starting" if self.direct else "starting Prefect"):
            if self.direct:
                record = stages(self.runner)
            else:
                environment.prepare(quiet=True)
                from krigeflow.flows.on_demand import on_temporary_server, run_as_flow

                shown = {"surveys": self.surveys, "out": self.out, "settings": self.settings.model_dump(mode="json")}
                record = run_as_flow(flow, stages, earlier=self.runner, settings=self.settings, parameters=shown)
                hint = [("", _DIRECT)] * on_temporary_server()
        show([*summarise(record), *hint, show_files(record, self.out)], record["warnings"])
