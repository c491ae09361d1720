"""What a real Jupyter kernel sends to the notebook."""

import base64
import io
import re

import numpy as np
import pytest
from fields import DATA, FEW_CHOICES, meuse
from jupyter_client.manager import start_new_kernel
from networks import ONE_RECIPE
from PIL import Image

from krigeflow import AutoKriging, read_survey

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
QUICK = FEW_CHOICES | ONE_RECIPE | {"clusters": 1}


@pytest.fixture
def cell(tmp_path):
    """Runs code in a kernel, and returns each kind of output in order."""
    manager, client = start_new_kernel(cwd=tmp_path)

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=600)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [(each["msg_type"], each["content"]["data"]) for each in messages if "data" in each["content"]]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def colours_in_each_picture(html):
    pictures = (Image.open(io.BytesIO(base64.b64decode(each))) for each in re.findall(r'base64,([^"]+)', html))
    return [np.mean(np.asarray(each.convert("RGB").convert("HSV"))[..., 1] > 100) for each in pictures]


def test_a_survey_a_model_and_a_run_show_themselves_and_their_progress(cell):
    cell(f"import pandas as pd, krigeflow as k; table = pd.read_csv({str(DATA / 'meuse.csv')!r}); quick = {QUICK}")
    cell("import krigeflow.notebook.progress as p; p._PATIENCE = 0; p._TICK = 0.02")
    ((_, survey),) = cell(
        "(survey := k.read_survey(table.rename(columns={'zinc': '<i>zn'}), value='<i>zn', crs=28992))"
    )
    assert survey["text/plain"] == "<Survey of <i>zn: 155 readings at 155 sites>"
    for code, task, fact in [
        ("k.AutoKriging(settings=quick).fit(survey)", "Fitting", "RMSE"),
        ("k.map_survey(survey, cell=100, **quick)", "Mapping", "report.html"),
    ]:
        *bars, (_, shown) = cell(code)
        assert [kind for kind, _ in bars] == ["display_data", *["update_display_data"] * (len(bars) - 1)]
        assert len({bar["text/plain"] for _, bar in bars}) > 3 and bars[-1][1]["text/plain"].startswith(f"{task}: done")
        html = shown["text/html"]
        assert fact in html and "fit to publish" in html and "<i>" not in html + survey["text/html"]
        assert colours_in_each_picture(html)[0] > 3 * colours_in_each_picture(survey["text/html"])[0] / 2 > 0.03


def test_every_kind_of_model_has_a_summary():
    coords, zinc = meuse()
    cores = read_survey(DATA / "cores.csv", value="carbon", depth="from..to", crs="local")
    wells = read_survey(DATA / "benzene.csv", crs="local", where={"date": "2021-01-01..2022-12-31"})
    assert "0.1 to 0.9 m" in cores._repr_html_() and "The newest readings" in wells._repr_html_()
    model = AutoKriging(settings=QUICK)
    assert "<img" not in model._repr_html_()
    for arguments, title in [
        ([cores], "The mean at a depth of 0.1 m"),
        ([wells], "The median on 2022-09-1"),
        ([np.column_stack([coords, meuse("dist")[1]]), zinc], "The readings"),
    ]:
        assert f'alt="{title}' in model.fit(*arguments)._repr_html_()
