import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from krigeflow import AutoKriging, read_survey
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.index import index_page
from krigeflow.report.pages.slider import Run
from krigeflow.store.files import Folder

sys.path.append(str(Path(__file__).parents[2] / "demos"))
from simulated_plume import DETECTION_LIMIT, NOISE, Plume, half_years

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
GRID = np.stack(np.meshgrid(np.arange(5) * 20.0, np.arange(4) * 20.0), axis=-1).reshape(-1, 2)
CORE, CORNER = 7, 19


def rounds(seed=0):
    """One well is steady at 50, and the others swing together about 0.1 by decades."""
    rng, dates = np.random.default_rng(seed), half_years(8)
    values = 0.1 * 10 ** (np.array([0, 1, -0.5, 0.5, 1, 0, 0.8, -1])[:, None] + rng.normal(0, 0.4, (8, 20)))
    values[:, CORE] = 50 * rng.lognormal(0, 0.1, 8)
    wells = pd.DataFrame(GRID, columns=["x", "y"]).assign(well=[f"MW{n}" for n in range(20)])
    return pd.concat([wells.assign(date=date, result=own) for date, own in zip(dates, values, strict=True)])


def test_a_steady_well_that_missed_a_round_falls_far_less_than_the_traces():
    table = rounds()
    table = table[(table.well != f"MW{CORE}") | (table.date < table.date.max())]
    model = AutoKriging().fit(table[["x", "y"]], table.result, dates=table.date)
    logs = np.log(table[table.well != f"MW{CORE}"].set_index("date").result).groupby("date").mean()
    on_logarithms = 50 * np.exp(logs.iloc[-1] - logs.mean())  # if it fell with them
    assert 2 * on_logarithms < model.predict_quantiles(GRID[[CORE]], [0.5])[0, 0] < 100


def test_the_intervals_at_wells_just_read_hold_a_second_reading():
    rng, dates = np.random.default_rng(7), half_years(8)
    plume, wells = Plume.random(rng), rng.uniform((10, 10), (190, 90), (30, 2)).round(1)
    model = AutoKriging().fit(read_survey(plume.readings(wells, dates, rng), value="value", crs="local"))
    again = plume.concentration(wells, dates[-1])[:, None] * rng.lognormal(0, NOISE, (30, 200))
    ends = model.predict_quantiles(wells, [0.025, 0.975])
    assert ((ends[:, :1] <= again) & (again <= ends[:, 1:]))[again.mean(axis=1) > DETECTION_LIMIT].mean() > 0.85


def test_free_product_is_a_high_value_of_petroleum_alone(krigeflow, visit):
    table = rounds()
    table = table[table.well != f"MW{CORNER}"]
    table["result"] *= np.where(table.x < 50, 100, 1)
    gauged = table[table.well == "MW0"].assign(well=f"MW{CORNER}", x=80, y=60, result=19, analyte="NAPL", unit="mm")
    read = [table.assign(analyte=name, unit="mg/l") for name in ("TPH", "Nitrate")]
    pd.concat([*read, gauged]).to_csv("lab.csv", index=False)

    def mapped(analyte):
        flags = ["--crs", "local", "--value", "result", "--where", f"analyte={analyte}"]
        counts = json.loads(krigeflow("inspect", "lab.csv", *flags, "--json").out)
        done = krigeflow(
            "map", "lab.csv", *flags, "--at", "latest", "--exceed", 1, "--cell", 2, "--bounds", -1, -1, 81, 61
        )
        median, centres = done.raster("median")
        page = (done.folder / "report.html").read_text()
        return (
            counts,
            median[np.hypot(*(centres - GRID[CORNER]).T).argmin()],
            "MW19</a> with 19 mm of free product" in page,
        )

    counts, median, is_named = mapped("TPH")
    assert (counts["usable"], counts["censored"], counts["free_product"]) == (152, 0, 8) and median > 5 and is_named
    files = MapFiles.published(Folder("."), "out")
    Path("region.html").write_text(index_page(Run(files.record, {"": files})), "utf-8")
    page = visit(Path("region.html").absolute())
    page.locator(".answer", has_text="Is there free product?").get_by_role("link", name="MW19").click()
    assert "MW19: 19 mm of free product" in page.inner_text(".site-card") and "free product" in page.inner_text(
        "#legend"
    )
    assert page.locator(".site").count() == 20
    counts, median, is_named = mapped("Nitrate")
    assert counts["free_product"] == 0 and median < 1 and not is_named
