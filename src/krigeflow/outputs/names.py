"""The files that a run will write, as far as that is known before any fit."""

from krigeflow.model.local.field import LAYERS
from krigeflow.outputs.index import folder_names, stack_files
from krigeflow.planning.plan import Plan
from krigeflow.planning.run_plan import RunPlan
from krigeflow.raster.netcdf import STACK_FILE
from krigeflow.survey.variables import ONLY

OF_ADVICE = ("advice.csv", "advice.png", "report.html", "item.json")
OF_A_COMPARISON = ("comparison.csv", "comparison.png", "report.html", "item.json")

_TABLES = ("sites.csv", "exceedances.csv")  # which a variable has even if it cannot be mapped
_ALWAYS = (*_TABLES, "rows.csv", "model.json", "contours.gpkg", "report.html", "item.json", "run.json")


def map_names(plan: RunPlan) -> list[str]:
    """With those that depend on the fit, such as the local variogram's rasters."""
    if ONLY in plan.plans:
        return _of_a_map(plan.plans[ONLY])
    folders = folder_names([*plan.plans, *plan.skipped])
    return [
        "index.html",
        *(f"{folders[name]}/{file}" for name, own in plan.plans.items() for file in _of_a_map(own)),
        *(f"{folders[name]}/{table}" for name in plan.skipped for table in _TABLES),
        *stack_files(plan, folders).values(),
    ]


def _of_a_map(plan: Plan) -> list[str]:
    layers, limits = plan.layers.descriptions(), bool(plan.layers.thresholds)
    rasters = [*layers, "clusters", "extrapolation", *LAYERS, *["realisations"] * plan.settings.map.simulation.write]
    wanted = {
        "predictions.csv": plan.targets is not None,
        "covariates.csv": bool(plan.covariates),
        "zones.csv": plan.zones is not None,
        "zones.gpkg": plan.zones is not None,
        STACK_FILE: plan.stack is not None and not plan.stacks_depths,
        "plume.csv": plan.stack is not None and not plan.stacks_depths and limits,
    }
    return [
        *_ALWAYS,
        *(f"{name}.{kind}" for name in rasters for kind in ("tif", "qml")),
        *(f"{name}.png" for name in layers if name.startswith(("prediction", "median", "exceed", "below", "class"))),
        *(name for name, is_wanted in wanted.items() if is_wanted),
    ]
