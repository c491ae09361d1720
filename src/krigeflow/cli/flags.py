"""The flags that several commands share, and the settings that they stand for."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from krigeflow.settings.run import Settings


def _reading(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel="Reading")


def of_the_map(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel="Map")


Surveys = Annotated[list[str], Argument(metavar="SURVEY...", help="Survey files, or folders of them.")]
Out = Annotated[str, Option("--out", metavar="DIR", help="The folder for the outputs.")]
Value = Annotated[
    list[str] | None, _reading("--value", "COL", "The column to map, by name or number; may be repeated.")
]
By = Annotated[str | None, _reading("--by", "COL", "Make a map for each value of this column, such as the analyte.")]
Where = Annotated[
    list[str] | None, _reading("--where", "COL=VALUE", "Read only these rows; also COL=LOW..HIGH. May be repeated.")
]
Pool = Annotated[list[str] | None, _reading("--pool", "COL", "Average this column's groups on purpose.")]
Sites = Annotated[str | None, _reading("--sites", "FILE", "A table of the sites' positions, joined by name.")]
Site = Annotated[str | None, _reading("--site", "COL", "The column of site names.")]
Date = Annotated[str | None, _reading("--date", "COL", "The column of dates.")]
Depth = Annotated[str | None, _reading("--depth", "COL", "The column of depths, or a layer's two as TOP..BOTTOM.")]
Secondary = Annotated[
    list[str] | None, _reading("--secondary", "NAME", "Another measured column or analyte; may be repeated.")
]
X = Annotated[str | None, _reading("--x", "COL", "The column of eastings or longitudes.")]
Y = Annotated[str | None, _reading("--y", "COL", "The column of northings or latitudes.")]
Crs = Annotated[str | None, _reading("--crs", "CRS", "The CRS of files that state none, such as EPSG:28992.")]
Missing = Annotated[list[str] | None, _reading("--missing", "V", "A code for a missing value; may be repeated.")]
Sheet = Annotated[str | None, _reading("--sheet", "NAME", "The sheet of a workbook.")]
Layer = Annotated[str | None, _reading("--layer", "NAME", "The layer of a GeoPackage or zip.")]
AtDepth = Annotated[
    list[str] | None, of_the_map("--at-depth", "D", "Map this depth, in metres or as 30cm; may be repeated.")
]
Cell = Annotated[float | None, of_the_map("--cell", "SIZE", "The side of a cell, in the map's units.")]
Bounds = Annotated[
    tuple[float, float, float, float] | None, of_the_map("--bounds", "W S E N", "The map's edges, in its CRS.")
]
OutCrs = Annotated[str | None, of_the_map("--out-crs", "CRS", "The map's CRS.")]
Mask = Annotated[str | None, of_the_map("--mask", "FILE", "Polygons outside which cells are nodata.")]
Exceed = Annotated[
    list[str] | None, of_the_map("--exceed", "T", "Also map the probability of passing T, as 10 or 10ug/l.")
]
Below = Annotated[list[str] | None, of_the_map("--below", "T", "Also map the probability of a value under T.")]
Covariate = Annotated[list[str] | None, of_the_map("--covariate", "RASTER", "A raster that joins the trend.")]
SitePlan = Annotated[str | None, of_the_map("--site-plan", "FILE", "A DXF or other vector file to draw the map on.")]
Preset = Annotated[str | None, Option(metavar="NAME", help="auto (the default), paper, fio or local.")]
Config = Annotated[str | None, Option(metavar="FILE", help="A YAML or JSON file of settings, or a past run.json.")]
Set = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="One setting; may be repeated.")]
Direct = Annotated[bool, Option("--direct", help="Run in this process, without Prefect: same outputs, sooner.")]


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None and value != []}


def reading_from(flags: dict[str, Any]) -> dict[str, Any]:
    """The reading settings among a command's arguments."""
    from krigeflow.survey.settings import ReadingSettings, conditions

    found = given(**{name: value for name, value in flags.items() if name in ReadingSettings.model_fields})
    return found | {"where": conditions(found["where"])} if "where" in found else found


def settings_from(arguments: dict[str, Any], default_preset: str = "auto") -> "Settings":
    """Of a command's arguments: the config file, then each `--set`, then the other flags. A later one wins."""
    from krigeflow.settings.files import read_assignment
    from krigeflow.settings.keywords import KEYWORDS, combine, from_keywords

    flags = from_keywords(given(**{name: each for name, each in arguments.items() if name in KEYWORDS}))
    return combine(arguments["config"], [*map(read_assignment, arguments["assignments"] or ()), flags], default_preset)
