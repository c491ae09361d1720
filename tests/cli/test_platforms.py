"""What differs on Windows, simulated; and a proxy."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from fields import QUICK, scattered, waves
from servers import free_port

from krigeflow.cli.regions import children, commands
from krigeflow.store.files import Folder


def test_a_file_that_is_held_open_leaves_all_the_old_outputs(tmp_path, monkeypatch):
    folder, replace = Folder(str(tmp_path)), os.replace
    folder.write({name: io.BytesIO(b"old") for name in ("prediction.tif", "std.tif", "run.json")})

    def refusing(source, target):
        if Path(target).name == "std.tif":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(PermissionError, match=r"std\.tif cannot be replaced; close"):
        folder.write({name: io.BytesIO(b"new") for name in ("prediction.tif", "rise.tif", "std.tif", "run.json")})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(
        ("prediction.tif", "std.tif", "run.json"), b"old"
    )


def test_serving_stops_in_order_without_sighup_or_process_groups(tmp_path, monkeypatch):
    for module, name in ((signal, "SIGHUP"), (signal, "SIGKILL"), (os, "killpg")):
        monkeypatch.delattr(module, name)
    monkeypatch.setattr(subprocess.Popen, "kill", subprocess.Popen.terminate)  # as on Windows
    handlers = {}
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    with commands._until_stopped(), children.prefect_child("worker", ["--help"], {}, tmp_path) as child:
        handlers[signal.SIGTERM]()
    assert child.process.poll() is not None


def test_a_proxy_is_not_asked_for_the_temporary_server(tmp_path, save):
    survey = tmp_path / save(coords := scattered(20), waves(coords))
    env = {name: value for name, value in os.environ.items() if "proxy" not in name.lower() and "PREFECT" not in name}
    env["HTTP_PROXY"] = f"http://127.0.0.1:{free_port()}"
    flags = ["--preset", "paper", "--cell", "10", "--set", f"validation.folds={QUICK['validation.folds']}"]
    command = [sys.executable, "-m", "krigeflow", "map", survey, *flags, "--out", tmp_path / "out"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
