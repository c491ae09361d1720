"""`index.html`: the page above the folders of several variables."""

from typing import Any

from krigeflow.report.summary import TITLES
from krigeflow.report.templating import TEMPLATES


def index_page(run: dict[str, Any]) -> str:
    return TEMPLATES.get_template("index.html.jinja").render(run=run, titles=TITLES)
