"""What `map`, `advise` and `compare` do once their flags are read: check the input, run the pipeline, and sum up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING

from krigeflow.cli.repeats import Repeats, state_of
from krigeflow.cli.terminal import PREFECT, Said, showing_progress
from krigeflow.errors import listed
from krigeflow.kriging.compiling_ahead import compiling_ahead
from krigeflow.outputs.folder import EDITED
from krigeflow.outputs.publish import Record
from krigeflow.pipeline.request import Request, Stages
from krigeflow.report.run_file import Input
from krigeflow.report.summary import Lines, summarise_advice, summarise_comparison, summarise_map
from krigeflow.settings.files import recorded_inputs
from krigeflow.store.signals import cleaning_up_on_signals

if TYPE_CHECKING:
    from krigeflow.flows.temporary_server import TemporaryServer

_DIRECT = "a temporary server; --direct gives the same files sooner"


@dataclass(frozen=True)
class Command(Request):
    config: str | None = None  # the path that --config gave
    server: "TemporaryServer | None" = None  # unless it is direct
    verbose: bool = False

    def map(self, repeats: Repeats) -> Said:
        recorded = recorded_inputs(self.config) if self.config else {}  # first, since the run may replace that file
        assert isinstance(self.surveys, list)
        paths = [*self.surveys, *filter(None, [self.config]), *self.settings.named_paths]
        state = state_of(paths)
        record, said = self._run("krigeflow-map", self.plan_map(), summarise_map, recorded)
        if not any(warning.startswith(EDITED) for warning in record.warnings):
            repeats.remember(self.settings.store_url, paths, state, record.written(), said)
        return said

    def advise(self) -> Said:
        return self._run("krigeflow-advise", self.plan_advice(), summarise_advice)[1]

    def compare(self) -> Said:
        return self._run("krigeflow-compare", self.plan_comparison(), summarise_comparison)[1]

    def _run(
        self,
        flow: str,
        stages: Stages[Record],
        summarise: Callable[[Record], Lines],
        recorded: Mapping[str, str] | None = None,
    ) -> tuple[Record, Said]:
        hint = []
        with showing_progress("starting" if self.direct else "starting Prefect", self.verbose), compiling_ahead():
            if self.server is None:
                record = stages(self.runner)
            else:
                from krigeflow.flows.on_demand import on_temporary_server, run_as_flow

                shown = {"surveys": self.surveys, "out": self.out, "settings": self.settings.model_dump(mode="json")}
                with cleaning_up_on_signals():
                    record = run_as_flow(flow, self.server, stages, self.runner, self.settings, parameters=shown)
                hint = [(PREFECT, _DIRECT)] * on_temporary_server()
        warnings = (*self._unlike(recorded or {}, record.inputs), *record.warnings)
        return record, Said((*summarise(record), *hint), warnings, tuple(record.files))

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
