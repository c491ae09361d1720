"""The table of stages: each library function, and the name of its Prefect task."""

from collections.abc import Callable
from typing import Any

from krigeflow.fitting.fit import fit, flat_fit
from krigeflow.local.fit import fit_field
from krigeflow.modelling import choice, stages
from krigeflow.modelling.surface import measure_roughness
from krigeflow.modelling.trial import cross_validate
from krigeflow.preprocess.mann_kendall import check_trend
from krigeflow.publishing.documents import write_documents
from krigeflow.publishing.plan import read_sources
from krigeflow.raster.geotiff import write_geotiffs
from krigeflow.raster.layers import predict_targets
from krigeflow.raster.tiles import assign_tile, krige_tile
from krigeflow.validation.folds import make_folds

STAGES: dict[str, Callable[..., Any]] = {
    "ingest": read_sources,
    "examine": stages.examine,
    "make-folds": make_folds,
    "validate": cross_validate,
    "choose-outlier-rule": choice.choose_outlier_rule,
    "rank": choice.leader,
    "choose-recipes": choice.weigh,
    "remove-outliers": stages.remove_outliers,
    "normalise": stages.normalise,
    "detrend": stages.detrend,
    "cluster": stages.cluster,
    "mann-kendall": check_trend,
    "fit-variogram": fit,
    "fit-mean": flat_fit,
    "fit-local-models": fit_field,
    "measure-roughness": measure_roughness,
    "assign": assign_tile,
    "krige": krige_tile,
    "predict-targets": predict_targets,
    "write-geotiffs": write_geotiffs,
    "write-documents": write_documents,
}
NAMES = {function: name for name, function in STAGES.items()}
