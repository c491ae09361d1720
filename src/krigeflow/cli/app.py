"""The commands that work on surveys, and the entry point."""

import gc
import sys
from typing import Annotated

from typer import Option, Typer

from krigeflow.cli import flags
from krigeflow.cli.advising import advise
from krigeflow.cli.flags import of_the_map
from krigeflow.cli.regions.flags import COMMANDS
from krigeflow.errors import InputError, printable

app = Typer(
    help="Automatic kriging: a survey in, GeoTIFF maps with honest errors out.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@app.command("map")
def map_(
    surveys: flags.Surveys,
    out: flags.Out,
    value: flags.Value = None,
    by: flags.By = None,
    where: flags.Where = None,
    pool: flags.Pool = None,
    sites: flags.Sites = None,
    site: flags.Site = None,
    date: flags.Date = None,
    depth: flags.Depth = None,
    secondary: flags.Secondary = None,
    x: flags.X = None,
    y: flags.Y = None,
    crs: flags.Crs = None,
    missing: flags.Missing = None,
    sheet: flags.Sheet = None,
    layer: flags.Layer = None,
    at: Annotated[
        str | None,
        of_the_map("--at", "DATE|latest|all", "Map the state on this date, or in every round, with a model of time."),
    ] = None,
    since: Annotated[str | None, of_the_map("--since", "DATE|previous", "Also map the change since then.")] = None,
    at_depth: flags.AtDepth = None,
    average: Annotated[
        str | None, of_the_map("--average", "hour|day|8h", "First form hourly or daily means, or 8-hour maxima.")
    ] = None,
    statistic: Annotated[
        str | None, of_the_map("--statistic", "NAME", "Map each site's mean, median, max, pNN or times-over.")
    ] = None,
    cell: flags.Cell = None,
    bounds: flags.Bounds = None,
    out_crs: flags.OutCrs = None,
    mask: flags.Mask = None,
    targets: Annotated[str | None, of_the_map("--targets", "FILE", "Points to predict, into predictions.csv.")] = None,
    quantile: Annotated[list[float] | None, of_the_map("--quantile", "P", "Also map this quantile.")] = None,
    exceed: flags.Exceed = None,
    below: flags.Below = None,
    covariate: flags.Covariate = None,
    zones: Annotated[str | None, of_the_map("--zones", "FILE", "Polygons that each get a mean and its error.")] = None,
    heads: Annotated[str | None, of_the_map("--heads", "NAME", "The variable of water levels; draws the flow.")] = None,
    site_plan: flags.SitePlan = None,
    preset: flags.Preset = None,
    config: flags.Config = None,
    assignments: flags.Set = None,
    direct: flags.Direct = False,
) -> None:
    """Map a survey: prediction, error and clusters as GeoTIFFs, with the model that made them."""
    from krigeflow.cli.mapping import Command

    Command(surveys, out, flags.settings_from(locals()), direct, config).map()


@app.command()
def compare(
    surveys: flags.Surveys,
    out: flags.Out,
    value: flags.Value = None,
    where: flags.Where = None,
    pool: flags.Pool = None,
    sites: flags.Sites = None,
    site: flags.Site = None,
    date: flags.Date = None,
    x: flags.X = None,
    y: flags.Y = None,
    crs: flags.Crs = None,
    missing: flags.Missing = None,
    sheet: flags.Sheet = None,
    layer: flags.Layer = None,
    preset: Annotated[str | None, Option(metavar="NAME", help="The settings that all share; paper by default.")] = None,
    config: flags.Config = None,
    assignments: flags.Set = None,
    direct: flags.Direct = False,
) -> None:
    """Cross-validate methods side by side, into a table and a chart."""
    from krigeflow.cli.mapping import Command

    Command(surveys, out, flags.settings_from(locals(), default_preset="paper"), direct).compare()


@app.command()
def inspect(
    surveys: flags.Surveys,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    value: flags.Value = None,
    by: flags.By = None,
    where: flags.Where = None,
    pool: flags.Pool = None,
    sites: flags.Sites = None,
    site: flags.Site = None,
    date: flags.Date = None,
    depth: flags.Depth = None,
    secondary: flags.Secondary = None,
    x: flags.X = None,
    y: flags.Y = None,
    crs: flags.Crs = None,
    missing: flags.Missing = None,
    sheet: flags.Sheet = None,
    layer: flags.Layer = None,
    config: flags.Config = None,
    assignments: flags.Set = None,
) -> None:
    """Show what is read from a survey, without mapping it."""
    from krigeflow.cli.inspecting import inspect_surveys
    from krigeflow.survey.settings import ReadingSettings

    if config or assignments:
        inspect_surveys(surveys, *flags.settings_from(locals()).readings, as_json)
    else:  # the other settings take a second to load
        inspect_surveys(surveys, ReadingSettings.parse(flags.reading_from(locals())), {}, as_json)


for command in (advise, *COMMANDS):
    app.command()(command)


def main() -> None:
    """Exit status 2 is bad input or settings; 1 is a failure of the machine, such as a full disk."""
    gc.set_threshold(100_000)  # at the default, searching the libraries' objects takes a sixth of a cached run
    try:
        app(prog_name="krigeflow")
    except (InputError, OSError) as error:
        from krigeflow.cli.terminal import err

        bad_input = isinstance(error, InputError)
        sentence = str(error) if bad_input else f"The run failed ({error}); mend that and run again to resume."
        err.print(f"Error: {printable(sentence)}", style="red")
        sys.exit(2 if bad_input else 1)
    except MemoryError:
        print("Error: The memory ran out; split the survey, select rows with --where, or use more.", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # or Python would search all those objects again as it exits
