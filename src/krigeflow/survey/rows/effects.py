"""How a column divides the readings of each site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from krigeflow.arrays import Bools, Dates, Floats, Ints
from krigeflow.survey.rows.separation import on_even_scale

_ROWS = 100_000  # the data are judged on whole sites that hold about this many rows
_EXPLAINED = 0.5  # of the variance among a site's readings
_NOTABLE = 0.03  # of the whole survey's variance: more than a crew's bias


@dataclass(frozen=True)
class Effect:
    """How a column divides the readings within groups, which are sites or visits."""

    crossed: float = 0.0  # the share of the rows whose group has several of the column's values
    balanced: bool = False  # those groups mostly have as many rows of one value as of another
    explained: float = 0.0  # the share of the variance within them
    size: float = 0.0  # the same variance, as a share of the survey's
    within: float = 0.0  # all the variance within them, as a share of the survey's
    chance: float = 1.0  # that labels dealt at random would explain as much

    @classmethod
    def of(cls, ranks: Floats, group: Ints, label: Ints) -> "Effect":
        if len(np.unique(group)) == len(group):
            return cls()
        rows = pd.DataFrame({"rank": ranks, "group": group, "label": label})[label >= 0]
        cells = rows.groupby(["group", "label"]).size().groupby("group").agg(["size", "min", "max"]).query("size > 1")
        rows = rows[rows.group.isin(cells.index)]
        freedom = len(rows) - len(cells)
        if len(cells) < 3 or freedom < 2 * (levels := rows.label.nunique()):
            return cls(crossed=len(rows) / len(ranks))
        within = rows["rank"] - rows.groupby("group")["rank"].transform("mean")
        effect = within.groupby(rows.label).transform("mean")
        between, rest = (effect**2).sum() / (levels - 1), ((within - effect) ** 2).sum() / (freedom - levels + 1)
        return cls(
            chance=fdtrc(levels - 1, freedom - levels + 1, between / max(rest, 1e-9)),
            crossed=len(rows) / len(ranks),
            balanced=(cells["min"] == cells["max"]).mean() > 0.6,
            explained=1 - rest / ((within**2).sum() / freedom) if within.any() else 0.0,
            size=(effect**2).sum() / len(ranks) / (ranks.var() or np.inf),
            within=(within**2).sum() / len(ranks) / (ranks.var() or np.inf),
        )

    @property
    def is_notable(self) -> bool:
        return self.explained > _EXPLAINED and self.size > _NOTABLE


@dataclass(frozen=True, eq=False)
class Sample:
    """Whole sites with about `_ROWS` usable rows. With depths, each depth of a place is a site."""

    rows: Ints
    coords: Floats
    place: Ints
    site: Ints
    day: Ints
    values: Floats
    scaled: Floats  # less what the depth explains
    has_depths: bool

    @classmethod
    def of(cls, coords: Floats, dates: Dates | None, depths: Floats | None, values: Floats, kept: Bools) -> "Sample":
        rows = np.flatnonzero(kept)
        place = pd.factorize(coords[rows, 0] + 1j * coords[rows, 1])[0]
        some = place % min(len(rows) // _ROWS + 1, place.max() // 10 + 1) == 0
        rows, place = rows[some], place[some]
        day = np.zeros(len(rows), int) if dates is None else pd.factorize(dates[rows].astype("datetime64[D]"))[0] + 1
        site, scaled = place, on_even_scale(values[rows])
        if depths is not None:
            site = pd.factorize(place + 1j * depths[rows])[0]
            bands = np.ceil(pd.Series(depths[rows]).rank(pct=True) * 10)
            scaled = scaled - pd.Series(scaled).groupby(bands).transform("mean").to_numpy()
        return cls(rows, coords[rows], place, site, day, values[rows], scaled, depths is not None)
