"""The `censored` argument, as the side of its limit that each value lies on."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from krigeflow.arrays import Ints
from krigeflow.errors import InputError
from krigeflow.observations.observation import ABOVE, BELOW

_SIDES = {True: BELOW, "<": BELOW, "True": BELOW, ">": ABOVE, False: 0, "": 0, "=": 0, "False": 0}


def as_sides(censored: ArrayLike | None, count: int) -> Ints | None:
    """None if no value is censored."""
    if censored is None:
        return None
    given = np.asarray(censored, dtype=object)
    if given.shape not in ((count,), (count, 1)):
        raise InputError(f"There are {count} values but censored has shape {given.shape}; give one for each value.")
    number, marks = pd.factorize(given.ravel())  # a missing mark, as an empty cell gives, is numbered −1
    if unknown := [mark for mark in marks if mark not in _SIDES]:
        raise InputError(f'censored holds {unknown[0]!r}; give True or "<" for an upper limit, ">" for a lower one.')
    sides = np.array([*(_SIDES[mark] for mark in marks), 0])[number]
    return sides if sides.any() else None
