"""What in a region's readings and maps needs someone's attention."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from krigeflow.analysis.compliance.limits import (
    UNKNOWN,
    YES,
    Limit,
    limits_of,
    newest_readings,
    sites_past,
    spelled_limit,
)
from krigeflow.analysis.network.activity import RETIRED, SILENT, Activity
from krigeflow.arrays import Bools
from krigeflow.errors import listed
from krigeflow.planning.plan import Plan
from krigeflow.planning.run_plan import limits_for
from krigeflow.readings.rounds import as_days, spell_day
from krigeflow.region.reasons import Reason, spell_gap
from krigeflow.report.run_file import MapRecord
from krigeflow.settings.run import Settings
from krigeflow.survey.api import Surveys
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import spell_date

MOST = 200  # sites that get a reason of their own, for one limit or for their silence
_AVERAGES = {"hour": " for an hour", "day": " on average", "8h": " for eight hours"}
_WORST = 5  # lost rows that are named, for one fault and one limit


def of_files(left_out: Mapping[str, str]) -> Iterator[Reason]:
    for path, reason in left_out.items():
        name, text = PurePath(path).name, f"A file was left out: {reason}"
        yield Reason(key=f"file: {path}: {reason}", text=text, cleared=f"{name} is no longer left out.", subject=name)


def of_sources(failed: Mapping[str, str]) -> Iterator[Reason]:
    for name, cause in failed.items():
        text = f"The source {name} gave no readings, so its earlier ones stand: {cause}"
        yield Reason(key=f"source: {name}", text=text, cleared=f"The source {name} answers again.", subject=name)


def of_lost_rows(surveys: Surveys, settings: Settings) -> Iterator[Reason]:
    """A word in the place of a number, such as `dry`, loses no reading."""
    for variable, survey in surveys.of.items():
        limits = limits_for(variable, surveys, settings)
        unit = f" {survey.unit}" * bool(survey.unit)
        for lost in survey.lost:
            if not len(lines := np.unique(lost.lines[~np.isnan(lost.values) | lost.above]).astype(str).tolist()):
                continue
            name, past = PurePath(lost.file).name, []
            for limit in limits:
                rows = np.flatnonzero(limit.passed(lost) == YES)
                for row in rows[np.argsort(-np.abs(lost.values[rows] - limit.value), kind="stable")][:_WORST]:
                    site = f" at {lost.sites.names[at]}" if (at := lost.sites.index[row]) >= 0 else ""
                    read = f"{survey.name}{site} read {lost.values[row]:.6g}{unit} on line {lost.lines[row]} of {name}"
                    past.append(f"{read}, {spelled_limit(limit, survey)}, but that row is not on the map.")
            where = f"line{'s' * (len(lines) > 1)} {listed(lines)}"
            yield Reason(
                key=f"lost: {variable}: {lost.file}: {lost.reason}: {len(lines)}: {len(past)}",
                text=f"The map of {survey.name} lacks {where} of {name} ({lost.reason}); mend the file.",
                cleared=f"The rows that {name} had lost ({lost.reason}) have changed or gone.",
                subject=name,
                count=len(lines),
                details=tuple(past),
            )


def of_readings(
    surveys: Surveys,
    settings: Settings,
    earlier: Iterable[Reason] = (),
    newest_before: Mapping[str, float | None] | None = None,
    undated: Collection[str] = (),
) -> Iterator[Reason]:
    """No model is needed, so these are known also when the map fails.

    Args:
        earlier: the last run's reasons. Those of a site that has since been retired lie dormant until it is read again.
        newest_before: each variable's newest date before the last arrival. A site counts as retired only if it was by
            then, so that a long file cannot take it past its silence unnamed.
        undated: the variables whose readings have no dates but those of their arrival.
    """
    known, silent, retired = {reason.key: reason for reason in earlier}, dict[str, list[Reason]](), set[str]()
    for variable, survey in surveys.of.items():
        survey = replace(survey, dates=None) if variable in undated else survey
        (site, first), activity = survey.site_numbers(), Activity.of(survey)
        states = activity.states((newest_before or {}).get(variable))
        for limit in limits_for(variable, surveys, settings):
            yield from _past(variable, survey, limit, states[site] == RETIRED, known)
        retired |= set(survey.site_names(first[states == RETIRED]))
        for name, at in zip(survey.site_names(first[states == SILENT]), np.flatnonzero(states == SILENT), strict=True):
            silent.setdefault(name, []).append(_silence(name, survey.name, activity.last[at], activity.usual[at]))
    yield from _at_most([own[0] for own in silent.values()], known)
    if ended := [each for each in known.values() if each.kind == "silent" and each.subject not in ("", *silent)]:
        present = {name for survey in surveys.of.values() for name in survey.site_names(survey.site_numbers()[1])}
        yield from (_dormant(reason) for reason in ended if reason.subject not in present - retired)


def of_figures(plans: Mapping[str, Plan], year: str | None = None, is_over: bool = False) -> Iterator[Reason]:
    """The sites whose statistic for the period is past a limit. A `year` that `is_over` has its own reasons."""
    for variable, plan in plans.items():
        if plan.figures is None:
            continue
        figures = plan.figures.survey
        for limit in limits_of(plan.settings.map):
            past = sites_past(figures, limit, np.ones(len(figures.values), bool))[:MOST]
            for site, row in zip(figures.site_names(past), past.tolist(), strict=True):
                what = f"The {figures.name} at {site}{f' in {year}' * bool(year)} is"
                spelled = spelled_limit(limit, figures)
                yield Reason(
                    key=f"figure: {variable}: {site}{f' in {year}' * is_over}: {limit.column}",
                    text=f"{what} {_reading(figures, row)}, {spelled}.",
                    cleared=f"{what} not shown to be {spelled} any more.",  # it may also have become unknown
                    day=float(as_days(np.array([year], "datetime64[s]"))[0]) if year else None,
                    subject=site,
                )


def limit_key(variable: str, limit: Limit, site: str | None) -> str:
    """With no site, that of all the sites beyond the `MOST`."""
    return f"limit: {variable}: {limit.column}" if site is None else f"limit: {variable}: {site}: {limit.column}"


def past_sentence(survey: Survey, limit: Limit, site: str, row: int) -> str:
    return f"{survey.name} at {site} read {_reading(survey, row)}, {spelled_limit(limit, survey)}."


def _past(variable: str, survey: Survey, limit: Limit, retired: Bools, known: Mapping[str, Reason]) -> Iterator[Reason]:
    """A reading that cannot tell, as <0.5 against 0.1, neither raises a reason nor clears one.

    Nor does one with no date clear any, since the order of arrival does not show that it is the later one.
    """
    newest, telling = newest_readings(survey), newest_readings(survey, limit.passed(survey) != UNKNOWN)
    past = sites_past(survey, limit, np.ones_like(telling) if survey.dates is None else telling)
    spelled, later = spelled_limit(limit, survey), "are too coarse to tell whether it still is."
    if survey.dates is None:
        later = "have no dates, so they may be older; give the files dates, or remove the earlier one."
    keys = (limit_key(variable, limit, site) for site in survey.site_names(past[retired[past]]))
    yield from (_dormant(known[key]) for key in keys if key in known)
    past = past[~retired[past]]
    for site, row in zip(survey.site_names(past[:MOST]), past.tolist(), strict=False):
        since = "" if newest[row] else f" Its later readings {later}"
        yield Reason(
            key=limit_key(variable, limit, site),
            text=past_sentence(survey, limit, site, row) + since,
            cleared=f"{survey.name} at {site} is no longer {spelled}.",
            subject=site,
            file=survey.sources[survey.source_index[row]].path,
            day=None if survey.dates is None or np.isnat(survey.dates[row]) else float(as_days(survey.dates[[row]])[0]),
        )
    if len(past) > MOST:
        yield Reason(
            key=limit_key(variable, limit, None),
            text=f"{survey.name} is {spelled} at {len(past) - MOST:,} more sites; sites.csv lists them.",
            cleared=f"{survey.name} is now {spelled} at {MOST} sites or fewer.",
            count=len(past) - MOST,
        )


def _silence(site: str, variable: str, last: float, usual: float) -> Reason:
    every = spell_gap(usual)
    return Reason(
        key=f"silent: {site}",
        text=f"{site} has no reading of {variable} since {spell_day(last)[:10]}; it usually has one every {every}.",
        cleared=f"{site} is read again.",
        subject=site,
    )


def _at_most(silent: list[Reason], known: Mapping[str, Reason]) -> Iterator[Reason]:
    """Those that were named stay so, or they would seem to have returned."""
    yield from sorted(silent, key=lambda reason: reason.key not in known)[:MOST]
    if (more := len(silent) - MOST) > 0:
        text = f"{more:,} more sites have missed their usual visits; sites.csv lists them."
        yield Reason(key="silent", text=text, cleared=f"{MOST} sites or fewer are now silent.", count=more)


def _dormant(reason: Reason) -> Reason:
    return reason.model_copy(update={"is_dormant": True})


def of_maps(records: Mapping[str, MapRecord], skipped: Mapping[str, str]) -> Iterator[Reason]:
    for variable, record in records.items():
        name, unit = record.survey.value, f" {record.survey.unit}" * bool(record.survey.unit)
        for each in record.suspects:
            site, value, read = each.site, f"{each.value:.6g}{unit}", each.reported + unit
            yield Reason(
                key=f"suspect: {variable}: {site}: {value}",
                text=f"{name} at {site} read {read}, which is suspect: {each.expected:.3g} was expected.",
                cleared=f"{name} at {site} has no such suspect reading any more.",
                subject=site,
            )
        if record.verdict.grade == "unfit":
            text = f"The map of {name} is unfit to publish. {record.verdict.reasons[0]}"
            yield Reason(
                key=f"unfit: {variable}", text=text, cleared=f"The map of {name} is no longer unfit.", subject=name
            )
    for name, reason in skipped.items():
        yield Reason(
            key=f"skipped: {name}",
            text=f"{name} has no map: {reason}",
            cleared=f"{name} is no longer skipped.",
            subject=name,
        )


def about_maps(reasons: Iterable[Reason]) -> Iterator[Reason]:
    """Those that `of_maps` gave. They hold for as long as that map is the current one."""
    return (reason for reason in reasons if reason.kind in ("suspect", "unfit", "skipped", "figure"))


def _reading(survey: Survey, row: int) -> str:
    dated = survey.dates is not None and not np.isnat(survey.dates[row])
    date = f" on {spell_date(survey.dates[row])}" if dated and survey.dates is not None else ""
    depth = "" if survey.depths is None else f" at a depth of {survey.depths[row]:.4g} m"
    unit = f" {survey.unit}" * bool(survey.unit)
    return survey.spell(row) + unit + _AVERAGES.get(survey.average or "", "") + depth + date
