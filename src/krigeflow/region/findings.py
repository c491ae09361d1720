"""What in a region's readings and maps needs someone's attention."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from krigeflow.planning.run_plan import settings_of
from krigeflow.region.status import Reason
from krigeflow.report.limits import UNKNOWN, limits_of, newest_readings, sites_past, spelled_limit
from krigeflow.settings.run import Settings
from krigeflow.survey.api import Surveys
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import spell_date

_MOST = 200  # sites past one limit that are named, the worst first


def of_files(left_out: Mapping[str, str]) -> Iterator[Reason]:
    for path, reason in left_out.items():
        cleared = f"{PurePath(path).name} is no longer left out."
        yield Reason(key=f"file: {path}: {reason}", text=f"A file was left out: {reason}", cleared=cleared)


def of_readings(surveys: Surveys, settings: Settings) -> Iterator[Reason]:
    """No model is needed, so these are known also when the map fails.

    A reading that cannot tell, as <0.5 against 0.1, neither raises a reason nor clears one.
    """
    for variable, survey in surveys.of.items():
        for limit in limits_of(settings_of(variable, surveys, settings).map):
            newest, telling = newest_readings(survey), newest_readings(survey, limit.passed(survey) != UNKNOWN)
            past, spelled = sites_past(survey, limit, telling), spelled_limit(limit, survey)
            for site, row in zip(survey.site_names(past[:_MOST]), past.tolist(), strict=False):
                since = "" if newest[row] else " Its later readings are too coarse to tell whether it still is."
                yield Reason(
                    key=f"limit: {variable}: {site}: {limit.column}",
                    text=f"{survey.name} at {site} read {_reading(survey, row)}, {spelled}.{since}",
                    cleared=f"{survey.name} at {site} is no longer {spelled}.",
                )
            if len(past) > _MOST:
                yield Reason(
                    key=f"limit: {variable}: {limit.column}",
                    text=f"{survey.name} is {spelled} at {len(past) - _MOST:,} more sites; sites.csv lists them.",
                    cleared=f"{survey.name} is now {spelled} at {_MOST} sites or fewer.",
                )


def of_maps(records: Mapping[str, dict[str, Any]], skipped: Mapping[str, str]) -> Iterator[Reason]:
    """`records` has each variable's `run.json`."""
    for variable, record in records.items():
        name, unit = record["survey"]["value"], record["survey"]["unit"]
        for each in record["suspects"]:
            site, value = each["site"], f"{each['value']:.6g}" + f" {unit}" * bool(unit)
            yield Reason(
                key=f"suspect: {variable}: {site}: {value}",
                text=f"{name} at {site} read {value}, which is suspect: {each['expected']:.3g} was expected.",
                cleared=f"{name} at {site} has no such suspect reading any more.",
            )
        if record["verdict"]["grade"] == "unfit":
            text = f"The map of {name} is unfit to publish. {record['verdict']['reasons'][0]}"
            yield Reason(key=f"unfit: {variable}", text=text, cleared=f"The map of {name} is no longer unfit.")
    for name, reason in skipped.items():
        yield Reason(
            key=f"skipped: {name}", text=f"{name} has no map: {reason}", cleared=f"{name} is no longer skipped."
        )


def about_maps(reasons: Iterable[Reason]) -> Iterator[Reason]:
    """Those that `of_maps` gave. They hold for as long as that map is the current one."""
    return (reason for reason in reasons if reason.key.startswith(("suspect:", "unfit:", "skipped:")))


def _reading(survey: Survey, row: int) -> str:
    dated = survey.dates is not None and not np.isnat(survey.dates[row])
    date = f" on {spell_date(survey.dates[row])}" if dated and survey.dates is not None else ""
    return survey.spell(row) + f" {survey.unit}" * bool(survey.unit) + date
