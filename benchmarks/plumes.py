"""A plume's history and the advice on new wells, against simulated plumes whose truth is known."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import show
from scipy.spatial import KDTree

from krigeflow import read_survey
from krigeflow.analysis.advice.advise import advise
from krigeflow.analysis.compliance.limits import limits_of
from krigeflow.analysis.plumes.history import plume_history
from krigeflow.model.runner import Runner
from krigeflow.planning.lattice import lay_lattice
from krigeflow.planning.plan import plan_map
from krigeflow.posterior.fit import fit_posterior
from krigeflow.posterior.on_date import on_date
from krigeflow.readings.places import Places
from krigeflow.settings.run import resolve

sys.path.append(str(Path(__file__).parents[1] / "demos"))
from simulated_plume import DETECTION_LIMIT, HEIGHT, NOISE, WIDTH, Plume, cells, half_years

LIMIT, DATES, CELLS, NEW_WELLS = 10.0, half_years(10), cells(), 6
SETTINGS = resolve({"map": {"at": "all", "exceed": LIMIT, "bounds": (0, 0, WIDTH, HEIGHT)}})
LIMITS = limits_of(SETTINGS.map)


def layout(kind, plume, rng):
    """At random, on a grid, or mostly around the source."""
    if kind == 0:
        return rng.uniform((10, 10), (190, 90), (30, 2))
    if kind == 1:
        grid = np.stack(np.meshgrid(np.linspace(15, 185, 7), np.linspace(15, 85, 4)), axis=-1).reshape(-1, 2)
        return grid + rng.normal(0, 2, grid.shape)
    near = rng.normal(np.add(plume.source, (25, 0)), (28, 14), (18, 2)).clip(3, (197, 97))
    return np.vstack([near, rng.uniform((5, 5), (195, 95), (8, 2))])


def fitted(readings):
    with tempfile.TemporaryDirectory() as folder:
        readings.drop(columns="well").to_csv(path := Path(folder, "wells.csv"), index=False)
        survey = read_survey(path, value="value", crs="local")
    plan = plan_map(survey, survey, SETTINGS)
    return plan, fit_posterior(plan.to_fit, SETTINGS, Runner(), in_time=True)


def case(seed):
    rng = np.random.default_rng(seed)
    wells = layout(seed % 3, plume := Plume.random(rng), rng).round(1)
    plan, model = fitted(readings := plume.readings(wells, DATES, rng))
    lattice = lay_lattice(plan.area, (), plan.readings, LIMITS)
    table = plume_history(model, plan.stack.values, plan.readings, lattice, LIMITS).table
    true = np.array([plume.concentration(CELLS, date) for date in DATES])
    true *= true > LIMIT
    figures = {"area": (true > 0).sum(axis=1), "integral": true.sum(axis=1), "x": true @ CELLS[:, 0] / true.sum(axis=1)}
    held = {f"holds {n}": (table[f"{n}_low"] <= each) & (each <= table[f"{n}_high"]) for n, each in figures.items()}

    def wrongly_called(new):
        more = on_date(fitted(pd.concat([readings, plume.readings(new, DATES[-1:], rng)]))[1])
        return ((more.predict(Places.at(CELLS), lambda found: found.exceedance(LIMIT)) > 0.5) != (true[-1] > 0)).sum()

    filled = wells
    for _ in range(NEW_WELLS):
        filled = np.vstack([filled, CELLS[KDTree(filled).query(CELLS)[0].argmax()]])
    advised = advise(on_date(model), plan.readings, lattice, LIMITS, add=NEW_WELLS).table[["x", "y"]].to_numpy()
    wrong = {"advised": wrongly_called(advised), "space-filling": wrongly_called(filled[len(wells) :])}
    again = plume.concentration(wells, DATES[-1])[:, None] * rng.lognormal(0, NOISE, (len(wells), 200))
    dated, detected = on_date(model), again.mean(axis=1) > DETECTION_LIMIT
    ends = dated.predict(Places.at(wells), lambda found: found.quantiles(np.array([0.025, 0.975])), dated.assign(wells))
    held["holds a well's next reading"] = ((ends[:, :1] <= again) & (again <= ends[:, 1:]))[detected].mean()
    return pd.DataFrame({"error": (table.area / figures["area"] - 1).abs()} | held), wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plumes", type=int, default=6)
    rounds, wrong = zip(*map(case, range(100, 100 + parser.parse_args().plumes)), strict=True)
    rounds, wrong = pd.concat(rounds), pd.DataFrame(wrong)
    pooled = {"median error of the area": rounds.error.median()} | rounds.drop(columns="error").mean().to_dict()
    show("Over all rounds: the area's error, and how often each 90% interval holds the truth", [pooled])
    show("Square metres called wrongly with six more wells", pd.concat([wrong, wrong.sum().to_frame("all").T]))


if __name__ == "__main__":
    main()
