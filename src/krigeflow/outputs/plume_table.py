"""The stage that writes `plume.csv`."""

from typing import Any

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.ground import Lattice
from krigeflow.analysis.plumes.history import plume_history
from krigeflow.selection.ensemble import Model
from krigeflow.selection.on_date import on_date
from krigeflow.store.artifacts import Store, StoredFile
from krigeflow.survey.record import Survey
from krigeflow.survey.text.export import as_csv


def write_plume(
    store: Store,
    fitted: Model,
    times: tuple[float, ...],
    readings: Survey,
    lattice: Lattice,
    limits: tuple[Limit, ...],
    realisations: int,
    kilograms: float | None,
) -> tuple[dict[str, StoredFile], list[dict[str, Any]]]:
    """The file, and what `run.json` is to say of each limit's plume."""
    dated = [on_date(fitted, time) for time in times]
    history = plume_history(dated, readings, lattice, limits, realisations, kilograms)
    table = history.table.assign(closed=history.table.closed.map({True: "yes", False: "no"}))
    return {"plume.csv": StoredFile.of(store, as_csv(table, digits=10))}, history.findings
