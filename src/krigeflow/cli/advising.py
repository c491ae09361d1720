"""The command that advises on a network."""

from typing import Annotated

from typer import Option

from krigeflow.cli import flags
from krigeflow.cli.flags import of_the_map


def advise(
    surveys: flags.Surveys,
    out: flags.Out,
    add: Annotated[int | None, Option(metavar="N", help="Rank so many places for new sites.")] = None,
    drop: Annotated[int | None, Option(metavar="N", help="Rank so many sites that the map would miss least.")] = None,
    value: flags.Value = None,
    where: flags.Where = None,
    pool: flags.Pool = None,
    sites: flags.Sites = None,
    site: flags.Site = None,
    date: flags.Date = None,
    depth: flags.Depth = None,
    x: flags.X = None,
    y: flags.Y = None,
    crs: flags.Crs = None,
    missing: flags.Missing = None,
    sheet: flags.Sheet = None,
    layer: flags.Layer = None,
    at: Annotated[str | None, of_the_map("--at", "DATE|latest", "The date to advise for; the latest round.")] = None,
    at_depth: flags.AtDepth = None,
    cell: flags.Cell = None,
    bounds: flags.Bounds = None,
    out_crs: flags.OutCrs = None,
    mask: flags.Mask = None,
    exceed: flags.Exceed = None,
    below: flags.Below = None,
    covariate: flags.Covariate = None,
    site_plan: flags.SitePlan = None,
    preset: flags.Preset = None,
    config: flags.Config = None,
    assignments: flags.Set = None,
    direct: flags.Direct = False,
) -> None:
    """Rank the places for new sites, and the sites that the map would miss least."""
    from krigeflow.cli.mapping import Command

    Command(surveys, out, flags.settings_from(locals()), direct).advise()
