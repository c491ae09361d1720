"""A folder holds one whole run or the other, wherever its writing is cut short."""

import errno
import json
import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from krigeflow.errors import InputError
from krigeflow.outputs.folder import check_folder, check_outputs, copy_run
from krigeflow.outputs.publish import publish, run_json, with_digests
from krigeflow.report.run_file import RunRecord

RECORD = RunRecord(format_version=1, krigeflow="0", settings={}, inputs=[], warnings=[])
OLD = {"lead": ("prediction.tif",), "zinc": ("prediction.tif", "exceed_50.tif")}
NEW = {"tin": ("prediction.tif",), "zinc": ("prediction.tif", "std.tif")}
USERS = {"notes.txt": b"mine", "zinc/photo.jpg": b"mine too"}


def published(out, variables, content):
    files, listed = {}, {"index.html": content}
    for variable, names in variables.items():
        files |= {f"{variable}/{name}": content for name in names}
        listed[f"{variable}/run.json"] = run_json(with_digests(RECORD, dict.fromkeys(names, content)))
    publish(str(out), files | listed, with_digests(RECORD, listed))
    return out


def held(folder, hidden=True):
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    return {name: content for name, content in files.items() if hidden or not name.startswith(".")}


def with_old_run(out):
    published(out, OLD, b"old")
    for name, content in USERS.items():
        (out / name).write_bytes(content)
    return out


def cut_short(out, step, fault, reached):
    """Publishes the new run, and meets the fault just before that step on the disk."""
    steps = count()

    def meet(event, arguments):
        if event.startswith(("open", "os.")) and str(out) in str(arguments) and next(steps) == step:
            reached.set()
            if fault == "full":
                raise OSError(errno.ENOSPC, "No space left on device")
            os.kill(os.getpid(), fault)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.addaudithook(meet)
    published(out, NEW, b"new")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("fault", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL, "full"])
def test_a_fault_at_each_step_leaves_one_whole_run(tmp_path, fault):
    old, new = held(with_old_run(tmp_path / "old")), held(published(tmp_path / "new", NEW, b"new")) | USERS
    forking, found = multiprocessing.get_context("fork"), []
    for step in count():
        out, reached = with_old_run(tmp_path / str(step)), forking.Event()
        (child := forking.Process(target=cut_short, args=(out, step, fault, reached))).start()
        child.join()
        if not reached.is_set():
            break
        assert child.exitcode or fault == "full"
        if fault == "full":
            assert held(out, hidden=False) in (old, new), step
        if fault in (signal.SIGKILL, "full"):
            check_outputs(str(out), [])  # as the next run does first
        assert held(out) in (old, new) and not list(out.rglob(".*")), step
        found.append(held(out) == new)
    assert found.count(True) > 5 and found.count(False) > 5
    assert held(out) == new and not (out / "lead").exists()


def fill(disk):
    """On a disk of 256 KiB."""
    old = held(with_old_run(out := Path(disk, "out")))
    with pytest.raises(OSError, match="No space left"):
        published(out, NEW, bytes(100_000))
    assert held(out) == old and not list(out.rglob(".*"))


def test_a_disk_that_really_fills_keeps_the_old_run(tmp_path):
    def on_small_disk(*command):
        script = 'mount -t tmpfs -o size=256k tmpfs "$0" && exec "$@"'
        return subprocess.run(["env", "unshare", "-rm", "sh", "-c", script, tmp_path, *command]).returncode

    if on_small_disk("true"):
        pytest.skip("no disk can be mounted here")
    assert not on_small_disk(sys.executable, __file__, tmp_path)


def test_runs_into_one_folder_take_turns(tmp_path):
    runs = [(OLD, b"old"), (NEW, b"new")]
    whole = [held(published(tmp_path / str(number), *run)) for number, run in enumerate(runs)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: published(tmp_path / "out", *run), runs * 8))
    assert held(tmp_path / "out") in whole


@pytest.mark.parametrize("name", ["index.html", "run.json", "tin/prediction.tif", "tin", "zinc/std.tif/inner.txt"])
def test_nothing_of_the_users_is_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text('{"files": {"index.html": ""}}')
    before = held(tmp_path)
    with pytest.raises(InputError, match=f"holds {name.removesuffix('/inner.txt')}, which no earlier run"):
        published(tmp_path, NEW, b"new")
    assert held(tmp_path) == before


def test_an_output_that_was_edited_is_kept(tmp_path):
    published(tmp_path, OLD, b"old")
    (tmp_path / "index.html").write_bytes(b"with my notes")
    published(tmp_path, NEW, b"new")
    (kept,) = tmp_path.glob("index.edited-*.html")
    assert (kept.read_bytes(), (tmp_path / "index.html").read_bytes()) == (b"with my notes", b"new")
    assert kept.name in json.loads((tmp_path / "run.json").read_text())["warnings"][0]


def test_a_record_cannot_claim_files_outside_its_folder(tmp_path):
    (outside := tmp_path / "thesis.txt").write_bytes(b"mine")
    (out := tmp_path / "out").mkdir()
    (out / "run.json").write_bytes(run_json(with_digests(RECORD, {"../thesis.txt": b"mine", str(outside): b"mine"})))
    published(out, NEW, b"new")
    assert outside.exists()


def test_an_input_that_the_run_would_remove_is_refused(tmp_path):
    published(tmp_path, OLD, b"old")
    with pytest.raises(InputError, match="is an input"):
        check_folder(str(tmp_path), "--out", [f"{tmp_path}/lead/prediction.tif#1"])


def test_a_copy_follows_the_run_that_it_is_made_of(tmp_path):
    for name, variables in {"old": OLD, "new": NEW}.items():
        copy_run(str(published(tmp_path / name, variables, name.encode())), str(tmp_path / "latest"))
        assert held(tmp_path / "latest") == held(tmp_path / name)
    assert not (tmp_path / "latest/lead").exists()


if __name__ == "__main__":
    fill(sys.argv[1])
