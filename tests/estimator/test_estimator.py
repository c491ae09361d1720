import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
from fields import QUICK, meuse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from krigeflow import AutoKriging

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
COORDS, ZINC = meuse()
SETTINGS = QUICK | {"clusters": 1, "outliers": "keep"}
MODEL = AutoKriging("paper", 0, SETTINGS)
FOLDS = KFold(3, shuffle=True, random_state=0)


def test_it_clones_and_pickles():
    fitted = clone(MODEL).fit(COORDS, ZINC)
    expected = fitted.predict(COORDS + 9)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(COORDS + 9), expected)
    np.testing.assert_array_equal(clone(fitted).fit(COORDS, ZINC).predict(COORDS + 9), expected)
    assert (clone(fitted).set_params(random_state=1).fit(COORDS, ZINC).predict(COORDS + 9) != expected).any()
    with pytest.raises(NotFittedError):
        clone(fitted).predict(COORDS)


def test_it_works_in_pipelines_and_searches():
    in_kilometres = make_pipeline(FunctionTransformer(lambda metres: metres / 1000), MODEL)
    assert cross_val_score(in_kilometres, COORDS, ZINC, cv=FOLDS) == pytest.approx(
        cross_val_score(MODEL, COORDS, ZINC, cv=FOLDS)
    )
    short_sighted = SETTINGS | {"kriging.neighbours": 1}
    assert GridSearchCV(MODEL, {"settings": [short_sighted, SETTINGS]}, cv=FOLDS).fit(COORDS, ZINC).best_index_ == 1


def test_a_dataframes_columns_are_matched_by_name():
    table = pd.DataFrame({"east": COORDS[:, 0], "north": COORDS[:, 1], "river": meuse("dist")[1]})
    fitted = clone(MODEL).fit(table, pd.Series(ZINC))
    np.testing.assert_array_equal(fitted.predict(table[["river", "north", "east"]]), fitted.predict(table.to_numpy()))
    for wrong in (table.rename(columns={"river": "height"}), COORDS):
        with pytest.raises(ValueError, match="give the same ones"):
            fitted.predict(wrong)


def test_a_geodataframe_is_projected_and_its_targets_follow():
    points = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*COORDS.T), crs=28992)
    targets = points.set_geometry(points.translate(30, 30))
    expected = clone(MODEL).fit(COORDS, ZINC).predict(COORDS + 30)
    np.testing.assert_allclose(clone(MODEL).fit(points, ZINC).predict(targets.to_crs(4326)), expected, atol=0.1)
    in_degrees = clone(MODEL).fit(points.to_crs(4326), ZINC)
    assert in_degrees.crs_ == "EPSG:32631" and np.corrcoef(in_degrees.predict(targets), expected)[0, 1] > 0.98


def test_bad_levels_and_empty_targets():
    fitted = clone(MODEL).fit(COORDS, ZINC)
    assert fitted.predict_quantiles(np.empty((0, 2)), [0.1, 0.9]).shape == (0, 2)
    with pytest.raises(ValueError, match="between 0 and 1"):
        fitted.predict_quantiles(COORDS, [5, 95])


def test_mix_ups_are_refused():
    table = pd.DataFrame(COORDS, columns=["x", "y"])
    points = geopandas.GeoDataFrame({"zinc": ZINC}, geometry=geopandas.points_from_xy(*COORDS.T), crs=28992).to_crs(
        4326
    )
    mistakes = {
        "is y itself": lambda: clone(MODEL).fit(points, ZINC),
        "Degrees need a CRS": lambda: clone(MODEL).fit(points[["geometry"]], ZINC).predict(points.get_coordinates()),
        "give the same ones": lambda: clone(MODEL).fit(table, ZINC).predict(table.set_axis(["Y", "X"], axis=1)),
        "has no effect here": lambda: AutoKriging(settings={"map.cell": 5}).fit(table, ZINC),
    }
    for complaint, mistake in mistakes.items():
        with pytest.raises(ValueError, match=complaint):
            mistake()


def test_a_short_search_radius_is_warned_of():
    with pytest.warns(UserWarning, match="Validation could not score"):
        fitted = AutoKriging("paper", settings=SETTINGS | {"kriging.max_distance": 90}).fit(COORDS, ZINC)
    with pytest.warns(UserWarning, match="1 targets have no sample"):
        assert np.isnan(fitted.predict([COORDS[0], [0, 0]])).tolist() == [False, True]


@parametrize_with_checks([AutoKriging()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)
