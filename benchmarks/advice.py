"""How the time of ranking sites for dropping grows with their number, and what its shortcut costs."""

from unittest.mock import patch

import numpy as np
from measuring import show, timed

from krigeflow.analysis.advice.dropping import removals
from krigeflow.analysis.advice.outlook import Outlook
from krigeflow.analysis.compliance.limits import limits_of
from krigeflow.analysis.lattice import Lattice
from krigeflow.model.runner import Runner
from krigeflow.observations.normal import Normal
from krigeflow.posterior.fit import fit_posterior
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.settings.run import resolve

SETTINGS = resolve({"clusters": 1, "local_models": False, "map.exceed": 11})


def ranking(sites, limits):
    """A function that solves the system of so many sites, and drops half of them."""
    random = np.random.default_rng(0)
    coords, cells = random.uniform(0, 100, (sites, 2)), random.uniform(0, 100, (3000, 2))
    values = 10 + np.sin(coords[:, 0] / 9) + np.cos(coords[:, 1] / 13) + random.normal(0, 0.1, sites)
    model = fit_posterior(Readings.of(Places.at(coords), Normal.of(values)), SETTINGS, Runner())
    lattice, everyone = Lattice(Places.at(cells), np.ones(len(cells)), None), np.ones(sites, bool)
    return lambda: list(removals(Outlook.of(model, lattice, limits), np.arange(sites), everyone, sites // 2))


if __name__ == "__main__":
    table = {}
    for name, limits in {"no limit": (), "a limit": limits_of(SETTINGS.map)}.items():
        few, many = ranking(100, limits), ranking(1000, limits)
        (_, short), (found, long) = timed(few, 3), timed(many, 3)
        with patch("krigeflow.analysis.advice.dropping._STALE", 0):
            full, slow = timed(many)
        table[name] = {
            "100 sites, s": short,
            "1,000 sites, s": long,
            "ratio": long / short,
            "pricing all at every step, s": slow,
            "uncertainty left, against that": found[-1][1] / full[-1][1],
        }
    show("Dropping half of the sites", table)
