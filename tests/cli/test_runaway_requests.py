"""Requests past a limit are refused at once, within a cap on memory and time."""

import os
import subprocess
import sys

import pytest
from fields import scattered, waves

LEVELS = 5000


def refusal(folder, *arguments):
    capped = ["sh", "-c", 'ulimit -d 2000000 && ulimit -t 60 && exec "$@"', "sh"]  # KiB of data, seconds of processor
    command = [*capped, sys.executable, "-m", "krigeflow", *arguments, "--out", "out", "--set", "store=store"]
    done = subprocess.run(command, cwd=folder, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, capture_output=True)
    assert done.returncode == 2 and len(done.stderr) < 200, done.stderr[-500:]
    return done.stderr.decode()


def test_advice_on_too_many_sites_is_refused_before_any_fit(tmp_path, save):
    survey = save(coords := scattered(30_000), waves(coords))
    assert "up to 3,000 sites, not 30,000" in refusal(tmp_path, "advise", survey, "--drop", "5", "--crs", "local")
    assert len(list((tmp_path / "store/index").iterdir())) == 1  # the reading of the survey


@pytest.mark.parametrize(
    "assignment",
    ["a." * LEVELS + "b=1", "clusters=" + "[" * LEVELS + "]" * LEVELS, "map=" + "{a: " * 100 + "1" + "}" * 100],
    ids=["dots", "brackets", "braces"],
)
def test_a_deeply_nested_setting_is_refused(tmp_path, assignment):
    assert "nested more than 20 levels" in refusal(tmp_path, "map", "survey.csv", "--set", assignment)
