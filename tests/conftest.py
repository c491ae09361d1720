import json
import os
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from browser import chromium, opened
from servers import prefect_server

# Those tests start real servers and need the extras. They run when they are named, as by `make test-operations`.
collect_ignore = ["live"]


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """No test touches the user's store, Prefect state or server."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["KRIGEFLOW_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with prefect_server(tmp_path_factory.mktemp("server")) as url:
        os.environ["PREFECT_API_URL"] = url
        from prefect.settings import PREFECT_API_URL, temporary_settings

        with temporary_settings({PREFECT_API_URL: url}):
            yield url
            from prefect.events.worker import EventsWorker
            from prefect.logging.handlers import APILogWorker

            EventsWorker.drain_all()
            APILogWorker.drain_all()
        del os.environ["PREFECT_API_URL"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens a file in Chromium, offline. The test fails on any script error, request or overflow."""
    with ExitStack() as stack:
        yield lambda path, **options: stack.enter_context(opened(browser, path, **options))


@dataclass
class Finished:
    status: int
    out: str
    err: str
    folder: Path

    @property
    def run(self):
        assert self.status == 0, self.err
        return json.loads((self.folder / "run.json").read_text())

    @property
    def computed(self):
        return [stage["name"] for stage in self.run["stages"] if not stage["cached"]]

    def raster(self, name="prediction"):
        """The values, and the centres of their cells."""
        assert self.status == 0, self.err
        with rasterio.open(self.folder / f"{name}.tif") as file:
            rows, columns = np.indices(file.shape)
            centres = np.column_stack(file.xy(rows.ravel(), columns.ravel()))
            return file.read(1).ravel(), centres


@pytest.fixture
def krigeflow(tmp_path, monkeypatch, capsys, request):
    """Runs the command in this process, in a folder and with a store of the test's own.

    A test that uses the `server` fixture runs on Prefect, and any other with --direct.
    """
    from krigeflow.cli.app import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KRIGEFLOW_HOME", str(tmp_path / "home"))

    def run(command, *arguments, out="out", settings=None):
        changes = [f"--set={key}={json.dumps(value)}" for key, value in (settings or {}).items()]
        where = ["--out", out] if command not in ("inspect", "deploy") else []
        where += ["--direct"] * (bool(where) and command != "reproduce" and "server" not in request.fixturenames)
        monkeypatch.setattr(sys, "argv", ["krigeflow", command, *map(str, arguments), *changes, *where])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code or 0, *capsys.readouterr(), tmp_path / out)

    return run


@pytest.fixture
def save(tmp_path):
    def write(coords, values=None, name="survey.csv", columns=("x", "y")):
        table = pd.DataFrame(coords, columns=columns)
        (table if values is None else table.assign(value=values)).to_csv(tmp_path / name, index=False)
        return name

    return write
