import signal
from contextlib import suppress

import httpx
import psutil
import pytest
from filelock import FileLock
from live.commands import KRIGEFLOW, PATIENCE, run
from regions import Operated, published, rasters, survey_text, wells, write_region
from servers import answers, free_port, running, wait_for

from krigeflow.errors import InputError


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_one_command_serves_a_region_on_loopback_and_stops_cleanly(tmp_path, local_rasters):
    port, log = free_port(), tmp_path / "serve.log"
    env = {"KRIGEFLOW_HOME": str(tmp_path / "home"), "PYTHONUNBUFFERED": "1"}
    with running([*KRIGEFLOW, "serve", write_region(tmp_path), "--port", port], log, env) as serve:
        wait_for(lambda: f"http://127.0.0.1:{port}" in log.read_text(), "the UI's address", PATIENCE)
        assert answers(f"http://127.0.0.1:{port}/")
        (tmp_path / "inbox/a.csv").write_text(survey_text())
        assert rasters(wait_for(lambda: published(tmp_path / "maps"), "a map", PATIENCE)) == local_rasters

        family = psutil.Process(serve.pid).children(recursive=True)
        pids = {each.pid for each in family}
        listening = {each.laddr.ip for each in psutil.net_connections() if each.pid in pids and each.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
        serve.send_signal(signal.SIGINT)
        assert serve.wait(PATIENCE) == 0
    wait_for(lambda: all(map(is_gone, family)), "the server and the worker to end")
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_restart_takes_up_the_run_and_an_edit_starts_one(tmp_path, stop):
    port, log, region = free_port(), tmp_path / "serve.log", Operated(tmp_path, settle_seconds=0.5)
    env = {"KRIGEFLOW_HOME": str(tmp_path / "home"), "PYTHONUNBUFFERED": "1"}
    command, url = [*KRIGEFLOW, "serve", region.path, "--port", port], f"http://127.0.0.1:{port}/api"
    region.put(january=wells("2025-01-10"))
    with FileLock(region.out / ".lock"), running(command, log, env) as serve:  # so that the run cannot end
        wait_for(lambda: (tmp_path / "maps-ledger/entries/00000002.json").exists(), "the run", PATIENCE)
        family = psutil.Process(serve.pid).children(recursive=True)
        serve.send_signal(stop)
        serve.wait(PATIENCE)
        for process in family:  # as when the machine goes down
            with suppress(psutil.NoSuchProcess):
                process.kill()
    with running(command, log, env):
        wait_for(lambda: "Watching" in log.read_text(), "the watcher", PATIENCE)
        wait_for(lambda: published(region.out), "the map, well before Prefect would free the run's slot", 150)
        if stop == signal.SIGKILL:
            return
        origin = {"Origin": "https://example.org"}
        answer = httpx.post(f"{url}/flows/filter", headers=origin, trust_env=False)
        assert answer.status_code == 401 and "access-control-allow-origin" not in answer.headers
        assert "Deployment" in run([*KRIGEFLOW, "deploy", region.path], env | {"PREFECT_API_URL": url})

        region.path.write_text("name: [")
        wait_for(lambda: "cannot be followed" in region.reasons, "the complaint", PATIENCE)
        region.edit({"map": {"cell": 50, "exceed": 55}})
        wait_for(lambda: "exceed_55.tif" in published(region.out)["files"], "the new limit", PATIENCE)


def test_listening_beyond_loopback_needs_a_password(prefect):
    from krigeflow.cli.regions.serving import listening_address

    assert listening_address("localhost", protected=False).is_loopback
    assert listening_address("0.0.0.0", protected=True).is_unspecified
    with pytest.raises(InputError, match="PREFECT_SERVER_API_AUTH_STRING"):
        listening_address("0.0.0.0", protected=False)


def test_deploy_needs_a_server(tmp_path):
    assert "PREFECT_API_URL" in run([*KRIGEFLOW, "deploy", write_region(tmp_path)], status=2)
