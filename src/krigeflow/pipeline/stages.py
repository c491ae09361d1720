"""The table of stages: each library function, under the name that it has in the cache and in Prefect."""

from collections.abc import Callable
from typing import Any

from krigeflow.analysis.advice.advise import advise
from krigeflow.analysis.areas import measure_areas
from krigeflow.analysis.check import check_at
from krigeflow.analysis.comparison.compare import score_fold
from krigeflow.analysis.whole_map import assess_map
from krigeflow.analysis.zones import sum_zones
from krigeflow.fitting.fit import fit, flat_fit
from krigeflow.inference.propagation import propagate
from krigeflow.model import stages
from krigeflow.model.arranging import arrange, examine
from krigeflow.model.local.fit import fit_field
from krigeflow.model.roughness import measure_roughness
from krigeflow.model.secondary import fit_secondary
from krigeflow.outliers.screening import remove_outliers
from krigeflow.outputs.advice_files import write_advice
from krigeflow.outputs.documents import write_documents, write_sites
from krigeflow.outputs.pages import (
    write_comparison,
    write_contours,
    write_index,
    write_report,
    write_sheets,
    write_styles,
)
from krigeflow.outputs.plume_table import write_plume
from krigeflow.pipeline.ingesting import read_sources
from krigeflow.planning.lattice import lay_lattice
from krigeflow.posterior.fit import fit_class
from krigeflow.preprocess.mann_kendall import check_trend
from krigeflow.raster.class_shares import sum_tile_classes, sum_zone_classes
from krigeflow.raster.geotiff import write_geotiffs
from krigeflow.raster.layers import predict_targets
from krigeflow.raster.netcdf import write_netcdf
from krigeflow.raster.realisations import simulate_tile
from krigeflow.raster.stack import krige_stack
from krigeflow.raster.tiles import assign_tile, krige_tile, read_tile_covariates
from krigeflow.region.readings.gathering import gather
from krigeflow.region.readings.read_delivery import read_delivery
from krigeflow.report.colours.breaks import choose_classes
from krigeflow.selection import choice
from krigeflow.selection.cross_validation import cross_validate
from krigeflow.selection.far_validation import validate_far
from krigeflow.selection.folds import make_folds
from krigeflow.selection.gains import weigh_secondary

STAGES: dict[str, Callable[..., Any]] = {
    "ingest": read_sources,
    "read-file": read_delivery,
    "gather": gather,
    "arrange": arrange,
    "remove-outliers": remove_outliers,
    "examine": examine,
    "fit-secondary": fit_secondary,
    "make-folds": make_folds,
    "validate": cross_validate,
    "choose-outlier-rule": choice.choose_outlier_rule,
    "weigh-secondary": weigh_secondary,
    "rank": choice.best_recipe,
    "choose-recipe": choice.settle,
    "normalise": stages.normalise,
    "detrend": stages.detrend,
    "propagate": propagate,
    "cluster": stages.cluster,
    "mann-kendall": check_trend,
    "fit-variogram": fit,
    "fit-mean": flat_fit,
    "fit-local-models": fit_field,
    "refit-drift": stages.refit_drift,
    "measure-roughness": measure_roughness,
    "validate-far": validate_far,
    "fit-class": fit_class,
    "assign": assign_tile,
    "read-covariates": read_tile_covariates,
    "krige": krige_tile,
    "krige-stack": krige_stack,
    "simulate": simulate_tile,
    "assess-map": assess_map,
    "check-targets": check_at,
    "sum-zones": sum_zones,
    "sum-classes": sum_tile_classes,
    "sum-zone-classes": sum_zone_classes,
    "predict-targets": predict_targets,
    "write-geotiffs": write_geotiffs,
    "write-netcdf": write_netcdf,
    "write-documents": write_documents,
    "write-sites": write_sites,
    "measure-areas": measure_areas,
    "choose-classes": choose_classes,
    "write-styles": write_styles,
    "lay-lattice": lay_lattice,
    "write-plume": write_plume,
    "write-contours": write_contours,
    "write-sheets": write_sheets,
    "write-report": write_report,
    "write-index": write_index,
    "advise": advise,
    "write-advice": write_advice,
    "score-fold": score_fold,
    "write-comparison": write_comparison,
}
NAMES = {function: name for name, function in STAGES.items()}
