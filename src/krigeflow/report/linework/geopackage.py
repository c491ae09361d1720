"""`contours.gpkg`: a map's contours, with any water table and site plan."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from krigeflow.analysis.leading import LAYER_OF
from krigeflow.report.linework.tracing import Traced, contours, flow_arrows, head_contours
from krigeflow.report.map_files import MapFiles
from krigeflow.survey.side_inputs.site_plan import SitePlan

CONTOUR_FILE = "contours.gpkg"
TRACED_CELLS = 250_000

VectorLayer = tuple[Any, dict[str, Any]]  # its shapes, and its columns


def contour_file(files: MapFiles, heads: MapFiles | None, plan: SitePlan | None) -> bytes:
    import pyogrio

    name, grid = LAYER_OF[files.lead], files.grid
    levels = sorted({*files.record.classes.get(name, ()), *(limit.value for limit in files.limits)})
    shapes, columns = _layer(contours(files.raster(name).overview(TRACED_CELLS), grid, levels))
    layers = {"contours": (shapes, columns | {"limit": np.isin(columns["value"], [lim.value for lim in files.limits])})}
    if heads is not None:
        cells = heads.raster("prediction").overview(TRACED_CELLS)
        layers |= {"heads": _layer(head_contours(cells, heads.grid)), "flow": _layer(flow_arrows(cells, heads.grid))}
    if plan is not None:
        layers["site_plan"] = shapely.from_wkb(np.array(plan.shapes, object)), {"text": np.array(plan.texts, object)}
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})  # equal maps, equal bytes
    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the run has said so
        path = Path(folder, CONTOUR_FILE)
        for layer, (shapes, columns) in layers.items():
            kind = {"geometry_type": "Unknown" if layer == "site_plan" else "LineString", "crs": grid.crs}
            pyogrio.raw.write(str(path), shapely.to_wkb(shapes), [*columns.values()], [*columns], layer=layer, **kind)
        return path.read_bytes()


def _layer(traced: Traced) -> VectorLayer:
    return np.array([shapely.LineString(line) for line in traced.lines], object), traced.columns


def read_surroundings(files: MapFiles) -> dict[str, VectorLayer]:
    """The layers other than the contours, by name."""
    if CONTOUR_FILE not in files.names or not (files.record.flow or files.settings.site_plan):
        return {}
    import pyogrio

    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder:  # GDAL warns of a GeoPackage with no suffix
        (path := Path(folder, CONTOUR_FILE)).write_bytes(files.folder.read(files.names[CONTOUR_FILE]))
        read = {name: pyogrio.raw.read(path, layer=name) for name, _ in pyogrio.list_layers(path) if name != "contours"}
    return {
        name: (shapely.from_wkb(wkb), dict(zip(meta["fields"], fields, strict=True)))
        for name, (meta, _, wkb, fields) in read.items()
    }
