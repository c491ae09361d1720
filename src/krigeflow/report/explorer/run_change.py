"""The change of a region's map from one run to the next. It is no kriged change, so it has no error."""

import numpy as np

from krigeflow.report.colours.breaks import change_breaks
from krigeflow.report.colours.legends import legend_of
from krigeflow.report.explorer.map_data import MapData
from krigeflow.report.layers import Layer
from krigeflow.report.map_files import MapFiles
from krigeflow.report.view import cell_centres, in_grid
from krigeflow.survey.positions.crs import reproject

RUN_CHANGE = "since_run"


def change_since(before: MapFiles, now: MapData, when: str) -> Layer | None:
    """Of the layer that leads now, where both runs have it. The grid may have changed between them."""
    lead = now.layers[0]
    if lead.name == "class" or f"{lead.name}.tif" not in before.names:
        return None
    earlier = before.raster(lead.name).overview(lead.cells.size)
    centres = reproject(cell_centres(now.grid, lead.cells.shape), now.grid.crs, before.grid.crs)
    shares = in_grid(before.grid, centres)
    inside = ((shares >= 0) & (shares < 1)).all(axis=1)
    columns, rows = (shares[inside] * earlier.shape[::-1]).astype(int).T
    change = np.full(len(centres), np.nan)
    change[inside] = lead.cells.ravel()[inside] - earlier[rows, columns]
    if not len(known := change[np.isfinite(change)]):
        return None
    note = (
        f"This run's {lead.title.lower()}, less the last run's. A new site or a correction moves it too, "
        "and it is not tested against the errors."
    )
    breaks = change_breaks(known)
    legend = legend_of("change", {"change": tuple(sorted((*breaks, 0.0))) if breaks else ()}, ())
    title = f"Change since the last run, {when}"
    return Layer(RUN_CHANGE, title, note, lead.unit, legend, change.reshape(lead.cells.shape))
