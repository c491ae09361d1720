"""What a run says of ground that lies far from its samples, on a field that is known in every cell."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from fields import FEW_CHOICES, gaussian_field, rmse, scattered

from krigeflow import map_survey

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
CORNER, TARGETS = scattered(150, side=100 / 3), scattered(80, seed=5)
FIELD = 50 + 5 * gaussian_field(np.vstack([CORNER, TARGETS, scattered(150, seed=2)]), 40, nugget=0.02, seed=4)
ZONES = geopandas.GeoDataFrame(
    {"area": ["sampled", "far", "all"]},
    geometry=[shapely.box(0, 0, 30, 30), shapely.box(70, 70, 100, 100), shapely.box(0, 0, 100, 100)],
)


def mapped(folder, coords, values, **more):
    survey = pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], "lead (mg/kg)": values})
    return map_survey(survey, out=folder, crs="local", mask=ZONES[2:], cell=2, **FEW_CHOICES, **more)


@pytest.fixture(scope="module")
def cornered(tmp_path_factory):
    targets = pd.DataFrame({"x": TARGETS[:, 0], "y": TARGETS[:, 1], "Lead (ug/kg)": 1000 * FIELD[150:230]})
    targets.loc[0, "Lead (ug/kg)"] = np.nan
    return mapped(tmp_path_factory.mktemp("corner"), CORNER, FIELD[:150], zones=ZONES, targets=targets, exceed=50)


def cells(run, name):
    with rasterio.open(run.files[f"{name}.tif"]) as file:
        return file.read(1)


def test_samples_in_a_ninth_of_the_mask_make_no_fit_map_and_the_far_corner_is_marked(cornered):
    marks, record = cells(cornered, "extrapolation"), cornered.record
    assert (marks[:10, -10:] == 1).all() and (marks[-16:, :16] == 0).all()
    assert record["areas"]["extrapolated"] == 4 * (marks == 1).sum()
    assert cornered.verdict != "fit" and any("Add samples where it has none" in each for each in cornered.reasons)


def test_the_reported_error_is_that_of_the_cells_and_the_error_grows_beyond_every_tested_gap(cornered):
    std, validation = cells(cornered, "std"), cornered.record["validation"]
    assert validation["rmse"] == pytest.approx(np.sqrt(np.mean(std**2)), rel=0.1)
    assert validation["rmse"] > 2 * validation["near_samples"]["rmse"]
    assert (np.diff(np.diagonal(std[::-1])[30::3]) > 0).all()
    assert "Near the samples the map does better" in cornered.files["report.html"].read_text()


def test_zones_have_their_area_their_total_and_their_extrapolated_share(cornered):
    zones = cornered.tables["zones"].set_index("area")
    assert zones.mapped_area.tolist() == [900, 900, 10_000] and zones.extrapolated.tolist()[:2] == [0, 1]
    assert zones.mapped_total["all"] == pytest.approx(4 * cells(cornered, "prediction").sum(), rel=1e-5)
    np.testing.assert_allclose(zones.mapped_total_high, zones.high * zones.mapped_area)
    # Far cells share their error, so little of it averages away.
    assert zones["std"]["far"] > 0.6 * cells(cornered, "std")[:15, -15:].mean() > 5 * zones["std"]["sampled"]


def test_targets_with_readings_check_the_map_in_the_surveys_unit(cornered):
    check, predicted = cornered.record["check"], cornered.tables["predictions"].prediction.to_numpy()[1:]
    assert check["rows"] == 79 and check["rmse"] == pytest.approx(rmse(predicted, FIELD[151:230]), rel=1e-4)
    assert check["bias"] == pytest.approx(np.mean(predicted - FIELD[151:230]), rel=1e-4)
    assert check["coverage95"] > 0.85 and 0.5 < check["rmse"] / cornered.record["validation"]["rmse"] < 1.5


def test_the_page_hatches_what_is_extrapolated_and_shows_the_check(cornered, visit):
    page = visit(cornered.files["report.html"])
    box, hatched = (page.locator(each).first.bounding_box() for each in ("#map", "path.linework.extrapolation"))
    assert hatched["width"] > box["width"] / 4 and "untested guess" in page.inner_text("#legend")
    assert "At the targets" in page.text_content("#validation")
    assert page.locator("img[alt^='Each reading at the targets']").count() == 1


def test_samples_all_over_the_mask_keep_their_error_and_mark_nothing(tmp_path):
    run = mapped(tmp_path, scattered(150, seed=2), FIELD[230:])
    validation = run.record["validation"]
    assert validation["rmse"] == pytest.approx(validation["near_samples"]["rmse"], rel=0.15)
    assert not cells(run, "extrapolation").any() and run.verdict == "fit" and "check" not in run.record
    assert "Near the samples the map does better" not in run.files["report.html"].read_text()
