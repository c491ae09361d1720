"""What `map`, `advise` and `compare` do once their flags are read: check the input, run the pipeline, and sum up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from krigeflow.cli.terminal import show, show_files, showing_progress
from krigeflow.errors import listed
from krigeflow.flows import environment
from krigeflow.outputs.publish import Record
from krigeflow.pipeline.request import Request, Stages
from krigeflow.report.run_file import Input
from krigeflow.report.summary import Lines, summarise_advice, summarise_comparison, summarise_map
from krigeflow.settings.files import recorded_inputs
from krigeflow.store.signals import cleaning_up_on_signals

_DIRECT = "This run started a temporary Prefect server; --direct gives the same files sooner, without one."


@dataclass(frozen=True)
class Command(Request):
    config: str | None = None  # the path that --config gave

    def map(self) -> None:
        recorded = recorded_inputs(self.config) if self.config else {}  # first, since the run may replace that file
        self._run("krigeflow-map", self.plan_map(), summarise_map, recorded)

    def advise(self) -> None:
        self._run("krigeflow-advise", self.plan_advice(), summarise_advice)

    def compare(self) -> None:
        self._run("krigeflow-compare", self.plan_comparison(), summarise_comparison)

    def _run(
        self,
        flow: str,
        stages: Stages[Record],
        summarise: Callable[[Record], Lines],
        recorded: Mapping[str, str] | None = None,
    ) -> None:
        hint = []
        with showing_progress("starting" if self.direct else "starting Prefect"):
            if self.direct:
                record = stages(self.runner)
            else:
                environment.prepare(quiet=True)
                from krigeflow.flows.on_demand import on_temporary_server, run_as_flow

                shown = {"surveys": self.surveys, "out": self.out, "settings": self.settings.model_dump(mode="json")}
                with cleaning_up_on_signals():  # or a temporary server would outlive the command
                    record = run_as_flow(flow, stages, earlier=self.runner, settings=self.settings, parameters=shown)
                hint = [("", _DIRECT)] * on_temporary_server()
        warnings = [*self._unlike(recorded or {}, record.inputs), *record.warnings]
        show([*summarise(record), *hint, show_files(record.files, self.out)], warnings)

    def _unlike(self, then: Mapping[str, str], read: Sequence[Input]) -> list[str]:
        """A file that has only moved is the same input."""
        now = {each.sha256: each.path for each in read}
        new = [path for digest, path in now.items() if digest not in then]
        names = {PurePath(path).name for path in new}
        gone = [path for digest, path in then.items() if digest not in now and PurePath(path).name not in names]
        found = {"changed or new": new, "not read": gone}
        said = "; ".join(f"{how}: {listed(paths)}" for how, paths in found.items() if paths)
        warning = (
            f"The inputs are not those that {self.config} recorded, so the map may differ from that run's ({said})."
        )
        return [warning] if then and said else []
