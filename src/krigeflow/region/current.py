"""Bringing `out` into line with the ledger's current run. A step that was cut short is simply done again."""

import os
from collections.abc import Callable
from contextlib import suppress

from krigeflow.errors import InputError
from krigeflow.outputs.folder import copy_run
from krigeflow.region.areas import update_areas
from krigeflow.region.description import Region
from krigeflow.region.ledger.index import BACKFILLED, HELD, RETRACTED
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.page import read_run
from krigeflow.region.published_runs import LATEST, RUNS, current_run, move_latest, prune_runs, whole_runs
from krigeflow.region.state import RegionState, update_state
from krigeflow.region.years import FOLDER
from krigeflow.store.files import Folder
from krigeflow.survey.files.sources import within

Restore = Callable[[str], str]  # from a run's name to its folder, which is made again if it has been pruned


def show_current(region: Region, ledger: Ledger, restore: Restore) -> None:
    """The caller holds the lock on `out`."""
    out, name = region.out, ledger.index.current
    if name and current_run(out) != f"{RUNS}/{name}":
        _move_to(name, out, ledger, restore)
    elif name and not Folder(out).holds(f"{LATEST}/run.json"):
        with suppress(InputError):  # the run cannot be made again, and the next one will fill the folder
            copy_run(restore(name), within(out, LATEST))
    show_kept_runs(region, ledger)


def show_kept_runs(region: Region, ledger: Ledger) -> None:
    """Prunes the others. The caller holds the lock on `out`."""
    out, runs, state = region.out, ledger.index.runs, RegionState.read(region.out)
    kept = ledger.index.to_keep(set(whole_runs(Folder(out))), region.keep_runs)
    if new := [each for each in kept if runs[each].standing == BACKFILLED and each not in state.dates]:
        _add_areas(new, out, ledger)
    prune_runs(out, kept)
    is_local = "://" not in out + ledger.url
    update_state(
        out,
        ledger=os.path.relpath(ledger.url, out) if is_local else ledger.url,
        held=tuple(each for each in kept if runs[each].standing == HELD),
        retracted=_retracted(ledger),
        dates={each: runs[each].date for each in kept},
    )


def _retracted(ledger: Ledger) -> tuple[str, ...]:
    return tuple(name for name, run in ledger.index.runs.items() if run.standing == RETRACTED)


def _add_areas(names: list[str], out: str, ledger: Ledger) -> None:
    paths, retracted = ([f"{RUNS}/{name}" for name in each] for each in (names, _retracted(ledger)))
    update_areas(out, paths, lambda path: read_run(Folder(out), path).maps.values(), set(retracted))


def _move_to(name: str, out: str, ledger: Ledger, restore: Restore) -> None:
    """`latest.json` moves last."""
    outcome, state, folder = ledger.outcome(name), RegionState.read(out), Folder(out)
    assert outcome
    carried, publication = outcome.carried, ledger.publication()
    for year, made_by in carried.year_runs.items():
        if state.year_runs.get(year) != made_by or not folder.holds(f"{FOLDER}/{year}/run.json"):
            source = restore(made_by)
            is_earlier = Folder(source).holds(f"{FOLDER}/{year}/run.json")  # the run's own map is of its newest year
            copy_run(within(source, f"{FOLDER}/{year}") if is_earlier else source, within(out, f"{FOLDER}/{year}"))
    for year in state.year_runs.keys() - carried.years.keys():  # none of its readings stands
        folder.remove(f"{FOLDER}/{year}")
    copy_run(restore(name), within(out, LATEST))
    update_state(out, **dict(carried))
    _add_areas([name], out, ledger)
    move_latest(out, name, outcome.pointer | {"changes": publication.changes if publication else ()})
