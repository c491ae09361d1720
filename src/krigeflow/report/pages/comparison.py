"""The files of a comparison of methods."""

import csv
import io
from dataclasses import asdict
from typing import Any

from krigeflow.analysis.comparison.compare import MethodScore
from krigeflow.report.figures import labelled, png, styled
from krigeflow.report.pages.charts import ranking
from krigeflow.report.pages.templating import render
from krigeflow.survey.record import Survey


def comparison_files(table: tuple[MethodScore, ...], survey: Survey, **facts: Any) -> dict[str, str | bytes]:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(asdict(table[0])), lineterminator="\n")
    writer.writeheader()
    writer.writerows(map(asdict, table))
    with styled():
        chart = png(ranking(table, labelled(survey.name, survey.unit)), dpi=110)
    page = render("comparison", survey=survey, notes=survey.notes, table=table, chart=chart, **facts)
    return {"comparison.csv": text.getvalue(), "comparison.png": chart, "report.html": page}
