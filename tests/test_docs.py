import doctest
import importlib
import json
import re
import runpy
import shutil
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from PIL import Image

import krigeflow
from krigeflow.settings.run import PRESETS, resolve

ROOT = Path(__file__).parents[1]
ESTIMATORS = ("AutoKriging", "AutoKrigingClassifier")
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
def test_the_python_examples_run(monkeypatch, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("docs/python.md", "python")), names)
    assert set(krigeflow.__all__) <= names.keys()


@pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
@pytest.mark.parametrize("name", krigeflow.__all__)
def test_the_docstrings_examples_hold(name, monkeypatch):
    """Those of methods and of fits carry on from the example of `AutoKriging`."""
    monkeypatch.chdir(ROOT)
    public, names = getattr(krigeflow, name), {"np": np} | {each: getattr(krigeflow, each) for each in ESTIMATORS}
    if name in (*ESTIMATORS, "fit_variogram"):
        for example in doctest.DocTestParser().get_examples(names.get(name, krigeflow.AutoKriging).__doc__):
            exec(example.source, names)
    failed, attempted = doctest.testmod(importlib.import_module(public.__module__), extraglobs=names)
    assert "Args:" in public.__doc__ and attempted and not failed


def test_the_gallery_runs_and_draws_each_picture(tmp_path):
    runpy.run_path(str(ROOT / "docs/gallery.py"))["draw"](tmp_path)
    shown = sorted((ROOT / "docs/pictures/gallery").iterdir())
    assert [path.name for path in shown] == sorted(path.name for path in tmp_path.iterdir()) and len(shown) >= 6
    for path in shown:
        kept, drawn = (
            np.asarray(Image.open(each).convert("L").resize((24, 16)), float) for each in (path, tmp_path / path.name)
        )
        assert np.corrcoef(kept.ravel(), drawn.ravel())[0, 1] > 0.9, f"{path.name} is stale; run python docs/gallery.py"


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["generated"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run python docs/generate.py"


def test_the_config_schema_takes_good_configs_and_refuses_bad_ones():
    schema = jsonschema.Draft202012Validator(json.loads((ROOT / "docs/schemas/config.json").read_text()))
    presets = [(files("krigeflow.configs") / f"{name}.yaml").read_text() for name in PRESETS]
    for config in map(yaml.safe_load, [*presets, *blocks("docs/settings.md", "yaml"), "reading: {crs: 28992}"]):
        schema.validate(config)
        schema.validate(resolve(config).model_dump(mode="json"))
    for bad in ({"clusterz": 1}, {"clusters": 0}, {"fit": {"optimiser": "guess"}}):
        assert not schema.is_valid(bad)


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: krigeflow\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(krigeflow.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
