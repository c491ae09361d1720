"""A region's `index.html`, built from what its runs have published."""

from functools import partial
from typing import Any

from krigeflow.outputs.index import folder_names
from krigeflow.region.areas import read_areas
from krigeflow.region.description import Region
from krigeflow.region.ledger.index import HELD, PUBLISHED, RETRACTED
from krigeflow.region.published_runs import RUNS, earlier_runs, whole_runs
from krigeflow.region.state import RegionState
from krigeflow.region.years import year_pages
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.area_history import area_charts
from krigeflow.report.pages.index import PageStatus, index_page
from krigeflow.report.pages.slider import EarlierRuns, Run
from krigeflow.report.run_file import MapRecord
from krigeflow.report.stored_runs import open_maps_record, open_sites
from krigeflow.store.files import Folder
from krigeflow.survey.variables import ONLY

_MAPS = 600  # of all variables and runs together; with more, each would be too coarse to read


def region_page(region: Region, latest: str | None, status: PageStatus, with_maps: bool = True) -> str:
    """A damaged earlier run is left out, with a note. Damage to the `latest` one raises an error."""
    folder = Folder(region.out)
    kept, whole = RegionState.read(region.out), whole_runs(folder)
    standings = dict.fromkeys(whole, PUBLISHED) | dict.fromkeys(kept.held, HELD)
    standings |= dict.fromkeys(sorted(kept.retracted)[-region.keep_runs :], RETRACTED)
    standings |= {name: RETRACTED for name in kept.retracted if name in whole}
    standings |= {latest.removeprefix(f"{RUNS}/"): "current"} if latest else {}
    runs = [(name, standings[name], whole.get(name)) for name in sorted(standings, reverse=True)]
    shared: dict[str, Any] = {"region": region.name, "status": status, "runs": runs, "folders": region.folders}
    if latest is None or not with_maps:
        return index_page(None, **shared)
    current, problems, charts = read_run(folder, latest), [], []
    paths, most = earlier_runs(kept, whole, latest), _MAPS // len(current.maps)
    if len(paths) > most:
        problems.append(f"The slider holds the newest {most + 1} of the {len(paths) + 1} kept runs.")
    earlier, most = None, min(most, region.keep_runs - 1) if len(paths) < region.keep_runs else most
    if paths[:most]:
        last_page = folder.read_or("index.html", b"").decode(errors="replace")
        earlier = EarlierRuns(paths[:most], most, partial(read_run, folder), last_page)
    try:
        charts = area_charts(read_areas(folder, [f"{RUNS}/{name}" for name in kept.retracted]), current.maps)
    except ValueError as error:
        problems.append(f"areas.csv cannot be read; mend or delete it: {error}")
    facts = {"area_charts": charts, "years": year_pages(folder), "problems": problems}
    return index_page(current, earlier, **shared, **facts)


def read_run(folder: Folder, path: str) -> Run:
    record = open_maps_record(folder, path)
    if isinstance(record, MapRecord):
        return Run(record, {ONLY: MapFiles.published(folder, path)})
    maps = {name: MapFiles.published(folder, f"{path}/{own}") for name, own in record.maps.items()}
    folders = folder_names([*record.maps, *record.skipped])
    tables = {name: table for name in record.skipped if (table := f"{folders[name]}/sites.csv") in record.files}
    return Run(record, maps, {name: open_sites(folder, f"{path}/{table}") for name, table in tables.items()})
