"""The stage that writes the advice."""

from typing import Any

from krigeflow.analysis.advice.advise import ADD, DROP, Advice
from krigeflow.analysis.advice.settings import AdviceSettings
from krigeflow.outputs.pages import Drawn, Files, changed_settings, stored_files
from krigeflow.report.run_file import AdviceRecord
from krigeflow.store.artifacts import Store
from krigeflow.survey.record import Note
from krigeflow.survey.text.export import as_csv


def write_advice(store: Store, advice: Advice, mapped: Drawn, run: AdviceRecord, notes: list[Note]) -> Files:
    """`mapped` is the map that the advice is for."""
    from krigeflow.report.pages.advice import advice_files

    drawn = advice_files(advice, mapped.opened, run=run, notes=notes, settings=changed_settings(run))
    return stored_files(store, {"advice.csv": as_csv(advice.table, digits=10)} | drawn)


def advice_record(advice: Advice) -> dict[str, Any]:
    """For `run.json`."""
    lists = {action: advice.table.uncertainty[advice.table.action == action].tolist() for action in (ADD, DROP)}
    return {"measure": advice.measure, "sites": advice.sites, "today": advice.today, "needed": advice.needed} | lists


def advice_warnings(advice: Advice, wanted: AdviceSettings) -> list[str]:
    if (count := int((advice.table.action == DROP).sum())) == wanted.drop:
        return []
    kept = "".join(f"; {len(sites):,} kept as {reason}" for reason, sites in advice.needed.items())
    return [f"Only {count:,} of the {advice.sites:,} sites in use can be offered for dropping{kept}."]
