"""`krigeflow advise`, judged by what following it brings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from fields import gaussian_field, lattice, scattered
from networks import ONE_RECIPE, START, network, plume
from scipy.spatial import KDTree

from krigeflow import AutoKriging, krige
from krigeflow.analysis.advice.adding import additions
from krigeflow.analysis.advice.dropping import removals
from krigeflow.analysis.advice.outlook import Outlook
from krigeflow.analysis.lattice import Lattice
from krigeflow.model.runner import Runner
from krigeflow.observations.normal import Normal
from krigeflow.posterior.fit import fit_posterior
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.settings.run import resolve

SETTINGS = ONE_RECIPE | {"map.cell": 4, "reading.crs": "local", "reading.value": "value"}
CELLS = lattice(40)


def advice_of(done, action):
    assert done.status == 0, done.err
    table = pd.read_csv(done.folder / "advice.csv")
    return table[table.action == action]


def truth(places):
    return plume(places, 100, (40, 50), 14)


def test_the_uncertainty_that_is_left_is_that_of_kriging_anew(monkeypatch):
    monkeypatch.setattr("krigeflow.analysis.advice.dropping._SEEN", 0.0)
    table, settings = (
        network(30, 1),
        resolve(ONE_RECIPE, {"clusters": 1, "local_models": False, "fit.own_range": False}),
    )
    model = fit_posterior(
        Readings.of(Places.at(table[["x", "y"]].to_numpy().copy()), Normal.of(table.value.to_numpy())),
        settings,
        Runner(),
    )
    outlook = Outlook.of(model, Lattice(Places.at(cells := lattice(15)), np.ones(225), None), ())
    sites, variogram = outlook.system.samples.coords, outlook.system.covariance.variogram

    def error(places):
        variance = krige(places, np.zeros(len(places)), cells + 1e-6, variogram, neighbours=None)[1]
        return np.sqrt(np.mean(variance - variogram.nugget))

    places, left = zip(*additions(outlook, 3), strict=True)
    assert left == pytest.approx([error(np.vstack([sites, *places[:count]])) for count in (1, 2, 3)], rel=1e-3)
    gone, left = zip(*removals(outlook, np.arange(30), np.ones(30, bool), 3), strict=True)
    assert left == pytest.approx([error(np.delete(sites, gone[:count], axis=0)) for count in (1, 2, 3)], rel=1e-3)
    assert gone[0] == np.argmin([error(np.delete(sites, number, axis=0)) for number in range(30)])


def test_dropping_from_a_large_network_prices_few_sites_and_stays_exact(monkeypatch):
    monkeypatch.setattr("krigeflow.analysis.advice.dropping._SEEN", 0.0)
    coords, cells = scattered(400), lattice(20)
    settings = resolve(ONE_RECIPE, {"clusters": 1, "local_models": False, "fit.own_range": False})
    model = fit_posterior(
        Readings.of(Places.at(coords), Normal.of(gaussian_field(coords, 20, nugget=0.1))), settings, Runner()
    )
    outlook = Outlook.of(model, Lattice(Places.at(cells), np.ones(400), None), ())
    sites, variogram = outlook.system.samples.coords, outlook.system.covariance.variogram
    priced, with_variance = [], Outlook.with_variance
    monkeypatch.setattr(Outlook, "with_variance", lambda *args: priced.append(args[1].shape[1]) or with_variance(*args))

    def ranked():
        priced.clear()
        return *zip(*removals(outlook, np.arange(400), np.ones(400, bool), 200), strict=True), sum(priced)

    gone, left, few = ranked()
    kept = np.delete(sites, gone, axis=0)
    variance = krige(kept, np.zeros(200), cells + 1e-6, variogram, neighbours=None)[1]
    assert left[-1] == pytest.approx(np.sqrt(np.mean(variance - variogram.nugget)), rel=1e-3)
    monkeypatch.setattr("krigeflow.analysis.advice.dropping._STALE", 0)
    _, of_all, many = ranked()
    assert left == pytest.approx(of_all, rel=1e-3) and few < many / 5


@pytest.mark.filterwarnings("ignore")
def test_advised_wells_beat_space_filling_ones_and_the_plumes_wells_are_kept(krigeflow, save, visit):
    wells = scattered(30, seed=3).round(1)
    mask = shapely.box(0, 0, 100, 100) - shapely.box(55, 45, 70, 60)
    Path("mask.geojson").write_text(shapely.to_geojson(mask))
    done = krigeflow(
        "advise",
        save(wells, truth(wells)),
        "--exceed",
        20,
        "--mask",
        "mask.geojson",
        "--add",
        6,
        "--drop",
        30,
        settings=SETTINGS,
    )
    added, dropped = advice_of(done, "add"), advice_of(done, "drop")
    assert added["rank"].tolist() == [1, 2, 3, 4, 5, 6] and shapely.intersects_xy(mask, added.x, added.y).all()
    assert (np.diff(added.uncertainty) < 0).all() and (np.diff(dropped.uncertainty) > 0).all()

    def wrongly_called(places):
        model = AutoKriging(settings=ONE_RECIPE).fit(places, truth(places))
        return ((model.predict(CELLS) > 20) != (truth(CELLS) > 20)).sum()

    filled = wells
    for _ in range(6):
        filled = np.vstack([filled, CELLS[KDTree(filled).query(CELLS)[0].argmax()]])
    assert wrongly_called(np.vstack([wells, added[["x", "y"]]])) < 0.8 * wrongly_called(filled)

    kept = np.delete(wells, KDTree(wells).query(dropped[["x", "y"]])[1], axis=0)
    ring, past = shapely.multipoints(kept[truth(kept) <= 20]).convex_hull, wells[truth(wells) > 20]
    assert (truth(kept) > 20).sum() == len(past) and shapely.contains_xy(ring, *past.T).all()
    assert len(dropped) > 5 and f"Only {len(dropped)} of the 30 sites" in done.run["warnings"][0]

    page = visit(done.folder / "report.html", has_map=False, width=390)
    assert page.locator("#add tr").count() == 7 and page.locator("#drop tr").count() == len(dropped) + 1
    assert page.locator("#curve img").is_visible() and page.locator(".sheet img").is_visible()
    assert f"Kept, as past a limit: {len(past)} sites" in page.inner_text(".answer")


def test_with_dates_the_latest_round_counts_and_a_twin_goes_first(krigeflow):
    table = network(25, 12)
    twin = table[table.well == "W0"].assign(well="twin", x=lambda rows: rows.x + 0.5)
    late = table[table.date == table.date.max()][:1].assign(well="late", x=150.0, y=50.0)
    pd.concat([table[(table.well != "W1") | (table.date < START + 100)], twin, late]).to_csv("wells.csv", index=False)
    flags = ["wells.csv", "--bounds", 0, 0, 160, 100, "--add", 1, "--drop", 24]
    latest = krigeflow("advise", *flags, settings=SETTINGS)
    earlier = krigeflow("advise", *flags, "--at", START + 60, out="earlier", settings=SETTINGS)
    assert (latest.run["date"], earlier.run["date"]) == (str(START + 330), str(START + 60))
    assert latest.run["advice"]["today"] < earlier.run["advice"]["today"]
    now, then = (advice_of(each, "drop").site.tolist() for each in (latest, earlier))
    assert now[0] in ("W0", "twin") and "W1" not in now and "W1" in then and "late" not in then


@pytest.mark.parametrize(
    ("flags", "message"), [([], "give --add N"), (["--add", 1, "--value", "x", "--value", "y"], "takes one variable")]
)
def test_a_request_that_cannot_be_answered_is_refused(krigeflow, save, flags, message):
    done = krigeflow("advise", save(scattered(20), np.arange(20)), *flags)
    assert done.status == 2 and message in done.err and not done.folder.exists()
