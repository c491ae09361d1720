import time

from krigeflow.cli.terminal import showing_progress
from krigeflow.progress import Progress


def test_a_long_stage_tells_the_time_left_at_the_pace_of_its_computed_parts(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    with showing_progress("starting", verbose=True):
        progress = Progress("krige", 10)
        for cached in [True] * 2 + [False] * 8:
            clock[0] += 0 if cached else 20
            progress.advance(cached)
    assert [line.strip() for line in capsys.readouterr().out.splitlines()] == [
        "krige 4/10, about 2 min left",
        "krige 6/10, about 80 s left",
        "krige 8/10, about 40 s left",
        "krige x10",
    ]


def test_a_programs_own_log_says_how_far_a_stage_has_come(caplog):
    with caplog.at_level("INFO", "krigeflow.progress"):
        Progress("krige", 10).advance(cached=True)
    assert caplog.messages == ["krige 0/10", "krige 1/10"]
