"""What the watcher tells of runs that cannot speak for themselves."""

from datetime import timedelta

import pytest
from regions import survey_text, write_region
from servers import wait_for, webhook

from krigeflow.region.alerts.status import Status
from krigeflow.region.description import read_regions


@pytest.fixture
def client(prefect):
    from prefect import get_client
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    settings = {PREFECT_API_URL: prefect.url, PREFECT_API_AUTH_STRING: prefect.login}
    with temporary_settings(settings), get_client(sync_client=True) as found:
        yield found


def test_runs_that_never_start_or_crash_are_noticed_told_and_not_piled_up(
    prefect, client, tmp_path, monkeypatch, capsys
):
    from krigeflow.cli.regions.watcher import Watcher
    from krigeflow.flows.unattended import runs

    path = write_region(tmp_path, "unserved", settle_seconds=0.1)
    prefect.krigeflow("deploy", path, "--pool", "unserved-pool")
    (tmp_path / "inbox/a.csv").write_text(survey_text())
    watcher = Watcher(region := read_regions([str(path)])[0])

    def await_reason(words, state="failed"):
        def has_it():
            watcher.poll(client)
            return any(words in reason for reason in Status.read(region.out).reasons)

        wait_for(has_it, words, 120)
        assert Status.read(region.out).state == state

    def set_state(run, kind):
        prefect.ask(f"flow_runs/{run['id']}/set_state", state={"type": kind, "message": "out of memory"}, force=True)

    with webhook() as hook:
        monkeypatch.setenv("KRIGEFLOW_NOTIFY", hook.url)
        monkeypatch.setattr(runs, "LATE", timedelta(seconds=1))
        await_reason("check that a worker serves the pool unserved-pool")

        (run,) = prefect.runs("unserved")
        set_state(run, "PENDING")
        monkeypatch.setattr(runs, "SLOW", timedelta(seconds=1))
        await_reason("container has not started", "attention")
        monkeypatch.setattr(runs, "STUCK", timedelta(seconds=2))
        await_reason("It never started")
        watcher.poll(client)  # only the server ends it, since only then is its container deleted
        assert [each["state_type"] for each in prefect.runs("unserved")] == ["CANCELLING"]
        set_state(run, "CANCELLED")
        await_reason("It never started")

        set_state(prefect.ask(f"deployments/{prefect.deployment('unserved')['id']}/create_flow_run"), "CRASHED")
        await_reason("out of memory")
        assert sum("A run has not started" in each for each in hook.messages) == 1 and "has failed" in hook.messages[0]

        prefect.run_region(path)
        watcher.poll(client)
        assert Status.read(region.out).state == "ok" and "ok again" in hook.messages[-1]
    said = capsys.readouterr().out
    assert "unserved: failed" in said and "unserved: ok; the map is runs/" in said


def test_a_cancelled_run_is_no_failure_and_its_surveys_wait_for_the_next_arrival(prefect, client, tmp_path):
    from krigeflow.cli.regions.watcher import Watcher

    path = write_region(tmp_path, "withdrawn", settle_seconds=0.1)
    prefect.krigeflow("deploy", path, "--pool", "withdrawn-pool")
    (tmp_path / "inbox/a.csv").write_text(survey_text())
    watcher = Watcher(region := read_regions([str(path)])[0])
    (run,) = wait_for(lambda: watcher.poll(client) or prefect.runs("withdrawn"), "a run", 120)
    prefect.ask(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLED"}, force=True)

    watcher = Watcher(region)  # a new one would ask at once for what no run has handled
    wait_for(lambda: watcher.poll(client) or Status.read(region.out).reasons, "the status", 120)
    watcher.poll(client)
    status = Status.read(region.out)
    assert status.state == "attention" and "Someone cancelled" in status.reasons[0]
    assert watcher._asked_at is None

    (tmp_path / "inbox/b.csv").write_text(survey_text(1))
    wait_for(lambda: watcher.poll(client) or len(prefect.runs("withdrawn")) == 2, "another run", 120)
    prefect.run_region(path)
    watcher.poll(client)
    assert Status.read(region.out).state == "ok"
