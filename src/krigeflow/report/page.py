"""`report.html`: one page that needs no other file."""

import base64
import csv
import io
from dataclasses import asdict
from typing import Any

import yaml
from matplotlib.figure import Figure

from krigeflow.comparison.compare import MethodScore
from krigeflow.modelling.model import Model
from krigeflow.raster.grid import Grid
from krigeflow.report import diagnostic_charts, map_charts, verdict
from krigeflow.report.figures import labelled, png, styled
from krigeflow.report.limits import newest_readings
from krigeflow.report.rows import all_notes
from krigeflow.report.templating import TEMPLATES
from krigeflow.rounds import as_days
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.record import Survey


def map_page(model: Model, survey: Survey, grid: Grid, rasters: dict[str, StoredFile], run: dict[str, Any]) -> str:
    examined = list(dict.fromkeys([model.members[0], model.zoned]))
    with styled():
        charts = {
            "maps": _embedded(map_charts.maps(rasters, grid, survey)),
            "samples": _embedded(map_charts.samples_and_clusters(model, survey, _as_of(model, survey))),
            "trend": _embedded(diagnostic_charts.trend(model.members[0])),
            "validation": _embedded(diagnostic_charts.validation(model.choice, labelled(survey.name, survey.unit))),
        }
        if "change.tif" in rasters:
            charts["change"] = _embedded(map_charts.change(rasters, grid, survey))
        members = [(member, _embedded(diagnostic_charts.variograms(member))) for member in examined]
    facts = {"charts": charts, "members": members, "choice": model.choice, "grid": grid}
    return _page(
        "map",
        survey,
        run,
        verdict=verdict.of_a_map(model, survey.unit, run),
        notes=all_notes(survey, model),
        **facts,
    )


def comparison_files(table: tuple[MethodScore, ...], survey: Survey, run: dict[str, Any]) -> dict[str, str | bytes]:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(asdict(table[0])), lineterminator="\n")
    writer.writeheader()
    writer.writerows(map(asdict, table))
    with styled():
        chart = png(diagnostic_charts.ranking(table, labelled(survey.name, survey.unit)))
    sentences = verdict.of_a_comparison(table, survey.unit)
    page = _page("comparison", survey, run, verdict=sentences, notes=survey.notes, table=table, chart=_embedded(chart))
    return {"comparison.csv": text.getvalue(), "comparison.png": chart, "report.html": page}


def _as_of(model: Model, survey: Survey) -> Survey:
    """On a map of one date, each site's newest reading up to then."""
    if model.time is None or model.rounds is None or survey.dates is None:
        return survey
    known = survey.without(as_days(survey.dates) > model.rounds.ends[model.rounds.locate(model.time)[0]], "later")
    return known.without(~newest_readings(known), "earlier")


def _page(kind: str, survey: Survey, run: dict[str, Any], **facts: Any) -> str:
    settings = yaml.safe_dump(run["settings"], default_flow_style=None, sort_keys=False, allow_unicode=True, width=100)
    return TEMPLATES.get_template(f"{kind}.html.jinja").render(survey=survey, run=run, settings=settings, **facts)


def _embedded(chart: Figure | bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png(chart) if isinstance(chart, Figure) else chart).decode()
