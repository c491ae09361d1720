"""Filling in a region's past."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
import rasterio
from regions import Operated, rasters, wells
from typer.testing import CliRunner

from krigeflow.cli.app import app
from krigeflow.errors import InputError
from krigeflow.pipeline import region_backfill
from krigeflow.pipeline.region_backfill import backfill
from krigeflow.pipeline.reproducing import find_run, reproduce
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.state import RegionState
from krigeflow.report.explorer.map_data import unpack

SHARED = "are those of the readings up to"


def with_days(folder, days, settings=None, **keys):
    site = Operated(folder, settings, **keys)
    site.put(**{f"d{day}": march(day) for day in days})
    return site


def march(day, factor=1.0):
    return wells(f"2024-03-{day:02}", factor)


def fill(site, first, last):
    return backfill(site.region, date(2024, 3, first), date(2024, 3, last))


def days(rounds):
    return [int(end[8:10]) for end in rounds]


def record(site, name):
    folder = site.out / "runs" / name
    return json.loads((folder / "run.json").read_text()) | {"folder": folder}


def on_the_slider(site):
    """The days of the earlier maps, in the page's order."""
    frames = unpack((site.out / "index.html").read_text())[0]["runs"]
    periods = [
        record(site, each["path"].removeprefix("runs/"))["survey"]["period"] for each in frames if each.get("path")
    ]
    return [int(last[8:10]) for _, last in periods]


def test_the_past_is_mapped_and_the_present_stays(tmp_path):
    site = with_days(tmp_path, (1, 2), keep_runs=2)
    site.after()
    site.after(
        d3=march(3).assign(nitrate=lambda own: own.nitrate.mask(own.well == "W11", 70)), d4=march(4), d5=march(5)
    )
    pointer, status = (site.out / "latest.json").read_bytes(), site.status

    result = CliRunner().invoke(app, ["backfill", str(site.path), "--from", "2024-03-03", "--to", "2024-03-09"])
    assert "rounds 1/3" in result.output and "2 mapped, 1 had a map already" in result.output
    (first,) = fill(site, 1, 1).made.values()
    assert (site.out / "latest.json").read_bytes() == pointer
    assert (site.status.messages, site.status.reasons) == (status.messages, status.reasons)
    assert on_the_slider(site) == [1, 2, 3, 4]
    areas = pd.read_csv(site.out / "areas.csv").sort_values("date")
    assert areas.sites.tolist() == [1, 1, 2, 1, 1] and set(areas.retracted) == {"no"}
    assert [each["path"][-6:] for each in record(site, first)["inputs"]] == ["d1.csv"]
    with pytest.raises(InputError, match="was backfilled"):
        site.publish(first)

    site.after()
    assert "Nothing is new" in site.last.summary
    site.after(d6=march(6))
    assert on_the_slider(site) == [1, 3, 4, 5]
    site.after(d7=march(7))
    assert on_the_slider(site) == [6] and len(pd.read_csv(site.out / "areas.csv")) == 7
    assert not reproduce(*find_run(str(site.out / "runs" / first), "again"), str(tmp_path / "again")).differences


def test_no_later_reading_reaches_a_map(tmp_path):
    """Two regions differ only after the span. One has a file for each day, and the other one file of all."""
    one, other = with_days(tmp_path / "one", range(1, 8)), Operated(tmp_path / "other")
    other.put(all=pd.concat([*map(march, range(1, 7)), march(7, 2.0), march(8, 0.5)]))
    runs = [[record(site, name) for name in fill(site, 5, 6).made.values()] for site in (one, other)]
    assert [*map(rasters, runs[0])] == [*map(rasters, runs[1])]
    assert [SHARED in str(run["warnings"]) for run in runs[0]] == [False, True]
    assert "change.tif" not in runs[0][1]["files"]

    shutil.rmtree(one.inbox)
    ledger, name = find_run(str(runs[0][1]["folder"]), "again")
    assert not reproduce(ledger, name, str(tmp_path / "again"), str(tmp_path / "empty-cache")).differences

    then = with_days(tmp_path / "then", range(1, 6))
    then.after()
    assert rasters(record(then, then.current))["prediction.tif"] == rasters(runs[0][0])["prediction.tif"]
    then.after(d6=march(6))
    with (
        rasterio.open(then.out / "latest/prediction.tif") as own,
        rasterio.open(runs[0][1]["folder"] / "prediction.tif") as shared,
    ):
        assert np.nanmax(abs(own.read(1) - shared.read(1))) < 0.25 * np.nanstd(own.read(1))


def test_a_model_is_chosen_anew_when_the_readings_change_in_kind(tmp_path):
    site = with_days(tmp_path, (1, 2, 3, 4, 6, 7), {"map": {"cell": 50, "since": "previous"}})
    site.put(d5=march(5, 2.5))
    runs = [record(site, name) for name in fill(site, 4, 6).made.values()]
    assert [SHARED in str(run["warnings"]) for run in runs] == [False, False, True]
    assert "up to 2024-03-05" in str(runs[2]["warnings"]) and "change.tif" in runs[2]["files"]


