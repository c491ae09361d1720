"""The rounds that `--at all` maps."""

import numpy as np

from krigeflow.raster.stack import StackAxis
from krigeflow.readings.places import TIME
from krigeflow.readings.rounds import Rounds, as_date, as_days, spell_day
from krigeflow.survey.record import Survey

# In seconds, since a fraction of a day does not come back as the same instant.
_CF = {"standard_name": "time", "axis": "T", "units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}


def every_round(survey: Survey, most: int) -> tuple[StackAxis, list[str]]:
    """Each is dated by its last reading. Of more than `most`, an even choice is taken, and a warning says so."""
    assert survey.dates is not None
    rounds = Rounds.of(survey.coords, as_days(survey.dates))
    kept = np.linspace(0, len(rounds) - 1, min(most, len(rounds))).round().astype(int)
    starts, ends = rounds.starts[kept].tolist(), rounds.ends[kept].tolist()
    axis = StackAxis(
        name=TIME,
        title="Date",
        values=tuple(ends),
        labels=tuple(spell_day(day).replace("T", " ") for day in ends),
        spans=tuple(zip(starts, ends, strict=True)),
        shown=len(kept) - 1,
        coordinates=tuple(float(as_date(day).astype(np.int64)) for day in ends),
        attributes=_CF,
    )
    warning = (
        f"Only {most:,} of the {len(rounds):,} rounds were mapped, evenly spread from the first to the last, though "
        "the model has the readings of all; to map more, raise map.max_rounds."
    )
    return axis, [warning] * (len(rounds) > most)
