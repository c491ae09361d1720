"""What stands above the folders of several variables."""

import re
from collections.abc import Iterable
from itertools import chain, count

from krigeflow.outputs.documents import run_record
from krigeflow.planning.run_plan import RunPlan
from krigeflow.raster.netcdf import STACK_FILE
from krigeflow.report.run_file import IndexRecord, MapRecord, Outcome, VariableOutcome
from krigeflow.survey.variables import ONLY

_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.(json|html|csv|tif|gpkg)")  # by Windows, or by us


def folder_names(variables: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A folder for each variable that is safe on any file system, also where case does not count."""
    folders, used = dict[str, str](), set(map(str.lower, taken))
    for name in sorted(variables):
        plain = re.sub(r"[^\w.+-]+", "_", name)[:60].strip("._-") or "variable"
        plain = plain.replace(".", "_") + "_" if _RESERVED.fullmatch(plain) else plain
        choices = chain([plain], (f"{plain}_{number}" for number in count(2)))
        folders[name] = next(each for each in choices if each.lower() not in used)
        used.add(folders[name].lower())
    return folders


def stack_files(plan: RunPlan, folders: dict[str, str]) -> dict[str, str]:
    """By variable. One file holds all its depths, so it lies beside their `folders`."""
    stacked = {own.variable for own in plan.plans.values() if own.stacks_depths}
    own = folder_names(stacked, taken=(folder for name, folder in folders.items() if name not in stacked))
    return {name: STACK_FILE if name == ONLY else f"{folder}/{STACK_FILE}" for name, folder in own.items()}


def index_record(
    plan: RunPlan, records: dict[str, MapRecord], skipped: dict[str, str], folders: dict[str, str]
) -> IndexRecord:
    """The `run.json` above the folders. A warning that every map has is given once, and the others by variable."""
    first, *others = (record.warnings for record in records.values())
    common = [warning for warning in first if others and all(warning in each for each in others)]
    warnings = [
        *plan.warnings,
        *common,
        *(f"{name} was skipped: {reason}" for name, reason in skipped.items()),
        *(f"{name}: {each}" for name, record in records.items() for each in record.warnings if each not in common),
    ]
    sources = [source for each in plan.plans.values() for source in (*each.readings.sources, *each.side_inputs)]
    return IndexRecord(
        **run_record(plan.settings, warnings, dict.fromkeys(sources)),
        maps={name: folders[name] for name in records},
        skipped=skipped,
        grid=plan.grid,
        variables={name: _outcome(record) for name, record in records.items()},
    )


def _outcome(record: MapRecord) -> VariableOutcome:
    of_the_survey = record.survey.model_dump(include={"unit", "sites", "period"})
    return VariableOutcome(**of_the_survey, **record.model_dump(include=set(Outcome.model_fields), exclude_unset=True))
