"""Opening a published run of any release. What an earlier one did not write is filled in here, and nowhere else."""

import io
import json
from typing import Any

from krigeflow.analysis.compliance.limits import limits_in
from krigeflow.analysis.site_table import SiteTable
from krigeflow.report.file_names import RECORD
from krigeflow.report.run_file import AdviceRecord, ComparisonRecord, IndexRecord, MapRecord, MapsRecord
from krigeflow.report.sites import read_sites
from krigeflow.settings.retired import upgraded_settings
from krigeflow.store.files import Folder


def open_record(folder: Folder, name: str = RECORD) -> MapsRecord | AdviceRecord | ComparisonRecord:
    """Raises ValueError, KeyError or TypeError if it is damaged."""
    stored = json.loads(folder.read(name))
    stored["settings"] = upgraded_settings(stored["settings"])
    if "maps" in stored:
        variables = {variable: _outcome(each) for variable, each in stored["variables"].items()}
        return IndexRecord.model_validate(stored | {"variables": variables})
    stored["survey"] = {"sites": 0, "period": None} | stored["survey"]
    if "model" not in stored:
        return (AdviceRecord if "advice" in stored else ComparisonRecord).model_validate(stored)
    stored["suspects"] = [{"reported": f"{each['value']:.6g}"} | each for each in stored.get("suspects", ())]
    stored["areas"] = {"mapped": 0, "skewed": 0} | stored.get("areas", {})
    return MapRecord.model_validate({"exceedances": [], "classes": {}} | _outcome(stored))


def _outcome(stored: dict[str, Any]) -> dict[str, Any]:
    limits = [{"unknown": 0} | each for each in stored.get("limits", ())]
    validation = {"near_samples": stored["validation"]} | stored["validation"]
    return {"verdict": {"grade": "ungraded", "reasons": []}} | stored | {"limits": limits, "validation": validation}


def open_maps_record(folder: Folder, path: str) -> MapsRecord:
    """That of the run in `path`, which must be one of maps."""
    if not isinstance(record := open_record(folder, f"{path}/{RECORD}"), MapRecord | IndexRecord):
        raise ValueError(f"{path} holds no map")
    return record


def open_sites(folder: Folder, name: str | None) -> SiteTable:
    """A run's `sites.csv`; an empty table if it has none."""
    text = folder.read(name) if name else b"site,x,y,readings,date,value,censored,sign,suspect\n"
    table = read_sites(io.BytesIO(text))
    return table if "mean" in table else table.assign(**{f"times_{limit.column}": 0 for limit in limits_in(table)})
