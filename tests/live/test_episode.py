"""A week of smog that ends clean reaches a person once, through a restart and two killed runs."""

import signal
import sys
from contextlib import contextmanager
from pathlib import Path

from live.commands import KRIGEFLOW, PATIENCE, run
from programmes import episode
from regions import published, write_region
from servers import running, wait_for, webhook

from krigeflow.region.state import RegionState
from krigeflow.region.status import Status

DOOMED = [sys.executable, Path(__file__).with_name("doomed_run.py")]


def test_an_episode_gives_one_message_whatever_dies(prefect, tmp_path):
    settings = {"clusters": 1, "store": "store", "map": {"cell": 10_000, "exceed": 50}}
    region, out = write_region(tmp_path, "episode", settings, combine="history"), tmp_path / "maps"
    january, february = episode()

    @contextmanager
    def serving(runs):
        """Until so many of its runs have completed."""
        with running([*KRIGEFLOW, "serve", region, "--interval", 0.3], tmp_path / "serve.log", env) as serve:
            yield
            wait_for(lambda: len(prefect.runs("episode", "COMPLETED")) >= runs, "a run", PATIENCE)
            serve.send_signal(signal.SIGINT)
            assert serve.wait(PATIENCE) == 0

    with webhook() as hook:
        env = prefect.env | {"KRIGEFLOW_NOTIFY": hook.url, "KRIGEFLOW_HOME": str(tmp_path / "home")}
        with serving(runs=1):
            january.to_csv(tmp_path / "inbox/january.csv", index=False)
        assert published(out)["date"] == "2025-02-02" and RegionState.read(str(out)).handled and not hook.messages

        february.to_csv(tmp_path / "inbox/february.csv", index=False)
        for step, queued in (("status", 0), ("message", 1)):
            run([*DOOMED, region, step], env, status=-signal.SIGKILL)
            assert len(Status.read(str(out)).messages) == queued and not hook.messages

        with serving(runs=2):
            wait_for(lambda: hook.messages, "the watcher to send the message", PATIENCE)
            prefect.ask(f"deployments/{prefect.deployment('episode')['id']}/create_flow_run")
    (message,) = hook.messages
    assert "64 new readings" in message and "24 sites" in message and "ST09" in message
    assert message.endswith(str(out / "index.html")) and Status.read(str(out)).state == "attention"
