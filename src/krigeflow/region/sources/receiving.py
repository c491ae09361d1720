"""The first step of a region's run: whatever the inbox and the sources hold goes into the ledger."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from krigeflow.errors import InputError
from krigeflow.region.description import SOURCES, Region
from krigeflow.region.ledger.entering import Offer, enter
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.ledger.upgrade import start_from_the_maps
from krigeflow.region.sources.fetching import fetch
from krigeflow.region.sources.inbox import Inbox, Listing
from krigeflow.region.state import RegionState
from krigeflow.settings.run import Settings
from krigeflow.survey.files.sources import Source, check_file, find_sources, is_sites_file
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.variables import read_variables


@dataclass(frozen=True)
class Received:
    listing: Listing
    listed_at: float  # seconds since 1970
    entry: int  # the ledger's last, once all was entered
    left_out: dict[str, str]  # why a file could not be entered, by its path. An earlier version of it stands
    failed: dict[str, str]  # likewise, by source


def receive_surveys(region: Region, ledger: Ledger) -> Received:
    inbox, started = Inbox.of(region), time.time()
    listing, listed_at = inbox.scan_until_settled(), time.time()
    offers, left_out = _from_the_inbox(region, ledger, listing)
    fetched, failed = _from_the_sources(region, ledger)
    with ledger.writing():
        index, after = ledger.index, inbox.scan()
        offers = {name: offer for name, offer in offers.items() if after.complete.get(name) == listing.complete[name]}
        start_from_the_maps(ledger, region.out, offers)
        stamped, last = dict(index.stamps), index.last
        withdrawn = _withdrawn(region, set(index.deliveries()), listing, after, set(fetched), set(failed))
        enter(ledger, offers | fetched, withdrawn, min(RegionState.read(region.out).handled_at, started))
        index.stamps = {name: (listing.complete[name].stamp, index.rank_of(name) or 0) for name in offers}
        if index.stamps != stamped and index.last == last:
            ledger.save_index()
        return Received(listing, listed_at, index.last, left_out, failed)


def _from_the_inbox(region: Region, ledger: Ledger, listing: Listing) -> tuple[dict[str, Offer], dict[str, str]]:
    reading, offers, left_out, kept = region.resolved().reading, {}, {}, ledger.contents.whole()
    for path in map(region.path_of, listing.lacking_parts):
        left_out[path] = f"{path} lacks its .shx or .dbf; copy all the parts of the Shapefile."
    for name, seen in listing.complete.items():
        stamp, rank = ledger.index.stamps.get(name, ("", 0))
        files = ledger.index.version(rank).files if stamp == seen.stamp else None
        try:
            if not (files and all(part.sha256 in kept for part in files.parts)):
                if is_sites_file(path := region.path_of(name), reading):
                    continue
                check_file(path, reading)
                files = ledger.contents.keep(path)
            offers[name] = Offer(files, seen.modified)
        except FileNotFoundError:  # it has just gone
            continue
        except InputError as error:
            left_out[path] = str(error)
        except PermissionError as error:
            if error.filename != path:
                raise
            left_out[path] = f"{path} may not be read; check its permissions."
    return offers, left_out


def _from_the_sources(region: Region, ledger: Ledger) -> tuple[dict[str, Offer], dict[str, str]]:
    offers, failed, settings = {}, {}, region.resolved()
    with tempfile.TemporaryDirectory(prefix="krigeflow-", ignore_cleanup_errors=True) as folder:
        with ThreadPoolExecutor(len(region.sources) or 1) as pool:
            fetching = {
                name: pool.submit(fetch, name, each, Path(folder), settings.reading)
                for name, each in region.sources.items()
            }
        for name, fetched in fetching.items():
            try:
                (source,) = find_sources(path := fetched.result(), settings.reading)
                rank = ledger.index.rank_of(delivery := f"{SOURCES}{path.name}")
                if not rank or ledger.index.version(rank).files.sha256 != source.sha256:
                    # An empty table, or a page of apologies, must not take the place of the last good answer.
                    _require_readings(source, settings)
                offers[delivery] = Offer(ledger.contents.keep(str(path)), time.time())
            except InputError as error:
                failed[name] = str(error).replace(f"{Path(folder, name).parent}/", "")
    return offers, failed


def _require_readings(source: Source, settings: Settings) -> None:
    read = list(read_variables(source, *settings.readings).values())
    if not (files := [each for each in read if isinstance(each, SurveyFile)]):
        raise InputError(str(read[0]))
    if problem := files[0].date_problem:
        raise InputError(f"{problem}.")
    if all(file.dates is not None and np.isnat(file.dates[file.log.kept]).all() for file in files):
        raise InputError("none of its readings has a readable date; check them.")


def _withdrawn(
    region: Region, entered: set[str], listing: Listing, after: Listing, fetched: set[str], failed: set[str]
) -> set[str]:
    """An empty inbox withdraws nothing. Nor does one with a new name that is still changing, as it may be a rename."""
    of_sources = {name for name in entered if name.startswith(SOURCES)}
    gone = {name for name in of_sources - fetched if name.removeprefix(SOURCES).partition(".")[0] not in failed}
    reading = region.resolved().reading
    absent = entered - of_sources - listing.names - after.names
    if absent and region.surveys:
        is_empty = all(is_sites_file(region.path_of(name), reading) for name in after.names)
        if is_empty or set(after.changing) & after.names - entered:
            return gone
    return gone | absent
