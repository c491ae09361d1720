"""Messages on their way: to each URL once, in a size that it takes, whatever the other messages and URLs do."""

import json
import time
from types import SimpleNamespace

import pytest
from regions import write_region
from servers import wait_for, webhook

from krigeflow.cli.regions.courier import Courier
from krigeflow.errors import InputError
from krigeflow.region.alerts.messages import Message, destinations
from krigeflow.region.alerts.status import Status, send_messages, update_status
from krigeflow.region.description import read_regions
from krigeflow.region.reasons import Reason


@pytest.fixture
def region(tmp_path):
    return read_regions([str(write_region(tmp_path))])[0]


@pytest.fixture
def hooks():
    with webhook() as first, webhook() as second:
        yield first, second


@pytest.fixture
def send(region, monkeypatch):
    def to(*hooks):
        monkeypatch.setenv("KRIGEFLOW_NOTIFY", " ".join(hook.url for hook in hooks))
        return send_messages(region.out, destinations(), patience=1)

    return to


def tell(region, text):
    return update_status(region, [Reason(key="earlier", text=text, cleared="")]).messages


def texts(hook):
    return [message.splitlines()[1] for message in hook.messages]


def flood(region):
    kinds = ("arrived", "silent", "suspect", "file", "other")
    reasons = [
        Reason(key=f"{kind}: {n}", text=f"{kind} {n} " + "long " * 2000, cleared="", subject=f"site {n}")
        for kind in kinds
        for n in range(30)
    ]
    return update_status(region, findings=tuple(reasons)).messages[-1]


@pytest.mark.parametrize("most", [2000, 160], ids=["chat", "text message"])
def test_a_message_and_its_title_fit_the_service(region, hooks, send, monkeypatch, most):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.body_maxlen", most)
    flood(region)
    assert not send(hooks[0])
    (text,) = hooks[0].messages
    assert len(text) <= most and "30 new readings are past a limit" in text
    assert most < 2000 or ("30 sites have missed" in text and text.endswith("maps/index.html"))


def test_a_prefect_event_is_capped(region, server):
    from krigeflow.flows.unattended.events import every_destination

    posted = []
    client = SimpleNamespace(request=lambda *_, json: posted.extend(json))
    every_destination(client, region)["Prefect"].send(flood(region))
    assert len(json.dumps(posted)) < 20_000 and posted[0]["payload"]["reasons_count"] == 150


def test_a_refused_message_blocks_no_other_and_comes_when_it_can(region, hooks, send):
    hooks[0].refused = "first"
    for text in ("first", "second"):
        tell(region, text)
    assert send(hooks[0]) == ["URL 1"] and texts(hooks[0]) == ["second"]
    hooks[0].refused = "nothing"
    assert not send(hooks[0]) and texts(hooks[0]) == ["second", "first"]


def test_editing_the_list_neither_loses_nor_repeats(region, hooks, send, tmp_path):
    down, up = hooks
    down.status = 500
    tell(region, "first")
    assert send(down, up) == ["URL 1"] and not send(up)
    down.status = 200
    tell(region, "second")
    assert not send(up, down, up) and texts(down) == texts(up) == ["first", "second"]
    assert not any(b"secret" in path.read_bytes() for path in tmp_path.glob("maps/**/*.json"))


def test_a_url_with_one_failing_recipient_gets_a_few_copies_and_needs_attention(region, monkeypatch):
    from krigeflow.region.alerts import sending, status

    copies, clock = [], SimpleNamespace(monotonic=time.monotonic)
    monkeypatch.setattr(sending, "time", clock)

    def post(url, data, **_):
        is_known = "/good" in url or "good" in str(data)
        copies.extend([data] * is_known)
        return SimpleNamespace(status_code=200 if is_known else 404, content=b"{}", text="", headers={})

    monkeypatch.setattr("requests.post", post)
    monkeypatch.setenv("KRIGEFLOW_NOTIFY", "ntfy://127.0.0.1:9/good/gone?mode=private")
    tell(region, "first")
    for minutes in range(0, 7 * 24 * 60, 120):
        clock.time = lambda minutes=minutes: time.time() + 60 * minutes
        assert status.tell(region, destinations())
    assert len(copies) == 4 and "every recipient of URL 1" in Status.read(region.out).reasons[0]
    assert len(Status.read(region.out).messages) == 1


def test_what_the_first_release_sent_by_position_is_not_sent_again(region, hooks, send):
    old = Message(created=time.time(), state="ok", title="", new=("old",), cleared=(), sent_to=("Prefect", "URL 1"))
    Status(messages=(old,)).write(region.out)
    assert not send(*hooks) and not send(*hooks[::-1]) and list(map(texts, hooks)) == [[], ["old"]]


def test_a_url_that_hangs_holds_up_no_other(region, hooks, monkeypatch):
    dead, alive = hooks
    dead.awake.clear()
    monkeypatch.setenv("KRIGEFLOW_NOTIFY", f"{dead.url}?rto=60 {alive.url}")
    courier = Courier(region.out)
    for count, text in enumerate(("first", "second"), 1):
        messages = tell(region, text)
        wait_for(lambda m=messages, n=count: courier.send(m, destinations()) or len(alive.messages) == n, text, 30)
    assert not dead.messages
    dead.awake.set()
    wait_for(lambda: courier.send(messages, destinations()) or len(dead.messages) == 2, "both messages", 30)
    assert texts(dead) == texts(alive) == ["first", "second"]


@pytest.mark.parametrize(
    "bad", ["pigeon://secret-token", "json:/secret-token", "secret-token", "json://:secret-token@"]
)
@pytest.mark.parametrize("number", [1, 2])
def test_a_mistyped_url_is_refused_by_its_number_without_being_shown(monkeypatch, bad, number):
    urls = ["json://127.0.0.1/a"]
    urls.insert(number - 1, bad)
    monkeypatch.setenv("KRIGEFLOW_NOTIFY", " ".join(urls))
    with pytest.raises(InputError, match=f"URL {number} in KRIGEFLOW_NOTIFY") as error:
        destinations()
    assert "secret-token" not in str(error.value) and len(destinations(refuse=False)) == 2


def test_urls_may_have_commas_between_and_spaces_in_their_options(monkeypatch):
    monkeypatch.setenv("KRIGEFLOW_NOTIFY", "json://127.0.0.1/a,json://127.0.0.1/b?:from=Night Duty, json://127.0.0.1/c")
    assert len(destinations()) == 3
