"""The stage that writes `plume.csv`."""

from typing import Any

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.lattice import Lattice
from krigeflow.analysis.plumes.history import plume_history
from krigeflow.posterior.posterior import Posterior
from krigeflow.store.artifacts import Store, StoredFile
from krigeflow.survey.record import Survey
from krigeflow.survey.text.export import as_csv


def write_plume(
    store: Store,
    fitted: Posterior,
    times: tuple[float, ...],
    readings: Survey,
    lattice: Lattice,
    limits: tuple[Limit, ...],
    realisations: int,
    kilograms: float | None,
) -> tuple[dict[str, StoredFile], list[dict[str, Any]]]:
    """The file, and what `run.json` is to say of each limit's plume."""
    history = plume_history(fitted, times, readings, lattice, limits, realisations, kilograms)
    table = history.table.assign(closed=history.table.closed.map({True: "yes", False: "no"}))
    return {"plume.csv": StoredFile.of(store, as_csv(table, digits=10))}, history.findings
