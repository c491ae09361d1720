"""The commands that work on surveys, and the entry point."""

import gc
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

from typer import Option, Typer
from typer.core import TyperCommand, TyperGroup

from krigeflow.cli import flags
from krigeflow.cli.flags import ADVICE, MAP, PRESET, READING, SETTINGS, SHARED_PRESET, of_the_map, taking
from krigeflow.cli.regions.flags import COMMANDS
from krigeflow.errors import InputError, printable


class _Plain(TyperCommand):
    """A switch takes no value, so its help names none."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


def _without_types(parameters: list[Any]) -> list[Any]:
    for each in parameters:
        each.metavar = "" if getattr(each, "is_flag", False) else each.metavar
    return parameters


app = Typer(
    cls=_PlainGroup,
    help="Automatic kriging: a survey in, GeoTIFF maps with honest errors out.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _server_unless(direct: bool) -> AbstractContextManager[Any]:
    if direct:
        return nullcontext()
    from krigeflow.flows.temporary_server import TemporaryServer

    return TemporaryServer()


@app.command("map")
@taking(READING | MAP | PRESET | SETTINGS)
def map_(
    surveys: flags.Surveys,
    out: flags.Out,
    *,
    direct: flags.Direct = False,
    verbose: flags.Verbose = False,
    **options: Any,
) -> None:
    """Map a survey: prediction, error and clusters as GeoTIFFs, with the model that made them."""
    with _server_unless(direct) as server:
        from krigeflow.cli.repeats import Repeats

        repeats = Repeats(options | {"surveys": surveys})
        if not (said := repeats.publish(out) if direct else None):
            from krigeflow.cli.mapping import Command

            settings = flags.settings_from(options)
            said = Command(surveys, out, settings, direct, options["config"], server, verbose).map(repeats)
        said.show(out, verbose)


@app.command()
@taking(READING | SHARED_PRESET | SETTINGS, but=("by", "depth", "secondary"))
def compare(
    surveys: flags.Surveys,
    out: flags.Out,
    *,
    direct: flags.Direct = False,
    verbose: flags.Verbose = False,
    **options: Any,
) -> None:
    """Cross-validate methods side by side, into a table and a chart."""
    with _server_unless(direct) as server:
        from krigeflow.cli.mapping import Command

        settings = flags.settings_from(options, default_preset="paper")
        Command(surveys, out, settings, direct, server=server, verbose=verbose).compare().show(out, verbose)


@app.command()
@taking(READING | SETTINGS)
def inspect(
    surveys: flags.Surveys, as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False, **options: Any
) -> None:
    """Show what is read from a survey, without mapping it."""
    from krigeflow.cli.inspecting import inspect_surveys
    from krigeflow.survey.settings import ReadingSettings

    if options["config"] or options["set"]:
        inspect_surveys(surveys, *flags.settings_from(options).readings, as_json)
    else:  # the other settings take a second to load
        inspect_surveys(surveys, ReadingSettings.parse(flags.reading_from(options)), {}, as_json)


_OF_THE_ADVISED_MAP = (
    "at_depth",
    "cell",
    "bounds",
    "out_crs",
    "mask",
    "exceed",
    "below",
    "site_plan",
    "like",
    "covariate",
    "class_covariate",
)


@app.command()
@taking(READING | ADVICE | of_the_map(*_OF_THE_ADVISED_MAP) | PRESET | SETTINGS, but=("by", "secondary"))
def advise(
    surveys: flags.Surveys,
    out: flags.Out,
    *,
    direct: flags.Direct = False,
    verbose: flags.Verbose = False,
    **options: Any,
) -> None:
    """Rank the places for new sites, and the sites that the map would miss least."""
    with _server_unless(direct) as server:
        from krigeflow.cli.mapping import Command

        settings = flags.settings_from(options)
        Command(surveys, out, settings, direct, server=server, verbose=verbose).advise().show(out, verbose)


for command in COMMANDS:
    app.command()(command)
for registered in app.registered_commands:
    registered.cls = _Plain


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
