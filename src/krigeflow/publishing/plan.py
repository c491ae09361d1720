"""Everything about a run that can be read and checked before any model is fitted."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from krigeflow.errors import InputError
from krigeflow.preprocess.transforms import Transform, suits
from krigeflow.raster.canvas import Canvas, make_canvas
from krigeflow.raster.layers import Layers
from krigeflow.samples import check_sites, distinct
from krigeflow.settings import Settings
from krigeflow.survey.api import ingest
from krigeflow.survey.record import Survey
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.sources import Source, find_sources
from krigeflow.survey.targets import Targets, read_targets


@dataclass(frozen=True, eq=False)
class Plan:
    settings: Settings  # with any file of anchors read
    canvas: Canvas
    layers: Layers
    targets: Targets | None
    warnings: tuple[str, ...]


@lru_cache(maxsize=1)  # the command line reads the survey to check it, and the flow need not read it again
def read_sources(sources: tuple[Source, ...], settings: ReadingSettings) -> Survey:
    survey = ingest(sources, settings)
    for source in sources:  # or the cache would hold the new rows under the old digest
        if find_sources(source.path, settings)[0].sha256 != source.sha256:
            raise InputError(f"{source.path} changed while it was being read; run again once it is complete.")
    return survey


def plan_map(survey: Survey, settings: Settings) -> Plan:
    check_survey(survey, settings)
    canvas = make_canvas(survey, settings.map)
    targets = None if settings.map.targets is None else read_targets(settings.map.targets, survey, settings.reading)
    warnings = (*survey.warnings, *canvas.doubts(), *(targets.warnings if targets else ()))
    layers = Layers(settings.map.quantiles, settings.map.exceed)
    return Plan(with_anchors(settings, survey), canvas, layers, targets, warnings)


def check_survey(survey: Survey, settings: Settings) -> None:
    try:
        check_sites(len(distinct(survey.coords)))
        if not any(suits(name, survey.values) for name in settings.transform):
            Transform.fitted(settings.transform[0], survey.values)
    except InputError as error:
        raise InputError(f"{', '.join(source.path for source in survey.sources[:3])}: {error}") from None


def with_anchors(settings: Settings, survey: Survey) -> Settings:
    """The anchors' positions in place of the name of their file, so that the cache sees when they change."""
    if not isinstance(settings.local.anchors, str):
        return settings
    anchors = read_targets(settings.local.anchors, survey, settings.reading).coords
    return settings.but(local=settings.local.but(anchors=anchors[np.isfinite(anchors).all(axis=1)].tolist()))
