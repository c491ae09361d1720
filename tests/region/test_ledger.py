"""The ledger keeps what arrived, and any run can be made again from it."""

import hashlib
import json
import os
import shutil
import subprocess
import sys

import geopandas
import pandas as pd
import pytest
import shapely
from regions import QUICK, SITES, Operated, published, rasters, wells

from krigeflow.errors import InputError
from krigeflow.pipeline import reproducing
from krigeflow.pipeline.reproducing import find_run, reproduce
from krigeflow.region.ledger.ledger import Ledger


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_entries_never_change_and_a_growing_file_is_kept_once(tmp_path):
    region, rounds, entries, texts = Operated(tmp_path), [], {}, []
    for month in (1, 2, 3):
        rounds.append(wells(f"2025-0{month}-10"))
        region.readings(all=pd.concat(rounds))
        texts.append((region.inbox / "all.csv").read_bytes())
        now = {path.name: path.read_bytes() for path in tmp_path.glob("maps-ledger/entries/*")}
        assert now.items() > entries.items() and len(entries := now) == month
    assert [path.name for path in tmp_path.glob("maps-ledger/files/*") if not path.suffix] == [
        digest(region.inbox / "all.csv")
    ]
    ledger = Ledger(region.region.ledger_url)
    for version, text in zip(map(ledger.index.version, (1, 2, 3)), texts, strict=True):
        with ledger.contents.restored(version.files, "all.csv") as path, open(path, "rb") as file:  # noqa: PTH123
            assert file.read() == text
    os.utime(region.inbox / "all.csv")
    region.readings()
    assert Ledger(ledger.url).index.last == 3


def test_the_index_is_only_a_shortcut(tmp_path):
    region = Operated(tmp_path)
    for day in range(1, 19):
        region.readings(**{f"day{day % 7}": wells(f"2025-01-{day:02}")[:6]})
    indexed = Ledger(region.region.ledger_url).index
    (tmp_path / "maps-ledger/index.json").write_text("damaged")
    assert Ledger(region.region.ledger_url).index.model_dump(exclude={"stamps"}) == indexed.model_dump(
        exclude={"stamps"}
    )
    assert list(indexed.deliveries(9).values()) == [3, 4, 5, 6, 7, 8, 9]


