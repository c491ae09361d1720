import json
import os
import subprocess
import sys

import pytest
from fields import DATA, scattered, waves
from servers import free_port

from krigeflow.cli.flags import settings_from

MEUSE = (DATA / "meuse.csv", "--value", "zinc")


def command(*arguments, **env):
    ours = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | env
    return subprocess.run([sys.executable, *map(str, arguments)], env=ours, capture_output=True, text=True)


def test_with_no_server_a_temporary_one_runs_the_demo_quietly(tmp_path):
    done = command(
        "-m", "krigeflow", "map", *MEUSE, "--crs", 28992, "--out", tmp_path, KRIGEFLOW_HOME=str(tmp_path / "home")
    )
    assert (done.returncode, done.stderr) == (0, "")
    labels = {line.split()[0] for line in done.stdout.splitlines() if not line.startswith(" ")}
    assert labels == {"Rows", "CRS", "Validation", "Verdict", "Prefect", "Open"}
    assert "--direct" in done.stdout
    assert (tmp_path / "home/prefect/prefect.db").exists() and (tmp_path / "prediction.tif").exists()


def test_the_demo_prints_a_few_lines_and_the_rest_on_request(krigeflow):
    done = krigeflow("map", *MEUSE, "--crs=28992", "--exceed=500", "--cell=100")
    lines = (done.out + done.err).splitlines()
    assert len(lines) <= 15 and "Open       out/report.html" in lines and "(179973" not in done.err
    more = krigeflow("map", *MEUSE, "--crs=28992", "--exceed=500", "--cell=100", "--verbose")
    assert "prediction.tif" in more.out and "(179973, 332255) with 1839" in more.err


@pytest.mark.parametrize("arguments", [[], ["map"], ["deploy"], ["inspect"]], ids=str)
def test_the_help_gives_a_switch_no_type(arguments):
    shown = command("-m", "krigeflow", *arguments, "--help").stdout
    assert "--help" in shown and "bool" not in shown


def test_a_repeated_run_loads_no_kriging_and_sees_any_change(tmp_path, save):
    survey, coords = tmp_path / "survey.csv", scattered(20)

    def run(out):
        flags = ["--preset=paper", "--cell=10", "--set=validation.folds=2", "--direct", "--out", tmp_path / out]
        done = command("-X", "importtime", "-m", "krigeflow", "map", survey, *flags)
        record = json.loads((tmp_path / out / "run.json").read_text())
        return any(f" {name}\n" in done.stderr for name in ("scipy", "numba", "sklearn", "matplotlib")), record

    save(coords, waves(coords))
    (loaded, first), (loaded_again, second) = run("a"), run("b")
    assert loaded and not loaded_again and first["files"] == second["files"]
    assert (tmp_path / "b/prediction.tif").read_bytes() == (tmp_path / "a/prediction.tif").read_bytes()
    assert all(stage["cached"] for stage in second["stages"])
    then = survey.stat()
    survey.write_text(survey.read_text().replace("1", "2"))
    os.utime(survey, ns=(then.st_atime_ns, then.st_mtime_ns))
    assert run("b")[1]["files"]["prediction.tif"] != first["files"]["prediction.tif"]


def test_a_server_that_does_not_answer(tmp_path):
    done = command(
        "-m", "krigeflow", "map", *MEUSE, "--out", tmp_path, PREFECT_API_URL=f"http://127.0.0.1:{free_port()}/api"
    )
    assert done.returncode == 2 and "No Prefect server answers" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["inspect", *MEUSE], ["map", *MEUSE, "--out", "o", "--cell", 1e-4]])
