"""The commands for regions."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Exit, Option

from krigeflow.cli import flags

Regions = Annotated[list[str], Argument(metavar="REGION.yaml...", help="Files that describe a region each.")]
Region = Annotated[str, Argument(metavar="REGION.yaml", help="The file that describes the region.")]
Interval = Annotated[float, Option(metavar="SECONDS", min=0.1, help="The time between two scans of the surveys.")]


def _container(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel="Containers")


@flags.taking(flags.READING | flags.of_the_map("cell", "mask", "exceed", "below") | flags.SETTINGS)
def init(surveys: flags.Surveys, **options: Any) -> None:
    """Start a region in this folder: region.yaml, inbox/ with the survey in it, and maps/."""
    from krigeflow.cli.regions.starting import start_region

    start_region(surveys, flags.settings_from(options))


def run(region: Region, direct: flags.Direct = False) -> None:
    """Run a region once, now: enter what has arrived, map it, and publish it if it passes the gate."""
    from krigeflow.cli.regions.by_hand import run_once

    run_once(region, direct)


def status(region: Region) -> None:
    """Say whether a region needs someone, and why. It exits with 0 only if the region is ok."""
    from krigeflow.cli.regions.by_hand import show_status

    raise Exit(0 if show_status(region) else 1)


def publish(
    region: Region,
    name: Annotated[str, Argument(metavar="RUN", help="The name of the run's folder.")],
    why: Annotated[str | None, Option(metavar="TEXT", help="The reason, for the ledger.")] = None,
) -> None:
    """Make a run the current one: let a held run through, or go back to an earlier one."""
    from krigeflow.cli.regions.by_hand import publish_run

    publish_run(region, name, why)


def reproduce(
    folder: Annotated[str, Argument(metavar="RUN_FOLDER", help="A region's run; its folder may have been pruned.")],
    out: flags.Out,
) -> None:
    """Make a region's run again, from its ledger alone."""
    from krigeflow.cli.regions.by_hand import reproduce_run

    reproduce_run(folder, out)


def backfill(
    region: Region,
    first: Annotated[str, Option("--from", metavar="DATE", help="The first day, such as 2025-01-01.")],
    last: Annotated[str, Option("--to", metavar="DATE", help="The last day.")],
) -> None:
    """Fill in a region's past: a map for each round in a span, from the readings up to that round."""
    from krigeflow.cli.regions.by_hand import backfill_region

    backfill_region(region, first, last)


def serve(
    regions: Regions,
    host: Annotated[str, Option(metavar="ADDRESS", help="Beyond loopback, a password is needed.")] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535, help="The port of the server and its UI.")] = 4200,
    interval: Interval = 2,
) -> None:
    """Keep regions' maps current on this machine: a Prefect server, a worker and the watcher in one."""
    from krigeflow.cli.regions.commands import run_serve

    run_serve(regions, host, port, interval)


def deploy(
    regions: Regions,
    pool: Annotated[str, Option(metavar="NAME", help="The work pool.")] = "krigeflow",
    kind: Annotated[
        str | None, Option("--type", metavar="TYPE", help="process, docker or kubernetes; rewrites the pool.")
    ] = None,
    image: Annotated[str | None, _container("--image", "IMAGE", "An image of docker/Dockerfile.")] = None,
    volume: Annotated[
        list[str] | None, _container("--volume", "SOURCE:PATH", "A volume or claim to mount; may be repeated.")
    ] = None,
    network: Annotated[str | None, _container("--network", "NAME", "The Docker network of the server.")] = None,
    namespace: Annotated[str | None, _container("--namespace", "NAME", "The namespace of the Jobs.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print what would run, and register nothing.")] = False,
    create_folders: Annotated[
        bool, Option("--create-folders", help="Create each region's `surveys` folder, if it is missing here.")
    ] = False,
) -> None:
    """Register regions, with their schedules and triggers, on a work pool of the server at PREFECT_API_URL."""
    from krigeflow.cli.regions.commands import run_deploy
    from krigeflow.flows.unattended.pools import Pool

    run_deploy(regions, Pool(pool, kind, image, tuple(volume or ()), network, namespace), dry_run, create_folders)


def watch(
    regions: Regions,
    interval: Interval = 2,
    heartbeat: Annotated[
        str | None, Option(metavar="FILE", help="Touched after each scan of the surveys, for a liveness probe.")
    ] = None,
) -> None:
    """Turn the surveys that arrive for deployed regions into Prefect events, which start their runs."""
    from krigeflow.cli.regions.commands import run_watch

    run_watch(regions, interval, heartbeat)


COMMANDS: list[Callable[..., None]] = [init, run, status, publish, reproduce, backfill, serve, deploy, watch]
