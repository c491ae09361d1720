"""What other users of the machine, and web pages, cannot reach."""

import os
import signal
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
from fields import scattered, waves

from krigeflow.flows.environment import login_file, server_environment, server_login
from krigeflow.home import home


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_the_login_is_made_once_and_kept_private(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING", raising=False)
    monkeypatch.setenv("KRIGEFLOW_HOME", str(tmp_path / "one"))
    with ThreadPoolExecutor(8) as pool:
        (login,) = set(pool.map(lambda _: server_login(), range(8)))
    assert login_file().read_text().strip() == login and (mode(login_file()), mode(home())) == (0o600, 0o700)
    monkeypatch.setenv("KRIGEFLOW_HOME", str(tmp_path / "other"))
    assert server_login() != login
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "my:own")
    assert server_environment()["PREFECT_SERVER_API_AUTH_STRING"] == "my:own"


@pytest.mark.parametrize(
    ("holds", "before", "after"), [("store", 0o755, 0o700), ("thesis", 0o755, 0o755), ("store", 0o1777, 0o1777)]
)
def test_an_open_home_is_closed_unless_it_serves_others_too(tmp_path, monkeypatch, holds, before, after):
    (tmp_path / holds).mkdir()
    tmp_path.chmod(before)
    monkeypatch.setenv("KRIGEFLOW_HOME", str(tmp_path))
    assert mode(home()) == after


def port_of_server(parent):
    for children in Path(f"/proc/{parent}/task").glob("*/children"):
        with suppress(OSError):
            for child in children.read_text().split():
                if "--port" in (words := Path(f"/proc/{child}/cmdline").read_text().split("\0")):
                    return words[words.index("--port") + 1]
    return None


def is_up(client):
    with suppress(httpx.TransportError):
        return client.get("health").is_success
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="finds the server through /proc")
def test_the_temporary_server_demands_the_login_and_allows_no_other_origin(tmp_path, save):
    survey = tmp_path / save(coords := scattered(20), waves(coords))
    env = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
    flags = ["--preset", "paper", "--cell", "10", "--set", "validation.folds=2", "--out", tmp_path / "out"]
    with subprocess.Popen([sys.executable, "-m", "krigeflow", "map", survey, *flags], env=env) as run:
        while not (port := port_of_server(run.pid)):
            assert run.poll() is None
            time.sleep(0.05)
        run.send_signal(signal.SIGSTOP)  # so that its server stays
        try:
            with httpx.Client(base_url=f"http://127.0.0.1:{port}/api/", trust_env=False, timeout=60) as client:
                deadline = time.monotonic() + 180
                while not is_up(client) and time.monotonic() < deadline:
                    time.sleep(0.2)
                assert client.post("flows/filter").status_code == 401
                login, origin = tuple(server_login().split(":")), {"Origin": "http://localhost:1"}
                answer = client.post("flows/filter", auth=login, headers=origin)
                assert answer.status_code == 200 and "access-control-allow-origin" not in answer.headers
                asked = client.options("flows/filter", headers=origin | {"Access-Control-Request-Method": "POST"})
                assert asked.status_code == 400
        finally:
            run.send_signal(signal.SIGCONT)
    assert run.returncode == 0