def test_help_inspection_and_refusals_never_import_prefect(arguments):
    imports = command("-X", "importtime", "-m", "krigeflow", *arguments).stderr
    assert " typer\n" in imports and " prefect\n" not in imports
    assert (" numpy\n" in imports) == (arguments != ["--help"])


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["absent.csv"], "absent.csv does not exist"),
        ([DATA / "meuse.csv"], "--value"),
        ([*MEUSE, "--set", "clustres=2"], "use 'clusters'"),
        ([*MEUSE, "--set", "clusters"], "KEY=VALUE"),
        ([*MEUSE, "--set", "fit.ga.crossover=2"], "fit.ga.crossover"),
        ([*MEUSE, "--set", "fit.model=bounded-linear"], "no valid variogram"),
        ([*MEUSE, "--preset", "papr"], "use 'paper'"),
        ([*MEUSE, "--config", "absent.yaml"], "absent.yaml cannot be read"),
        ([*MEUSE, "--cell", 0.01], "map.max_cells"),
        ([*MEUSE, "--cell", 0], "map.cell"),
        ([*MEUSE, "--bounds", 9, 9, 1, 1], "west, south, east, north"),
        ([*MEUSE, "--quantile", 95], "less than 1"),
        ([*MEUSE, "--out-crs", 4326], "--crs"),
        ([*MEUSE, "--crs", 28992, "--out-crs", 4326, "--cell", 50], "in the units of"),
        ([*MEUSE, "--mask", DATA / "meuse.csv"], "cannot hold polygons"),
        ([*MEUSE, "--covariate", DATA / "README.md"], "not a raster"),
        ([*MEUSE, "--set", "reading.max_megabytes=0.001"], "reading.max_megabytes"),
        ([*MEUSE, "--covariate", "out/prediction.tif"], "has the name of an output"),
        ([*MEUSE, "--config", DATA.parent / "tests/compatibility/v1/run.json", "--preset", "paper"], "no effect"),
        ([*MEUSE, "--direct", "--set", "execution.dask=local"], "drop --direct"),
        (["few.csv"], "few.csv: There are too few distinct sites (2)"),
    ],
)
def test_bad_input_is_one_sentence_and_leaves_earlier_outputs(krigeflow, tmp_path, arguments, complaint):
    (tmp_path / "few.csv").write_text("x,y,z\n1000,2000,3\n4000,5000,6\n")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/prediction.tif").write_text("earlier")
    done = krigeflow("map", *arguments)
    assert done.status == 2 and complaint in done.err and done.err.count("\n") == 1
    assert [file.read_text() for file in done.folder.iterdir()] == ["earlier"]


def test_inspect(krigeflow):
    found = json.loads(krigeflow("inspect", *MEUSE, "--crs", 28992, "--json").out)
    assert (found["usable"], found["censored"], found["crs"]) == (155, 0, "EPSG:28992")
    assert found["mean"] == pytest.approx(469.7161) and found["bounds"] == [178605, 329714, 181390, 333611]
    assert "155 usable of 155" in krigeflow("inspect", *MEUSE).out


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_beat_the_config_which_beats_the_preset(tmp_path, encoding):
    config = tmp_path / "config.yaml"
    config.write_text("preset: paper\r\nclusters: 2\r\nreading: {y: y}\r\nmap: {cell: 1e1, mask: m.gpkg}\r\n", encoding)
    settings = settings_from({"config": str(config), "set": ["fit.ga.population=9"], "cell": 25})
    assert (settings.outliers, settings.clusters, settings.map.cell) == (("z-score",), (2,), 25)
    assert (settings.fit.ga.population, settings.fit.ga.generations) == (9, 20)
    assert (settings.reading.y, settings.map.mask) == ("y", str(tmp_path / "m.gpkg"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("seed: 1\nseed: 2", "line 2: seed is set twice"),
        ("a: [", "line 1"),
        ("- 1", "no settings"),
        ("sede: 1", "'seed'"),
    ],
)
def test_a_bad_config_is_named(tmp_path, text, complaint):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(ValueError, match=rf"config\.yaml.*{complaint}"):
        settings_from({"config": str(tmp_path / "config.yaml"), "set": None})
