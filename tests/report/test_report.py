import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pystac
import pytest
from fields import FEW_CHOICES, meuse

NAME = '<img src=x onerror="document.title=1"> $\\bad{$ & co'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def reported(krigeflow):
    coords, zinc = meuse()
    pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], NAME: zinc}).to_csv("survey.csv", index=False)
    return krigeflow("map", "survey.csv", "--crs", 28992, "--cell", 50, settings=FEW_CHOICES)


def check_page(text, run):
    page = Page(text)
    images = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(images) >= 5 and all(source.startswith("data:image/png") for source in images)
    assert "script" not in dict(page.tags) and "<img src=x" in page.text
    assert (
        f"held {run['validation']['coverage95']:.0%} of those" in page.text and run["inputs"][0]["sha256"] in page.text
    )


def test_the_report_stands_alone_and_the_stac_item_is_valid(reported):
    check_page((reported.folder / "report.html").read_text(), reported.run)
    item = pystac.Item.from_dict(json.loads((reported.folder / "item.json").read_text()))
    assert item.validate() and item.assets.keys() == reported.run["files"].keys() - {"item.json"}
    assert item.bbox == pytest.approx([5.72, 50.955, 5.766, 50.993], abs=0.005)


@pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium on the PATH")
def test_the_report_opens_and_prints_in_chromium(reported, tmp_path):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}"] + ["--no-sandbox"] * (
        hasattr(os, "geteuid") and os.geteuid() == 0
    )

    def browse(action):
        page = (reported.folder / "report.html").as_uri()
        return subprocess.run(
            ["chromium", *flags, action, page], capture_output=True, text=True, timeout=180, check=True
        )

    check_page(browse("--dump-dom").stdout, reported.run)
    browse(f"--print-to-pdf={tmp_path / 'report.pdf'}")
    printed = (tmp_path / "report.pdf").read_bytes()
    assert 2 <= len(re.findall(rb"/Type /Page\b", printed)) <= 8
    assert len(re.findall(rb"/Subtype /Image\s+/Width 1100", printed)) >= 5  # every chart was decoded and drawn
