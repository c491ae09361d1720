"""A program that follows the first release's manual. It changes only with an upgrade step in the changelog."""

import numpy as np
import pandas as pd
import pytest
from fields import DATA

import krigeflow
from krigeflow import AutoKriging, Variogram, experimental_variogram, fit_variogram, krige, read_survey

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TABLE = pd.read_csv(DATA / "meuse.csv")
X, Y = TABLE[["x", "y"]].to_numpy(float), TABLE.zinc.to_numpy(float)
TARGETS = [[179_500, 331_000], [180_500, 332_500]]


def test_the_public_names():
    released = {"AutoKriging", "Variogram", "experimental_variogram", "fit_variogram", "krige", "read_survey"}
    assert released <= set(krigeflow.__all__)


def test_read_survey(tmp_path):
    (path := tmp_path / "lead.txt").write_bytes("e|n|plomb é\n1|2|3,5\n4|5|<2\n7|8|-7\n9|1|gap\n".encode("cp1252"))
    survey = read_survey(
        path_or_paths=[path],
        value=3,
        x="e",
        y=2,
        crs="local",
        missing=[-7, "gap"],
        sheet=None,
        layer=None,
        detection_limit_factor=0.25,
        encoding="cp1252",
        separator="|",
        decimal=",",
        max_megabytes=1,
    )
    assert (survey.coords.tolist(), survey.values.tolist()) == ([[1, 2], [4, 5]], [3.5, 0.5])
    assert (survey.censored.tolist(), survey.crs) == ([False, True], None)
    found = survey.summary()
    assert (found["value"], found["unit"], found["crs"], found["warnings"]) == ("plomb é", None, None, [])
    assert (found["rows_read"], sum(found["dropped"].values()), found["bounds"]) == (4, 2, [1, 2, 4, 5])
    assert [(each["file"], each["x"], each["value"]) for each in found["columns"]] == [(str(path), "e", "plomb é")]
    (note,) = (note for note in survey.notes if note.action == "changed")
    assert (note.file, note.lines.tolist()) == (str(path), [3]) and "limit" in note.reason
    keys = "value unit rows_read usable censored mean min max bounds crs working_crs projection columns dropped changed"
    assert {*keys.split(), "warnings"} <= found.keys() and found["mean"] == 3.5
    assert read_survey(str(DATA / "meuse.csv"), value="zinc", crs=28992).crs == "EPSG:28992"
    with pytest.raises(ValueError, match="no column"):
        read_survey(DATA / "meuse.csv", value="gold")


@pytest.mark.parametrize("preset", ["auto", "paper", "fio", "local"])
def test_auto_kriging(preset):
    settings = {"fit.ga": {"population": 8, "generations": 3}, "validation": {"folds": 2}, "local.anchors": 9}
    model = AutoKriging(preset=preset, random_state=1, settings=settings)
    assert AutoKriging(preset, 1, settings).get_params() == model.get_params()
    assert model.fit(X=X, y=Y) is model and (model.crs_, model.n_features_in_) == (None, 2)
    mean, std = model.predict(X=TARGETS, return_std=True)
    assert (model.predict(TARGETS) == mean).all() and (model.predict(TARGETS, True)[1] == std).all()
    low, high = model.predict_quantiles(X=TARGETS, levels=[0.05, 0.95]).T
    assert (low < mean).all() and (mean < high).all()
    assert model.predict_exceedance(X=TARGETS[:1], threshold=high[0]) == pytest.approx(0.05, abs=0.01)
    scores = model.validation_
    assert abs(scores.bias) < scores.mae < scores.rmse and scores.crps < scores.rmse
    assert 0 < scores.nmse < 1 and 0.7 < scores.coverage95 <= 1 and model.score(X, Y) > 0.3


def test_variogram():
    by_name = Variogram(model="matern", psill=2, range=100, nugget=1, kappa=0.5, angle=30, ratio=0.5, nested=())
    assert by_name == Variogram("matern", 2, 100, 1, 0.5, 30, 0.5, ())
    assert by_name(distance=[50], azimuth=120) == pytest.approx(3 - 2 / np.e) == by_name([100])
    assert by_name.practical_range == pytest.approx(100 * np.log(20))
    both = by_name + Variogram("spherical", 4, 900)
    assert (both.sill, both.nested[0].range) == (7, 900)
    names = "exponential gaussian spherical circular cubic linear power bounded-linear bounded-power"
    assert all(Variogram(name, kappa=1.5 if "power" in name else None)(0.5) > 0 for name in names.split())


def test_krige():
    line = Variogram("linear", psill=1, range=1)
    known = {"coords": [[0, 0], [4, 0]], "values": [10, 30], "variogram": line}
    assert np.ravel(krige(**known, targets=[[1, 0]], neighbours=None, max_distance=9)) == pytest.approx([15, 1.5])
    assert krige([[0, 0], [4, 0]], [10, 30], [[1, 0]], line, 1, None, None)[0] == pytest.approx([10])
    for block in ((2, 2), [[-1, 0], [1, 0]]):
        assert krige(**known, targets=[[2, 0]], block=block)[0] == pytest.approx([20])


def test_experimental_variogram():
    found = experimental_variogram(
        coords=[[0, 0], [1, 0], [2, 0], [0, 1]],
        values=[0, 1, 4, 9],
        boundaries=[0, 1, 2],
        azimuths=[90],
        tolerance=10,
        bandwidth=0.5,
        estimator="classic",
    )
    assert np.array([found.azimuth, found.lag, found.semivariance, found.pairs]).T.tolist() == [
        [90, 1, 2.5, 2],
        [90, 2, 8, 1],
    ]
    assert found.variance == np.var([0, 1, 4, 9])
    by_name = experimental_variogram(X, Y, lags=10, cutoff=1500, estimator="robust")
    assert by_name.pairs.tolist() == experimental_variogram(X, Y, 10, 1500).pairs.tolist()


def test_fit_variogram():
    lags = np.arange(1.0, 20)
    table = type(experimental_variogram(X, Y)).from_table(lag=lags, semivariance=3 - 2 * np.exp(-lags / 5), pairs=lags)
    found = fit_variogram(table, None, "exponential", objective="cressie", optimiser="levenberg-marquardt")
    assert (found.nugget, found.psill, found.range) == pytest.approx((1, 2, 5), rel=0.01)
    held = fit_variogram(
        coords=X,
        values=Y,
        model=["spherical", "exponential"],
        objective="leave-one-out",
        optimiser="ga",
        neighbours=16,
        max_distance=2000,
        random_state=3,
        anisotropic=False,
        fixed={"nugget": 0},
        bounds={"range": (200, 2000)},
        start={"range": 500},
        log_scale=False,
        sill_is_variance=False,
        polish=False,
        fio_weight=0.5,
        lags={"lags": 10},
        ga={"population": 8, "generations": 3},
        walk={"directions": 10},
    )
    assert held.nugget == 0 and held.ratio == 1 and 200 <= held.range <= 2000
