"""The maps of a region's calendar years."""

from collections.abc import Callable
from dataclasses import dataclass

from krigeflow.errors import InputError
from krigeflow.pipeline.arrivals import Received
from krigeflow.pipeline.publishing import Outputs
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.description import Region
from krigeflow.region.gathering import Gathered
from krigeflow.region.state import RegionState, update_state
from krigeflow.region.years import FOLDER, fingerprint
from krigeflow.store.locks import locked
from krigeflow.survey.files.sources import within
from krigeflow.survey.variables import ONLY


@dataclass(frozen=True)
class Years:
    region: Region
    received: Received
    run: CachedRunner

    def map_changed(
        self, years: dict[str, Gathered], map_year: Callable[[Gathered, CachedRunner], Outputs]
    ) -> list[str]:
        """Maps and publishes those whose readings have changed. Returns warnings, since none stops another."""
        warnings = []
        for year, gathered in years.items():
            if self.received.state.years.get(year) != fingerprint(gathered, self.region.resolved()):
                try:
                    self.publish(year, gathered, map_year(gathered, self.run.branch(year)))
                except InputError as error:
                    warnings.append(f"The map of {year} could not be made: {error}")
        return warnings

    def publish(self, year: str, gathered: Gathered, outputs: Outputs) -> None:
        out, run = self.region.out, self.run.branch(year)
        if ONLY in outputs.maps:  # the stages of several variables are gathered as they are published
            run.done = list(outputs.maps[ONLY].run.done)
        with locked(out):
            if not self.received.is_outdated(out):
                outputs.publish(within(out, f"{FOLDER}/{year}"), run)
                update_state(
                    out, years=RegionState.read(out).years | {year: fingerprint(gathered, self.region.resolved())}
                )
