"""The first stages of a region's run."""

import time
from pathlib import PurePath

from krigeflow.model.runner import Job
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.arrivals import Arrival
from krigeflow.region.description import Region
from krigeflow.region.gathering import Gathered, gather
from krigeflow.region.read_arrival import read_arrival
from krigeflow.survey.rows.dates import DAY


def gather_arrivals(
    region: Region, arrivals: tuple[Arrival, ...], units: dict[str, str], run: CachedRunner
) -> Gathered:
    """Read each file that the cache does not hold → join them all."""
    settings, today = region.resolved(), int(time.time() // DAY)
    shared = settings.site_tables(), *settings.readings
    contents = run.stored(
        Job(f"read-{PurePath(each.source.path).name}", read_arrival, each.source, *shared) for each in arrivals
    )
    return run("ingest", gather, arrivals, contents, settings.readings[0], rule=region.rule, today=today, units=units)
