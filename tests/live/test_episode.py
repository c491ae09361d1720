"""A week of smog that ends clean reaches a person once, though each run is a new process and two are killed."""

import signal
import sys
from pathlib import Path

from live.commands import PATIENCE, run
from programmes import episode
from regions import published, write_region
from servers import wait_for, webhook

from krigeflow.region.alerts.status import Status

DOOMED = [sys.executable, Path(__file__).with_name("doomed_run.py")]


def test_an_episode_gives_one_message_whatever_dies(prefect, tmp_path):
    settings = {"clusters": 1, "store": "store", "map": {"cell": 10_000, "exceed": 50}}
    region, out = write_region(tmp_path, "episode", settings, combine="history"), tmp_path / "maps"
    january, february = episode()
    with webhook() as hook:
        env = {"KRIGEFLOW_NOTIFY": hook.url}
        january.to_csv(tmp_path / "inbox/january.csv", index=False)
        prefect.run_region(region, env=env)
        assert published(out)["date"] == "2025-02-02" and not hook.messages

        february.to_csv(tmp_path / "inbox/february.csv", index=False)
        for step, queued in (("status", 0), ("message", 1)):
            run([*DOOMED, region, step], prefect.env | env, status=-signal.SIGKILL)
            assert len(Status.read(str(out)).messages) == queued and not hook.messages

        prefect.krigeflow("deploy", region, "--pool", "episode-pool")
        with prefect.watcher(region, env):
            wait_for(lambda: hook.messages, "the watcher to send the message", PATIENCE)
        prefect.run_region(region, env=env)
    (message,) = hook.messages
    assert "64 new readings" in message and "24 sites" in message and "ST09" in message
    assert message.endswith(str(out / "index.html")) and Status.read(str(out)).state == "attention"
