"""What stands above the folders of several variables."""

import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from krigeflow.outputs.documents import run_record
from krigeflow.planning.run_plan import RunPlan

_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.(json|html|csv|tif|gpkg)")  # by Windows, or by us
_OF_A_VARIABLE = ("validation", "verdict", "limits", "date", "since", "depth", "leads")  # keys that are repeated above


def folder_names(variables: Iterable[str]) -> dict[str, str]:
    """A folder for each variable that is safe on any file system, also where case does not count."""
    folders: dict[str, str] = {}
    for name in sorted(variables):
        plain = re.sub(r"[^\w.+-]+", "_", name)[:60].strip("._-") or "variable"
        plain = folder = plain.replace(".", "_") + "_" if _RESERVED.fullmatch(plain) else plain
        for number in range(2, len(folders) + 3):
            if folder.lower() not in map(str.lower, folders.values()):
                break
            folder = f"{plain}_{number}"
        folders[name] = folder
    return folders


def index_record(
    plan: RunPlan, records: dict[str, dict[str, Any]], skipped: dict[str, str], folders: dict[str, str]
) -> dict[str, Any]:
    """The `run.json` above the folders. A warning that every map has is given once, and the others by variable."""
    first, *others = (record["warnings"] for record in records.values())
    common = [warning for warning in first if others and all(warning in each for each in others)]
    warnings = [
        *plan.warnings,
        *common,
        *(f"{name} was skipped: {reason}" for name, reason in skipped.items()),
        *(f"{name}: {each}" for name, record in records.items() for each in record["warnings"] if each not in common),
    ]
    sources = [source for each in plan.plans.values() for source in (*each.readings.sources, *each.side_inputs)]
    return run_record(plan.settings, warnings, dict.fromkeys(sources)) | {
        "maps": {name: folders[name] for name in records},
        "skipped": skipped,
        "grid": asdict(plan.grid),
        "variables": {
            name: {"unit": record["survey"]["unit"], "sites": record["survey"]["sites"]}
            | {"period": record["survey"]["period"]}
            | {key: record[key] for key in _OF_A_VARIABLE if key in record}
            for name, record in records.items()
        },
    }
