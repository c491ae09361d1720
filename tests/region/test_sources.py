"""Readings from a URL or a query."""

import gzip
import logging
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest
from regions import Operated, published, wells
from servers import free_port

from krigeflow.region.ledger.ledger import Ledger

JANUARY, FEBRUARY = (wells(date).query("well != 'W07'") for date in ("2025-01-10", "2025-02-10"))
SECRET = "a-secret-token"


@pytest.fixture
def web(monkeypatch):
    served = SimpleNamespace(body=JANUARY.to_csv(index=False).encode(), status=200, awake=threading.Event(), headers={})
    served.awake.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.awake.wait(30)
            self.send_response(served.status if SECRET in self.path else 403)
            for header in ({"Content-Length": len(served.body)} | served.headers).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(served.body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("AGENCY", f"http://127.0.0.1:{server.server_port}/export?key={SECRET}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield served
        served.awake.set()
        server.shutdown()


def leaks(folder):
    return [path for path in folder.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


def test_a_url_feeds_a_region_and_its_failures_withdraw_nothing(tmp_path, web, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    region = Operated(
        tmp_path, {"store": "cache"}, surveys=None, sources={"agency": {"url": "$AGENCY", "timeout_seconds": 3}}
    )
    region.after()
    assert published(region.out)["survey"]["usable"] == 29 and region.status.state == "ok"
    good, first = web.body, region.current
    faults = {
        "status 500": lambda: setattr(web, "status", 500),
        "is empty": lambda: vars(web).update(status=200, body=b""),
        "agency.csv": lambda: setattr(web, "body", good.splitlines()[0] + b"\n"),
        "agency.csv ": lambda: setattr(web, "body", b"<html><p>Down for maintenance</p></html>\n"),
        "readable date": lambda: setattr(web, "body", good.replace(b"2025-01-10", b"")),
        "complete": lambda: vars(web).update(body=good[:400], headers={"Content-Length": len(good)}),
        "not finished after 3 s": web.awake.clear,
        "refused": lambda: monkeypatch.setenv("AGENCY", f"http://me:{SECRET}@127.0.0.1:{free_port()}/{SECRET}"),
        "AGENCY is not set": lambda: monkeypatch.delenv("AGENCY"),
    }
    for words, cause in faults.items():
        cause()
        region.after()
        assert (region.status.state, region.current) == ("attention", first)
        assert "source agency" in region.reasons and words in region.reasons
    assert len(region.status.messages) == 1 and not leaks(tmp_path) and SECRET not in caplog.text


def test_a_download_keeps_its_format_and_a_source_that_is_removed_is_withdrawn(tmp_path, web):
    web.body, web.headers = gzip.compress(web.body), {"Content-Disposition": 'attachment; filename="../x.csv.gz"'}
    region = Operated(tmp_path, sources={"agency": {"url": "$AGENCY"}})
    assert len(region.readings(february=FEBRUARY).surveys.only.values) == 58
    assert "sources/agency.csv.gz" in Ledger(region.region.ledger_url).index.deliveries()
    region.edit(sources={})
    assert len(region.readings().surveys.only.values) == 29


def test_a_query_feeds_a_region_and_changes_nothing_in_its_database(tmp_path):
    def fill(table):
        with closing(sqlite3.connect(tmp_path / "lab.db")) as database:
            table.to_sql("results", database, index=False, if_exists="replace")

    source = {"database": "sqlite:///lab.db", "query": "select * from results where well like 'W%' and date > '00:00'"}
    region = Operated(tmp_path, sources={"lab": source})
    region.unmapped()
    assert "does not exist" in region.reasons and not (tmp_path / "lab.db").exists()
    fill(JANUARY)
    assert "answers again" in region.unmapped()
    fill(JANUARY[::-1])
    region.unmapped()
    assert len(Ledger(region.region.ledger_url).index.versions) == 1
    fill(pd.concat([JANUARY, wells("2025-02-10")]))
    assert "W07 read 60 on 2025-02-10" in region.unmapped()

    for query, words in (("select * from results limit 0", "lab.csv"), ("delete from results", ""), ("oops", "syntax")):
        region.edit(sources={"lab": source | {"query": query}})
        region.unmapped()
        assert (
            len(region.last.review.now.surveys.only.values) == 59
            and "source lab" in region.reasons
            and words in region.reasons
        )
    region.edit(sources={"lab": source})
    region.unmapped()
    assert "source lab" not in region.reasons
