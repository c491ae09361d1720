"""The lock on a folder of MinIO. Two holders at once would lose an increment of a shared count."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import s3fs
from botocore.exceptions import ClientError
from fsspec.asyn import sync_wrapper
from regions import survey_text, write_region

from krigeflow.pipeline import region_review
from krigeflow.pipeline.region_run import RegionRun
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.description import read_regions
from krigeflow.store import locks
from krigeflow.store.locks import LockLost, locked

LEASE = 8  # seconds; a holder on a busy machine must still renew in time


@pytest.fixture
def url(s3, request, monkeypatch):
    monkeypatch.setattr(locks, "_LEASE", LEASE)
    s3.pipe(f"bucket/{request.node.name}/count", b"0")
    return f"s3://bucket/{request.node.name}"


@pytest.fixture
def contender(url):
    """Starts one, whose clock may be off by so many minutes."""
    with ExitStack() as stack:

        def start(turns, minutes=0):
            command = [
                sys.executable,
                Path(__file__).with_name("contender.py"),
                url,
                *map(str, (LEASE, turns, minutes)),
            ]
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            process = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
            stack.callback(process.kill)
            return process

        yield start


def go(*processes):
    assert [each.stdout.readline() for each in processes] == ["ready\n"] * len(processes)
    for each in processes:
        print(file=each.stdin, flush=True)


def holder(contender):
    go(process := contender(turns=0))
    assert process.stdout.readline() == "holding\n"
    return process


def test_eight_contenders_with_skewed_clocks_take_turns_after_a_holder_is_killed(s3, url, contender):
    waiters = [contender(turns=3, minutes=minutes) for minutes in (0, 0, 10, 10, -10, -10, 3, -3)]
    doomed = holder(contender)
    go(*waiters)
    time.sleep(LEASE + 2)
    assert s3.cat(f"{url}/count") == b"0"  # a live holder keeps it past one lease, whatever their clocks say
    doomed.kill()
    assert [(each.communicate(timeout=300)[1], each.returncode) for each in waiters] == [("", 0)] * 8
    assert s3.cat(f"{url}/count") == b"24"


def test_a_holder_that_stalled_writes_nothing_and_leaves_the_next_its_lock(s3, url, contender):
    (stalled := holder(contender)).send_signal(signal.SIGSTOP)
    with locked(url, patience=300):
        stalled.send_signal(signal.SIGCONT)
        assert "LockLost" in stalled.communicate("\n", timeout=300)[1]
        with pytest.raises(TimeoutError), locked(url, patience=0):
            pass
    assert s3.cat(f"{url}/count") == b"0"


def test_a_run_that_loses_the_lock_while_it_publishes_moves_no_pointer(s3, url, tmp_path, monkeypatch):
    (region,) = read_regions([str(write_region(tmp_path, settings={"clusters": 1, "store": "store"}, out=url))])
    (tmp_path / "inbox/a.csv").write_text(survey_text())
    (run := RegionRun(region, CachedRunner(region.resolved()))).take_in()
    run.map()
    show = region_review.show_current
    monkeypatch.setattr(region_review, "show_current", lambda *given: (s3.pipe(f"{url}/.lock", b""), show(*given)))
    with pytest.raises(LockLost):
        run.publish()
    assert {Path(each).name for each in s3.ls(url)} - {"latest"} == {".lock", "count", "runs"}
    assert not s3.exists(f"{url}/latest/run.json")


@pytest.mark.parametrize("arrives", [False, True])
def test_a_write_that_collides_or_whose_answer_is_lost_still_takes_the_lock(url, monkeypatch, arrives):
    """MinIO answers 409 too seldom to wait for. A client that repeats a write which did arrive gets 412."""
    call, refusals = s3fs.S3FileSystem._call_s3, [412] if arrives else [409, 409]

    async def refusing(self, method, *arguments, **options):
        if method == "put_object" and refusals:
            if arrives:
                await call(self, method, *arguments, **options)
            answer = {"Error": {"Code": "Refused"}, "ResponseMetadata": {"HTTPStatusCode": refusals.pop()}}
            raise s3fs.errors.translate_boto_error(ClientError(answer, "PutObject"))
        return await call(self, method, *arguments, **options)

    monkeypatch.setattr(s3fs.S3FileSystem, "call_s3", sync_wrapper(refusing))
    with locked(url, patience=0), pytest.raises(TimeoutError), locked(url, patience=0):
        pass
    assert not refusals
    with locked(url, patience=0):
        pass
