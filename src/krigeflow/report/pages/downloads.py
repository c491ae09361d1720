"""The files that a page links to, and what each holds."""

from dataclasses import dataclass

from krigeflow.raster.netcdf import STACK_FILE, read_coordinates
from krigeflow.readings.places import TIME
from krigeflow.report.map_files import MapFiles

_RASTERS = {
    "median": "the likely value",
    "prediction": "the expected value",
    "class": "the likeliest class",
    "chances": "the chance of each class",
    "lower95": "the lower end of the 95% interval",
    "upper95": "its upper end",
    "std": "the error",
    "change": "the change",
    "rise": "the chance of a rise",
}
_TABLES = {
    "sites.csv": "each site against the limits",
    "exceedances.csv": "every reading past a limit",
    "plume.csv": "the plume in each round",
    "zones.csv": "each zone's figures",
    "predictions.csv": "the figures at the targets",
    "contours.gpkg": "the contours, for a GIS",
    STACK_FILE: "the maps of every round",
}


@dataclass(frozen=True)
class Downloads:
    files: MapFiles
    main: dict[str, str]  # what each holds, by its name
    others: list[str]


def downloads(files: MapFiles) -> Downloads:
    names = {name for name in files.names if name.endswith((".tif", ".csv", ".gpkg", ".nc"))}
    if STACK_FILE in names and files.record.depth is not None:
        with files.folder.open(files.names[STACK_FILE]) as stored:
            if read_coordinates(stored, TIME) is None:  # a stack of depths is published beside their folders
                names.remove(STACK_FILE)
    chances = {limit.layer: f"the chance of a value {limit}" for limit in files.limits}
    known = {f"{layer}.tif": words for layer, words in (_RASTERS | chances).items()} | _TABLES
    main = {name: words for name, words in known.items() if name in names}
    return Downloads(files, main, [*sorted(names - main.keys()), "run.json"])