def test_a_shapefile_is_read_from_the_ledger_with_its_parts(tmp_path):
    region, table = Operated(tmp_path, {"reading": {}}), wells("2025-01-10")
    points = geopandas.GeoDataFrame(table[["nitrate"]], geometry=geopandas.points_from_xy(table.x, table.y), crs=28992)
    points.to_file(region.inbox / "Wells.shp")
    region.readings()
    for path in region.inbox.iterdir():
        path.unlink()
    region.edit({"store": "another"})
    assert region.readings().surveys.only.crs == "EPSG:28992"


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Three runs, of which the first is pruned; then the inbox, the cache, the sites and the mask go."""
    folder = tmp_path_factory.mktemp("history")
    wells("2025-01-10")[["well", "x", "y"]].to_csv(folder / "sites.csv", index=False)
    outline = shapely.Point(SITES.mean(axis=0)).buffer(450)
    geopandas.GeoSeries([outline], crs=28992).to_file(folder / "mask.shp")
    settings = {"store": "cache", "reading": QUICK["reading"] | {"sites": "sites.csv"}}
    region, runs = (
        Operated(
            folder, settings | {"map": {"cell": 50, "exceed": 50, "mask": "mask.shp"}}, keep_runs=2, publish="always"
        ),
        [],
    )
    for name, date in (("a", "2025-01-10"), ("b", "2025-02-10"), ("a", "2025-01-10")):
        table = wells(date).drop(columns=["x", "y"])
        region.after(**{name: table.replace(60, 48) if len(runs) == 2 else table})
        runs.append((region.current, rasters(published(region.out)), published(region.out)["files"]))
        geopandas.GeoSeries([outline.buffer(-50)], crs=28992).to_file(folder / "mask.shp")
    for name in ("inbox", "cache"):
        shutil.rmtree(folder / name)
    for path in (*folder.glob("mask.*"), folder / "sites.csv", folder / "region.yaml"):
        path.unlink()
    return folder, runs


def test_each_run_is_made_again_cell_for_cell(history, krigeflow):
    folder, runs = history
    assert not (folder / "maps/runs" / runs[0][0]).exists() and len({str(cells) for _, cells, _ in runs}) == 3
    for given, (name, cells, files) in zip((f"runs/{runs[0][0]}", f"runs/{runs[1][0]}/", "latest"), runs, strict=True):
        done = krigeflow("reproduce", folder / "maps" / given, out=name)
        assert rasters(done.run | {"folder": done.folder}) == cells and "byte for byte" in done.out and not done.err
        assert done.run["files"]["sites.csv"] == files["sites.csv"]
    assert "no run that the ledger" in krigeflow("reproduce", folder / "maps/runs/20250101T000000Z-abcdef").err
    assert "own maps" in krigeflow("reproduce", folder / "maps/latest", out=str(folder / "maps/latest")).err


def test_other_libraries_are_named_and_deleted_bytes_harm_only_their_runs(history, tmp_path, monkeypatch):
    shutil.copytree(history[0], tmp_path, dirs_exist_ok=True)
    ledger, first = find_run(str(tmp_path / "maps/runs" / history[1][0][0]), "elsewhere")
    (tmp_path / "maps-ledger/files" / ledger.index.version(1).files.sha256).unlink()
    with pytest.raises(InputError, match=r"a\.csv, whose copy was deleted"):
        reproduce(ledger, first, str(tmp_path / "first"))
    software = reproducing.software() | {"numpy": "99"}
    monkeypatch.setattr(reproducing, "software", lambda: software)
    (difference,) = reproduce(ledger, ledger.index.current, str(tmp_path / "last")).differences
    assert "numpy" in difference and "(now 99)" in difference and "scipy" not in difference


def test_a_region_from_nothing_with_no_server(tmp_path):
    def command(*arguments, status=0):
        done = subprocess.run(
            [sys.executable, "-m", "krigeflow", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    (tmp_path / "survey.csv").write_text(wells("2025-01-10").query("well != 'W07'").to_csv(index=False).strip())
    assert "lead" in command("init", "survey.csv", "--value", "lead", status=2) and not (tmp_path / "inbox").exists()
    command("init", "survey.csv", "--value", "nitrate", "--crs", "EPSG:28992", "--exceed", "50", "--cell", "50")
    assert "already" in command("init", "survey.csv", status=2) and "no status yet" in command(
        "status", "region.yaml", status=1
    )
    assert "is published" in command("run", "region.yaml", "--direct") and ": ok" in command("status", "region.yaml")

    (path := tmp_path / "region.yaml").write_text(path.read_text() + "settle_seconds: 0.01\n")
    assert (
        "Nothing is new" in command("run", "region.yaml", "--direct") and len(list(tmp_path.glob("maps/runs/*"))) == 1
    )
    wells("2025-02-10", 0.1).query("well != 'W07'").to_csv(tmp_path / "inbox/february.csv", index=False)
    assert "is held" in command("run", "region.yaml", "--direct")
    advice = command("status", "region.yaml", status=1).partition("krigeflow ")[2].split()[:3]
    command(*advice, "--why", "checked")
    assert json.loads((tmp_path / "maps/latest.json").read_text())["date"] == "2025-02-10"


def test_a_dry_run_lists_each_missing_file(krigeflow, tmp_path):
    settings = {"reading": {"sites": "sites.xlsx#Wells"}, "covariates": "dem.tif#2", "map": {"mask": "there.gpkg"}}
    region = Operated(tmp_path, settings, sources={"lab": {"database": "sqlite:///lab.db", "query": "select 1"}})
    (tmp_path / "there.gpkg").touch()
    region.inbox.rmdir()
    missing = [line for line in krigeflow("deploy", region.path, "--dry-run").out.splitlines() if "Missing" in line]
    assert len(missing) == 4
    assert all(any(name in line for line in missing) for name in ("inbox", "sites.xlsx", "dem.tif", "lab.db"))


def test_the_run_after_the_first_map_joins_nothing_again(tmp_path):
    (region := Operated(tmp_path)).after(march=wells("2025-03-10").rename(columns={"nitrate": "nitrate (mg/l)"}))
    region.after()
    assert "Nothing is new" in region.last.summary and all(stage["cached"] for stage in region.last.run.stages)
