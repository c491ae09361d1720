"""The flags that several commands share, and the settings that they stand for."""

from collections.abc import Callable, Collection
from inspect import Parameter, Signature, signature
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from krigeflow.settings.run import Settings


Flags = dict[str, Any]  # the annotation of each, by its parameter's name
Command = Callable[..., None]
_One, _Many = str | None, list[str] | None


def _flags(panel: str | None, **flags: tuple[Any, str, str]) -> Flags:
    """Each has a type, a name for its value, and a help."""
    return {
        name: Annotated[kind, Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, rich_help_panel=panel)]
        for name, (kind, metavar, text) in flags.items()
    }


Surveys = Annotated[list[str], Argument(metavar="SURVEY...", help="Survey files, or folders of them.")]
Out = Annotated[str, Option("--out", metavar="DIR", help="The folder for the outputs.")]
Direct = Annotated[bool, Option("--direct", help="Run in this process, without Prefect: same outputs, sooner.")]
Verbose = Annotated[bool, Option("--verbose", help="Also show the stages, the model and the files.")]

READING = _flags(
    "Reading",
    value=(_Many, "COL", "The column to map, by name or number; may be repeated."),
    by=(_One, "COL", "Make a map for each value of this column, such as the analyte."),
    where=(_Many, "COL=VALUE", "Read only these rows; also COL=LOW..HIGH. May be repeated."),
    pool=(_Many, "COL", "Average this column's groups on purpose."),
    sites=(_One, "FILE", "A table of the sites' positions, joined by name."),
    site=(_One, "COL", "The column of site names."),
    date=(_One, "COL", "The column of dates."),
    depth=(_One, "COL", "The column of depths, or a layer's two as TOP..BOTTOM."),
    error=(_One, "COL", "The column of each reading's own standard error."),
    kind=(_One, "KIND", "amount, presence, class or count, where the cells do not tell."),
    trials=(_One, "COL", "The value counts the cases among so many examined."),
    effort=(_One, "COL", "The value is a count that took this effort."),
    secondary=(_Many, "NAME", "Another measured column or analyte; may be repeated."),
    x=(_One, "COL", "The column of eastings or longitudes."),
    y=(_One, "COL", "The column of northings or latitudes."),
    crs=(_One, "CRS", "The CRS of files that state none, such as EPSG:28992."),
    missing=(_Many, "V", "A code for a missing value; may be repeated."),
    sheet=(_One, "NAME", "The sheet of a workbook."),
    layer=(_One, "NAME", "The layer of a GeoPackage or zip."),
)
MAP = _flags(
    "Map",
    at=(_One, "DATE|latest|all", "Map the state on this date, or in every round, with a model of time."),
    since=(_One, "DATE|previous", "Also map the change since then."),
    at_depth=(_Many, "D", "Map this depth, in metres or as 30cm; may be repeated."),
    average=(_One, "hour|day|8h", "First form hourly or daily means, or 8-hour maxima."),
    statistic=(_One, "NAME", "Map each site's mean, median, max, pNN or times-over."),
    cell=(float | None, "SIZE", "The side of a cell, in the map's units."),
    bounds=(tuple[float, float, float, float] | None, "W S E N", "The map's edges, in its CRS."),
    out_crs=(_One, "CRS", "The map's CRS."),
    like=(_One, "RASTER", "Take this raster's CRS, cells and extent."),
    mask=(_One, "FILE", "Polygons outside which cells are nodata."),
    targets=(_One, "FILE", "Points to predict, into predictions.csv."),
    quantile=(list[float] | None, "P", "Also map this quantile."),
    exceed=(_Many, "T", "Also map the probability of passing T, as 10 or 10ug/l."),
    below=(_Many, "T", "Also map the probability of a value under T."),
    covariate=(_Many, "RASTER", "A raster, FILE#band or folder that helps to predict."),
    class_covariate=(_Many, "RASTER", "The same, if its values are classes."),
    zones=(_One, "FILE", "Polygons that each get a mean and its error."),
    heads=(_One, "NAME", "The variable of water levels; draws the flow."),
    site_plan=(_One, "FILE", "A DXF or other vector file to draw the map on."),
)
ADVICE = _flags(
    None,
    add=(int | None, "N", "Rank so many places for new sites."),
    drop=(int | None, "N", "Rank so many sites that the map would miss least."),
) | _flags("Map", at=(_One, "DATE|latest", "The date to advise for; the latest round."))
PRESET = _flags(None, preset=(_One, "NAME", "auto (the default), paper, fio or local."))
SHARED_PRESET = _flags(None, preset=(_One, "NAME", "The settings that all share; paper by default."))
SETTINGS = _flags(
    None,
    config=(_One, "FILE", "A YAML or JSON file of settings, or a past run.json."),
    set=(_Many, "KEY=VALUE", "One setting; may be repeated."),
)


def of_the_map(*names: str) -> Flags:
    return {name: MAP[name] for name in names}


def taking(flags: Flags, but: Collection[str] = ()) -> Callable[[Command], Command]:
    """Shows Typer these flags in the place of a command's `**options`, and before any parameter after a `*`."""

    def declare(command: Command) -> Command:
        *own, _ = signature(command).parameters.values()
        kept = {name: kind for name, kind in flags.items() if name not in but}
        added = (Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind) for name, kind in kept.items())
        vars(command)["__signature__"] = Signature(sorted([*added, *own], key=lambda each: each.kind))
        command.__annotations__ |= kept
        return command

    return declare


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
    return combine(arguments["config"], [*map(read_assignment, arguments["set"] or ()), flags], default_preset)
