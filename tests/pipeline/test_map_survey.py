"""`map_survey`, against the command."""

import json
import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from fields import DATA, FEW_CHOICES
from networks import ONE_RECIPE, network, with_plume

from krigeflow import map_survey, read_survey

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
QUICK = FEW_CHOICES | ONE_RECIPE | {"clusters": 1}
MEUSE, OUTLINE = DATA / "meuse.csv", DATA / "meuse-outline.geojson"


def computed(run):
    return [stage["name"] for stage in run.record["stages"] if not stage["cached"]]


def test_paths_a_frame_and_a_survey_give_the_commands_files(krigeflow, tmp_path):
    flags = ["--value=zinc", "--crs=28992", "--cell=100", "--exceed=500", "--quantile=0.9", f"--mask={OUTLINE}"]
    done = krigeflow("map", MEUSE, *flags, settings=QUICK)
    grid = {"cell": 100, "exceed": 500, "quantile": np.array([0.9]), "mask": OUTLINE}
    run = map_survey(MEUSE, tmp_path / "path", value="zinc", crs=28992, **grid, **QUICK)
    assert run.record["files"] == done.run["files"] and not computed(run)
    assert (run.verdict, run.reasons) == tuple(done.run["verdict"].values()) and run.warnings == done.run["warnings"]
    assert sorted(run.files.values()) == sorted((tmp_path / "path").iterdir())
    assert len(run.tables["exceedances"]) == (pd.read_csv(MEUSE).zinc > 500).sum()

    table, shapes = pd.read_csv(MEUSE), {"mask": geopandas.read_file(OUTLINE).union_all()}
    nested = {"reading": {"value": "zinc", "crs": 28992}, "map": {"quantiles": 0.9} | shapes, "map.exceed": [500]}
    for again in (
        map_survey(table, "frame", cell=100, **nested, **QUICK),
        map_survey(read_survey(table, value="zinc", crs=28992), "survey", value="zinc", **grid, **QUICK),
        map_survey([MEUSE], "config", config=done.folder / "run.json"),
    ):
        for name in ("prediction.tif", "quantile_0.9.tif", "exceed_500.tif", "sites.csv"):
            assert again.files[name].read_bytes() == (done.folder / name).read_bytes()

    table.loc[0, "zinc"] = 900  # the cache must see a frame that was changed in place
    assert map_survey(table, "frame", cell=100, **nested, **QUICK).tables["sites"].value[0] == 900
    refused = krigeflow("map", MEUSE, "--config=frame/run.json")
    assert "<mask> stands for an object that was given in Python" in refused.err


def test_trends_the_plume_and_advice_are_tables(krigeflow):
    table = with_plume(network(sites=24, rounds=8, lasting=0.99, noise=0.001, interval=183), height=12, width=20)
    table["well"] = table.well.str.replace("W", "00")
    zones = geopandas.GeoDataFrame(
        {"owner": ["a", "b"]}, geometry=shapely.box([20, 50], 20, [50, 80], 80), index=[7, 3]
    )
    wanted = {
        "at": "all",
        "exceed": 25,
        "cell": 5,
        "zones": zones,
        "targets": [[50, 50]],
        "map.simulation.realisations": 20,
    }
    with pytest.warns(UserWarning, match="over the limit of 25"):
        run = map_survey(table, "maps", crs="local", add=2, drop=1, site_plan=zones.boundary, **wanted, **QUICK)
    trends, plume, advice = (run.tables[name] for name in ("trends", "plume", "advice"))
    nearest = np.hypot(trends.x - 50, trends.y - 50).argmin()
    assert trends.site.tolist() == table.well[:24].tolist() and trends.trend[nearest] == "rising"
    assert plume.date.tolist() == table.date.unique().tolist() and plume.area.iloc[-1] > plume.area[0] + 500
    assert advice.action.tolist() == ["add", "add", "drop"] and run.files["advice/report.html"].exists()
    assert run.tables["zones"].owner.tolist() == ["a", "b"] and run.tables["predictions"].prediction[0] > 25
    assert run.record == json.loads(run.files["run.json"].read_text())


def test_several_variables(krigeflow):
    table = pd.read_csv(MEUSE)[::3].assign(gold=[9000.0] + [np.nan] * 51)
    own = {"lead": {"exceed": 200}}
    run = map_survey(table, value=["zinc", "lead", "gold"], crs=28992, cell=200, exceed=500, variables=own, **QUICK)
    assert list(run.maps) == ["zinc", "lead"] and run.files["lead/std.tif"] == run.maps["lead"].files["std.tif"]
    assert all(path.exists() for path in run.files.values()) and "gold was skipped" in " ".join(run.warnings)
    counts = (table[["zinc", "lead", "gold"]] > [500, 200, 500]).sum()
    assert run.tables["exceedances"].variable.value_counts().to_dict() == counts[counts > 0].to_dict()


def test_each_exceedance_of_several_depths_is_listed_once(krigeflow):
    table = pd.read_csv(DATA / "cores.csv")
    run = map_survey(table, value="carbon", depth="from..to", at_depth=[0.1, "50cm"], exceed=20, cell=50, **QUICK)
    assert list(run.maps) == ["depth 0.1 m", "depth 0.5 m"] and len(run.tables["sites"]) == 60
    assert len(run.tables["exceedances"]) == (table["carbon (g/kg)"] > 20).sum()


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"excede": 5}, "no setting 'excede'; use 'exceed'"),
        ({"map": {"cel": 5}}, "no setting 'cel'; use 'cell'"),
        ({"fit.optimizer": "ga"}, "use 'optimiser'"),
        ({"cell": "fine"}, "map.cell: 'fine' was given"),
        ({"quantile": 0.1, "quantiles": 0.9}, "the same setting"),
        ({"where": {"elev": "5..7"}}, "read already, so the setting where"),
        ({"value": "lead"}, "read already, so the setting value"),
        ({"execution": {"dask": "local"}}, "need Prefect"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(tmp_path, settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        map_survey(read_survey(MEUSE, value="zinc", crs=28992), tmp_path / "maps", **settings)
    assert not (tmp_path / "maps").exists()


def test_the_library_loads_nothing_heavy_before_it_is_needed():
    program = """if True:
        import sys, krigeflow
        assert not {"numpy", "pandas"} & sys.modules.keys()
        krigeflow.read_survey
        assert not {"numba", "sklearn", "geopandas"} & sys.modules.keys()
        from krigeflow import *
        assert not {"prefect", "matplotlib", "xarray", "IPython"} & sys.modules.keys()
    """
    subprocess.run([sys.executable, "-c", program], check=True)
