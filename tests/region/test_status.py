import json

import httpx
import pytest
from regions import SITES, published, survey_text, write_region
from servers import wait_for, webhook

from krigeflow.errors import InputError
from krigeflow.pipeline.region_run import RegionRun
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.alerts.messages import destinations
from krigeflow.region.alerts.status import send_messages, update_status
from krigeflow.region.description import read_regions

SETTINGS = {"clusters": 1, "outliers": "suspect", "calibrate": True, "map": {"cell": 50, "exceed": 50}}


def with_spill(text):
    return text.replace(f"{SITES[0, 1]},", f"{SITES[0, 1]},18")


@pytest.fixture
def hook(monkeypatch):
    with webhook() as record:
        monkeypatch.setenv("KRIGEFLOW_NOTIFY", record.url)
        yield record


@pytest.fixture
def make_region(tmp_path):
    def make(name="field", **keys):
        settings = SETTINGS | {"store": "store"}
        return read_regions([str(write_region(tmp_path, name, settings, settle_seconds=0.05, **keys))])[0]

    return make


def status(folder):
    return json.loads((folder / "maps/status.json").read_text())


def test_each_new_reason_is_told_once_and_so_is_recovery(server, hook, make_region, tmp_path, caplog):
    from krigeflow.flows.unattended.region import map_region

    region = make_region("told").model_dump(mode="json")
    (tmp_path / "inbox/a.csv").write_text(with_spill(survey_text(date="2025-01-10")))
    (tmp_path / "inbox/<b>.xlsx").write_bytes(b"PK\x03\x04 and no more")
    hook.status = 500
    folder = map_region(region)
    found = status(tmp_path)
    assert (found["state"], found["run"], len(found["reasons"]), hook.messages) == ("attention", folder, 4, [])
    gravest_first = ("was left out", "has not reached every recipient of URL 1", "over the limit", "suspect")
    assert all(words in reason for words, reason in zip(gravest_first, found["reasons"], strict=True))

    hook.status = 200
    for _ in range(2):
        map_region(region)
    (message,) = hook.messages
    assert "told needs attention" in message and f"at ({SITES[0, 0]:.0f}, {SITES[0, 1]:.0f}) read 18" in message
    assert all(words in message for words in ("over the limit of 50", "suspect", "<b>.xlsx"))

    (tmp_path / "inbox/<b>.xlsx").unlink()
    (tmp_path / "inbox/b.csv").write_text(survey_text(date="2025-02-10"))
    map_region(region)
    assert (status(tmp_path)["state"], status(tmp_path)["reasons"]) == ("ok", [])
    assert len(hook.messages) == 2 and "ok again" in hook.messages[1] and "no longer over" in hook.messages[1]

    def ask(path, **body):
        return httpx.post(f"{server}/{path}", json=body, trust_env=False).raise_for_status().json()

    def events():
        found = ask("events/filter", filter={"resource": {"id": ["krigeflow.region.told"]}})["events"]
        return len(found) == 2 and {each["event"] for each in found}

    assert wait_for(events, "the events", 60) == {"krigeflow.region.attention", "krigeflow.region.ok"}
    artifacts = {each["key"]: each["data"] for each in ask("artifacts/latest/filter")}
    assert artifacts["told-picture"].startswith("data:image/png") and "report.html" in artifacts["told-map"]
    assert "&lt;b&gt;" in artifacts["told-left-out"] and "<b>" not in artifacts["told-left-out"]
    assert "told 2025-02-10" in [run["name"] for run in ask("flow_runs/filter")]
    written = "".join(path.read_text() for path in (tmp_path / "maps").rglob("*.json"))
    assert "secret-token" not in written + caplog.text + json.dumps([ask("logs/filter"), ask("flow_runs/filter")])


def test_a_failed_run_leaves_its_cause_and_the_exceedance_beside_the_maps(server, make_region, tmp_path):
    from krigeflow.flows.unattended.region import map_region

    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/a.csv").write_text(with_spill(survey_text(sites=SITES[:3])))
    with pytest.raises(InputError):
        map_region(make_region().model_dump(mode="json"))
    found = status(tmp_path)
    assert (found["state"], found["run"]) == ("failed", None)
    assert "too few" in found["reasons"][0] and "over the limit of 50" in found["reasons"][1]


def test_a_region_with_no_new_reading_needs_attention(hook, make_region):
    region = make_region(expect_every="35d")
    assert update_status(region).state == "ok"
    for _ in range(2):
        found = update_status(region, newest=1_736_467_200)
        assert not send_messages(region.out, destinations(), patience=1)
    assert found.state == "attention" and len(hook.messages) == 1 and "since 2025-01-10" in hook.messages[0]


def test_a_slow_run_of_older_surveys_never_replaces_a_newer_map(make_region, tmp_path):
    region, runs = make_region(keep_runs=1, publish="always"), []
    for level in (0, 20):
        (tmp_path / f"inbox/{level}.csv").write_text(survey_text(level))
        runs.append(RegionRun(region, CachedRunner(region.resolved())))
        runs[-1].take_in()
    slow, fast = runs
    for each in (fast, slow):
        each.map()
        each.publish()
    assert fast.has_concluded and not slow.has_concluded
    slow.end_without_a_map(OSError("lost its slot"))
    assert published(tmp_path / "maps")["survey"]["mean"] > 20
    assert (status(tmp_path)["state"], status(tmp_path)["run"]) == ("ok", f"runs/{fast.name}")
