"""Which way the groundwater flows in each round: down the plane that fits that round's heads best."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from krigeflow.arrays import Bools, Floats
from krigeflow.readings.rounds import Rounds, as_days, spell_day
from krigeflow.survey.positions.crs import metres_per_unit
from krigeflow.survey.record import Survey

COLUMNS = ("date", "wells", "azimuth", "azimuth_error", "gradient", "gradient_error")

_NARROWEST = 0.02  # the wells' spread across their line over that along it; with less, they fix no plane


def flow_by_round(heads: Survey, doubtful: Bools) -> Any:
    """A DataFrame with a row for each round that has three wells off one line.

    The azimuth is in degrees clockwise from the grid's north, and the gradient in the heads' unit for each metre. An
    error is half of a 90% interval, from the wells' scatter about the plane; three wells leave none to judge by.

    Args:
        doubtful: the readings to leave out.
    """
    used, dates, numbers = ~doubtful & ~heads.censored, [""], np.zeros(len(doubtful), int)
    if heads.dates is not None and (dated := ~np.isnat(heads.dates)).any():
        rounds, used = Rounds.of(heads.coords[dated], as_days(heads.dates[dated])), used & dated
        dates, numbers = list(map(spell_day, rounds.ends)), rounds.numbers(as_days(heads.dates))
    x, y = heads.coords.T * metres_per_unit(heads.crs, heads.coords)
    table = pd.DataFrame({"round": numbers, "x": x, "y": y, "head": heads.values})[used]
    wells = table.groupby(["round", "x", "y"], as_index=False).mean()
    planes = (
        (number, _plane(own[["x", "y"]].to_numpy(), own["head"].to_numpy())) for number, own in wells.groupby("round")
    )
    return pd.DataFrame([(dates[number], *plane) for number, plane in planes if plane], columns=COLUMNS)


def _plane(wells: Floats, heads: Floats) -> tuple[int, float, float, float, float] | None:
    offsets, rises, freedoms = wells - wells.mean(axis=0), heads - heads.mean(), len(wells) - 3
    if freedoms < 0 or np.linalg.cond(offsets) > 1 / _NARROWEST:
        return None
    inverse = np.linalg.inv(offsets.T @ offsets)
    down = -inverse @ offsets.T @ rises
    gradient, azimuth = float(np.hypot(*down)), float(np.arctan2(*down))
    scatter = ((rises + offsets @ down) ** 2).sum() / freedoms if freedoms else np.nan
    along, across = (
        float(stdtrit(freedoms, 0.95) * np.sqrt(scatter * unit @ inverse @ unit))
        for unit in np.array([[np.sin(azimuth), np.cos(azimuth)], [np.cos(azimuth), -np.sin(azimuth)]])
    )
    # A gradient within its own error could point any way.
    turn = 180.0 if gradient <= max(along, across) else float(np.degrees(np.arcsin(across / (gradient or 1))))
    return len(wells), float(np.degrees(azimuth) % 360), turn, gradient, along