def test_it_resumes_beside_the_regions_own_runs_and_follows_corrections(tmp_path, monkeypatch):
    site, make = with_days(tmp_path, range(1, 5), combine="latest"), region_backfill.make_maps

    def interrupted(inputs, *others):
        if inputs.until.startswith("2024-03-02"):
            site.after(d5=march(5))
        if inputs.until.startswith("2024-03-03"):
            raise KeyboardInterrupt
        return make(inputs, *others)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(region_backfill, "make_maps", interrupted)
        fill(site, 1, 3)
    assert on_the_slider(site) == [1, 2, 4] and site.current == site.last.name
    done = fill(site, 1, 3)
    assert (days(done.kept), days(done.made)) == ([1, 2], [3])
    assert record(site, done.kept["2024-03-02T00:00:00"])["survey"]["period"] == ["2024-03-02"] * 2

    site.put(correction=march(2)[:1].assign(nitrate=55))
    assert days(fill(site, 1, 3).made) == [2]
    assert on_the_slider(site) == [1, 2, 3, 4, 5]
    assert pd.read_csv(site.out / "areas.csv").query("date == '2024-03-02'").sites.tolist() == [1, 2]


def test_held_readings_are_not_mapped_and_withdrawn_ones_are_retracted(tmp_path):
    site = with_days(tmp_path, range(1, 7), combine="all")
    first, second = fill(site, 1, 2).made.values()
    early = site.current
    site.put(d7=march(7, 1000))
    with pytest.raises(InputError, match="is held, since in d7"):
        fill(site, 1, 7)
    site.after(d7=march(7))
    site.after(d2=None)
    retracted = RegionState.read(str(site.out)).retracted
    assert second in retracted and first not in retracted

    (third,) = fill(site, 3, 3).made.values()
    site.publish(early)
    marks = pd.read_csv(site.out / "areas.csv").set_index("run").retracted
    assert [marks[f"runs/{name}"] for name in (first, second, third)] == ["no", "yes", "yes"]
    assert on_the_slider(site) == [1]


def test_a_withdrawal_meanwhile_stops_it(tmp_path, monkeypatch):
    site, make = with_days(tmp_path, range(1, 7), combine="all"), region_backfill.make_maps
    monkeypatch.setattr(region_backfill, "make_maps", lambda *given: (site.after(d1=None), make(*given))[1])
    with pytest.raises(InputError, match="withdrawn or retracted during the backfill"):
        fill(site, 1, 2)
    assert not Ledger(site.region.ledger_url).index.backfilled()


def test_a_year_is_mapped_so_far_and_a_round_that_cannot_be_stops_no_other(tmp_path):
    site = Operated(tmp_path, combine="year")
    site.put(a=wells("2023-06-01", count=2), b=wells("2023-12-01"), c=march(1), d=wells("2024-09-01"))
    done = backfill(site.region, date(2023, 1, 1), date(2024, 3, 1))
    assert list(done.refused) == ["2023-06-01T00:00:00"]
    periods = [record(site, name)["survey"]["period"] for name in done.made.values()]
    assert periods == [["2023-06-01", "2023-12-01"], ["2024-03-01"] * 2]
    assert json.loads((site.out / "years/2024/run.json").read_text())["run"] == site.current


def test_each_variable_is_cut_at_the_round(tmp_path):
    site = Operated(tmp_path, {"reading": {"crs": "EPSG:28992", "value": ["nitrate", "chloride"]}})
    site.put(d1=march(1).assign(chloride=np.nan), rest=pd.concat(map(march, (2, 3))).eval("chloride = 2 * nitrate"))
    runs = [record(site, name) for name in fill(site, 1, 2).made.values()]
    assert [sorted(run["maps"]) for run in runs] == [["nitrate"], ["chloride", "nitrate"]]
    assert not reproduce(*find_run(str(runs[1]["folder"]), "again"), str(tmp_path / "again")).differences


@pytest.mark.parametrize(
    ("first", "last", "files", "settings", "said"),
    [
        ("March", "2024-03-09", {}, {}, "--from March is no date"),
        ("2024-03-09", "2024-03-01", {}, {}, "swap them"),
        ("2024-03-01", "2024-03-09", {}, {}, "no complete survey"),
        ("2024-03-01", "2024-03-09", {}, {"map": {"at": "2024-03-02"}}, "map.at fixes"),
        ("2024-03-01", "2024-03-09", {"a": march(1).drop(columns="date")}, {}, "have no dates"),
        ("2024-03-02", "2024-03-08", {"a": march(1), "b": march(9)}, {}, "take in 2024-03-01 or 2024-03-09"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_map(tmp_path, first, last, files, settings, said):
    (site := Operated(tmp_path, settings)).put(**files)
    error = CliRunner().invoke(app, ["backfill", str(site.path), "--from", first, "--to", last]).exception
    assert isinstance(error, InputError) and said in str(error)
    assert not (site.out / "runs").exists() and not site.status.facts.failure
