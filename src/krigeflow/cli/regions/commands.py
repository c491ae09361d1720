"""What `serve`, `deploy` and `watch` do once their flags are read. Input is checked before Prefect is imported."""

import json
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from krigeflow.cli.terminal import out, show
from krigeflow.errors import InputError
from krigeflow.flows import environment
from krigeflow.flows.unattended.pools import Pool
from krigeflow.outputs.folder import check_folder
from krigeflow.region.alerts.messages import destinations
from krigeflow.region.description import Region, read_regions
from krigeflow.region.sources.fetching import expanded
from krigeflow.settings.execution import require_extra
from krigeflow.settings.run import RASTERS
from krigeflow.store.files import Folder
from krigeflow.survey.files.dated import files_like, is_dated
from krigeflow.survey.files.remote import is_remote, versions
from krigeflow.survey.files.sources import check_file


def run_serve(paths: list[str], host: str, port: int, interval: float) -> None:
    regions = _watchable(paths, lambda region: check_folder(region.out, "the region's `out`"))
    for region in regions:
        settings = region.resolved()
        check_folder(settings.store_url, "KRIGEFLOW_HOME or the setting `store`")
        for name, file in settings.side_inputs:
            if name not in RASTERS:  # a raster is never read whole, so the limit on size is not for it
                check_file(file, settings.reading)
        if settings.execution.dask:
            require_extra("dask")
    with _until_stopped():
        environment.prepare()
        from krigeflow.cli.regions.serving import serve

        serve(paths, regions, host, port, interval)


def run_watch(paths: list[str], interval: float, heartbeat: str | None) -> None:
    regions = _watchable(paths)
    with _until_stopped():
        _connect()
        from krigeflow.cli.regions.watcher import watch

        watch(regions, interval, lambda _: Path(heartbeat).touch() if heartbeat else None)


def run_deploy(paths: list[str], pool: Pool, dry_run: bool, create_folders: bool = False) -> None:
    regions = read_regions(paths)
    for region in regions:
        settings = region.resolved()
        places = {"surveys": region.surveys, "out": region.out, "ledger": region.ledger_url, "store": settings.store}
        if settings.execution.containers:
            places["store"] = settings.store or "/data/krigeflow/store"  # the image's default
        for key, url in [*places.items(), *settings.side_inputs]:
            if url:
                pool.check_shared(f"The {key} of {region.name}", url)
    if dry_run:
        environment.prepare()
    else:
        _connect()
        from krigeflow.flows.engine import check_server
        from krigeflow.flows.unattended.deployments import register

        check_server()
        _create_folders(regions if create_folders else [])
        register(regions, pool)
    _describe(regions, pool)
    if not dry_run:
        out.print(f"Next: `prefect worker start --pool {pool.name}` and `krigeflow watch {' '.join(paths)}`")
        return
    show([("Missing", text) for region in regions for text in _missing(region)], [])
    if pool.image:
        template = pool.template()
        defaults = {name: each.get("default") for name, each in template["variables"]["properties"].items()}
        shown = {"job": template["job_configuration"], "defaults": {k: v for k, v in defaults.items() if v}}
        out.print(json.dumps(shown, indent=2))
    out.print("A dry run: nothing was registered.")


def _missing(region: Region) -> Iterator[str]:
    """What a run would need, and would not find on this machine."""
    if region.surveys and not is_remote(region.surveys) and not Path(region.surveys).is_dir():
        yield f"{region.surveys}, the folder of surveys"
    for path in region.side_files:
        try:
            if not (files_like(path) if is_dated(path) else versions(path) if is_remote(path) else Path(path).stat()):
                yield path
        except (InputError, OSError):
            yield path
    for name, source in region.sources.items():
        try:
            address = expanded(source.url or source.database or "")
        except InputError as error:
            yield f"for the source {name}, {error}"
        else:
            if address.startswith("sqlite:///") and not Path(address.removeprefix("sqlite:///")).is_file():
                yield f"the SQLite file of the source {name}, {source.database}"


def _describe(regions: list[Region], pool: Pool) -> None:
    kind = pool.type or "as it is, or a new process pool"
    lines = [("Pool", f"{pool.name} ({kind}{f', {pool.image}' if pool.image else ''})")]
    for region in regions:
        settings = region.resolved()
        starts = (
            region.surveys and f"when surveys arrive in {region.surveys}",
            region.schedule and f"at {region.schedule} ({region.timezone})",
        )
        place = "on Dask" if settings.execution.dask else "in the run's own process"
        lines += [
            (
                "Deployment",
                f"krigeflow-region/{region.name}: preset {settings.preset}, combine {region.combine or 'by the files'}",
            ),
            ("  Runs", ", and ".join(filter(None, starts)) or "only by hand"),
            ("  Stages", f"as flow runs of krigeflow-stage/{pool.name}" if settings.execution.containers else place),
            ("  Maps", region.out),
            ("  Ledger", region.ledger_url),
        ]
    show(lines, _unscheduled(regions))


def _unscheduled(regions: list[Region]) -> list[str]:
    return [
        f"{region.name} has no schedule, so its sources are asked only when something else starts a run; give it one."
        for region in regions
        if region.sources and not region.schedule
    ]


def _watchable(paths: list[str], check: Callable[[Region], None] = lambda _: None) -> list[Region]:
    """A region whose folders are missing is watched all the same, and its status tells. Unless all regions' are."""
    regions, faults = read_regions(paths), list[Exception]()
    destinations()
    for path, region in zip(paths, regions, strict=True):
        try:
            _check_surveys(path, region)
            check(region)
        except (InputError, OSError) as error:
            faults.append(error)
    if len(faults) == len(regions):
        raise faults[0]
    show([], [*map(str, faults), *_unscheduled(regions)])
    return regions


def _check_surveys(path: str, region: Region) -> None:
    if region.surveys is None:
        return
    if is_remote(region.surveys):
        check_folder(region.surveys, "the region's `surveys`")
        if not Folder(region.surveys).holds_anything():
            show([], [f"{region.surveys} holds nothing; if surveys should be there, check the prefix in {path}."])
    elif not Path(region.surveys).is_dir():
        raise InputError(f"{path}: {region.surveys} is not a folder; create it, or correct `surveys`.")


def _create_folders(regions: list[Region]) -> None:
    for region in regions:
        try:
            if region.surveys and not is_remote(region.surveys):
                Path(region.surveys).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            show([], [f"The surveys folder of {region.name} cannot be created: {error}"])


def _connect() -> None:
    """A temporary server would be gone, with all that was registered on it, as soon as the command ended."""
    environment.prepare()
    from prefect.settings import get_current_settings

    if not get_current_settings().api.url:
        raise InputError("No Prefect server is configured; set PREFECT_API_URL, or use `krigeflow serve`.")


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal all end the command in good order. A second signal is ignored."""
    known = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    signals = [each for each in known if not _is_nohup(each)]

    def stop(*_: object) -> None:
        for each in signals:
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    for each in signals:
        signal.signal(each, stop)
    with suppress(KeyboardInterrupt):
        yield
    out.print("Stopped.")


def _is_nohup(number: signal.Signals) -> bool:
    return number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
