"""What `run`, `status`, `publish`, `reproduce` and `backfill` do once their flags are read. None needs a server."""

import getpass
import time
from datetime import date

from krigeflow.cli.terminal import out, show, show_files, showing_progress
from krigeflow.errors import InputError, printable
from krigeflow.region.alerts.messages import destinations
from krigeflow.region.alerts.status import Status, overdue, tell
from krigeflow.region.description import Region, read_regions


def run_once(path: str, direct: bool) -> None:
    from krigeflow.outputs.folder import check_folder
    from krigeflow.pipeline.region_run import RegionRun
    from krigeflow.pipeline.runner import CachedRunner

    (region,), urls = read_regions([path]), destinations()
    settings = region.resolved()
    if direct and (settings.execution.dask or settings.execution.containers):
        raise InputError("Dask and containers need Prefect; drop --direct, or the `execution` setting.")
    check_folder(region.out, "the region's `out`")
    with showing_progress("starting" if direct else "starting Prefect"):
        if direct:
            try:
                (run := RegionRun(region, CachedRunner(settings))).perform()
            finally:
                show([], tell(region, urls))
            out.print(printable(run.summary))
        else:
            _as_a_flow(region)
    _show(region, path)


def _as_a_flow(region: Region) -> None:
    from krigeflow.flows.temporary_server import TemporaryServer

    with TemporaryServer() as server:
        from krigeflow.flows.on_demand import run_flow
        from krigeflow.flows.unattended.region import map_region

        run_flow(map_region, server, region.model_dump(mode="json"), last_task="show-current")


def show_status(path: str) -> bool:
    """Whether the region is ok."""
    return _show(read_regions([path])[0], path)


def publish_run(path: str, run: str, why: str | None) -> None:
    from krigeflow.pipeline.region_review import publish_by_hand

    (region,), urls = read_regions([path]), destinations()
    with showing_progress("reading the ledger"):
        name = publish_by_hand(region, run, _user(), why)
    show([], tell(region, urls))
    out.print(f"The run {name} is published.")
    _show(region, path)


def reproduce_run(folder: str, into: str) -> None:
    from krigeflow.outputs.folder import check_folder
    from krigeflow.pipeline.reproducing import find_run, reproduce

    ledger, name = find_run(folder, into)
    check_folder(into, "--out")
    with showing_progress("reading the ledger"):
        made = reproduce(ledger, name, into)
    same = "The rasters are the same as the run's own, byte for byte." * (not made.differences)
    show([("Run", f"{name}. {same}"), show_files(made.record.files, into)], made.differences)


def backfill_region(path: str, first: str, last: str) -> None:
    span, (region,) = (_day("--from", first), _day("--to", last)), read_regions([path])
    from krigeflow.outputs.folder import check_folder
    from krigeflow.pipeline.region_backfill import backfill

    check_folder(region.out, "the region's `out`")
    with showing_progress("reading the ledger"):
        done = backfill(region, *span)
    refusals = [f"The round of {end.removesuffix('T00:00:00')} has no map: {why}" for end, why in done.refused.items()]
    if not (done.made or done.kept):
        raise InputError(refusals[-1])
    counts = {"mapped": done.made, "had a map already": done.kept, "cannot be mapped": done.refused}
    said = ", ".join(f"{len(rounds):,} {what}" for what, rounds in counts.items() if rounds)
    show([("Rounds", said), ("Page", region.page_url or f"{region.out}/index.html")], refusals)
    _show(region, path)


def _day(flag: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text} is no date; give one such as 2025-01-31.") from None


def _show(region: Region, path: str) -> bool:
    """Deliveries may have become overdue since the status was written."""
    status = Status.read(region.out)
    if status.checked is None:
        out.print(f"{region.name} has no status yet; start with `krigeflow run {path}`.")
        return False
    reasons = dict.fromkeys([*status.reasons, *(each.text for each in overdue(region, status.facts, time.time()))])
    state = "attention" if reasons and status.state == "ok" else status.state
    out.print(f"{region.name}: {state}" + f"; the map is {status.run}" * bool(status.run))
    for reason in reasons:
        out.print(f"  {printable(reason.replace('REGION.yaml', path))}")
    return state == "ok"


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "a user with no name"
