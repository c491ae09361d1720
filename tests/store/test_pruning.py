import errno
import os
import time

import numpy as np
import pytest

from krigeflow.errors import InputError
from krigeflow.region.ledger.index import Index, IndexedRun
from krigeflow.region.published_runs import prune_runs, whole_runs
from krigeflow.store.artifacts import Store
from krigeflow.store.faults import is_transient
from krigeflow.store.files import Folder
from krigeflow.store.pruning import prune_store


def test_only_what_no_run_has_used_lately_leaves_the_store(tmp_path):
    store = Store(str(tmp_path))
    recalled, unused = "a" * 64, "b" * 64
    store.remember(recalled, result := store.save(np.arange(3)))
    store.remember(unused, store.save(np.arange(4)))
    argument = store.save(np.arange(5))
    for name in ("notes.txt", f".partial-{'0' * 32}"):
        (tmp_path / name).write_text("text")
    for path in tmp_path.rglob("*"):
        os.utime(path, (time.time() - 40 * 86_400,) * 2)

    store.recall(recalled)
    store.save(np.arange(5))
    assert prune_store(str(tmp_path), days=30) == 3
    assert (store.recall(recalled), store.recall(unused)) == (result, None)
    assert len(store.load(argument)) == 5
    assert (tmp_path / "notes.txt").exists()


def test_the_newest_whole_runs_are_kept(tmp_path):
    names = [f"2025010{day}T000000Z-abcdef" for day in range(1, 6)]
    for name in [*names, "by-hand"]:
        (tmp_path / "runs" / name).mkdir(parents=True)
        (tmp_path / "runs" / name / ("prediction.tif" if name == names[3] else "run.json")).write_text("text")
    runs = dict.fromkeys(names, IndexedRun(entry=1, digest="", inputs=1, outcome=1, date=""))
    kept = Index(runs=runs, current=names[0]).to_keep(whole_runs(Folder(str(tmp_path))), most=2)
    assert kept == [names[0], names[2], names[4]]
    prune_runs(str(tmp_path), kept)
    assert sorted(path.name for path in (tmp_path / "runs").iterdir()) == [names[0], names[2], names[4], "by-hand"]


@pytest.mark.parametrize(
    ("error", "transient"),
    [
        (ConnectionResetError(), True),
        (OSError(errno.ESTALE, "stale handle"), True),
        (OSError(errno.ENOSPC, "disk full"), False),
        (PermissionError(errno.EACCES, "denied"), False),
        (InputError("bad data"), False),
    ],
)
def test_only_passing_faults_are_worth_a_retry(error, transient):
    assert is_transient(error) == transient
