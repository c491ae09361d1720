"""Limits that carry a unit, and limits that need one."""

import numpy as np

from krigeflow.errors import InputError
from krigeflow.raster.settings import MapSettings, Quantity
from krigeflow.survey.record import Survey
from krigeflow.survey.values.units import Unit, rescaled

_ONE_UNIT = 0.9  # of the readings: a bare limit is then in their unit


def in_the_unit_of(survey: Survey | None, settings: MapSettings) -> MapSettings:
    """A limit that cannot be converted is left out, since no reading can be held to it. `check_units` refuses it."""
    if not any(isinstance(limit, Quantity) for limit in (*settings.exceed, *settings.below)):
        return settings
    unit = survey.unit if survey else None
    exceed, below = (
        [each for limit in limits if (each := _converted(limit, unit)) is not None]
        for limits in (settings.exceed, settings.below)
    )
    return settings.but(exceed=exceed, below=below)


def check_units(survey: Survey, settings: MapSettings) -> None:
    for limit in (*settings.exceed, *settings.below):
        if _converted(limit, survey.unit) is None:
            raise InputError(
                f"The limit of {limit} cannot be converted to {survey.unit}, the unit of {survey.name}; give it so."
                if survey.unit
                else f"The limit of {limit} has a unit, but {survey.name} has none; give the readings' unit with "
                "--set reading.unit=UNIT."
            )


def check_bare_limits(survey: Survey, settings: MapSettings) -> None:
    """Which unit is the commonest may be a matter of one row, and the user cannot know."""
    bare = [limit for limit in (*settings.exceed, *settings.below) if not isinstance(limit, Quantity)]
    if not (any(bare) and survey.unit and survey.unit_factors is not None):
        return
    if (share := np.mean(np.isclose(np.nan_to_num(survey.unit_factors, nan=1), 1))) < _ONE_UNIT:
        flag = "--exceed" if bare[0] in settings.exceed else "--below"
        raise InputError(
            f"Only {share:.0%} of the readings of {survey.name} came in {survey.unit}, so the limit of {bare[0]:.12g} "
            f"needs its unit; give it as in {flag} '{bare[0]:.12g} {survey.unit}'."
        )


def _converted(limit: float, unit: str | None) -> float | None:
    if not isinstance(limit, Quantity):
        return limit
    if unit is None or Unit.of(limit.unit).kind != Unit.of(unit).kind:
        return None
    number = rescaled(np.array(float(limit)), Unit.of(limit.unit).factor_to(Unit.of(unit)))
    return Quantity(float(f"{number:.12g}"), unit)
