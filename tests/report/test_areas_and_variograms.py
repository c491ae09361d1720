import numpy as np
import pytest
from fields import QUICK, gaussian_field, lattice, scattered

from krigeflow import AutoKriging
from krigeflow.report.pages.variograms import experimental_curves

EARTH = 6_371_007  # the radius of a sphere of the same area


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_areas_are_those_on_the_ground(krigeflow, save, crs):
    """The values rise with the latitude, and pass the limit at 60°."""
    places = lattice(12, 0, 10) + np.array([5, 55])
    survey = save(places, places[:, 1] + 0.01 * np.sin(9 * places[:, 0]), columns=("lon", "lat"))
    north = {"EPSG:4326": lambda lat: lat, "EPSG:3857": lambda lat: 6_378_137 * np.arcsinh(np.tan(np.radians(lat)))}[
        crs
    ]
    degree = 1 if crs == "EPSG:4326" else 111_319.49
    bounds = {"map.bounds": [6 * degree, north(56), 14 * degree, north(64)], "map.cell": 0.05 * degree}
    settings = QUICK | bounds | {"preset": "paper", "clusters": 1, "trend_degree": 2}
    areas = krigeflow("map", survey, "--out-crs", crs, "--exceed", 60, settings=settings).run["areas"]

    def zone(south):
        return EARTH**2 * np.radians(8) * (np.sin(np.radians(64)) - np.sin(np.radians(south)))

    assert areas["mapped"] == pytest.approx(zone(56), rel=0.015)
    assert areas["exceed_60"]["likely"] == pytest.approx(zone(60), rel=0.025)


def test_the_variograms_lines_are_on_the_scale_of_their_points():
    coords = scattered(500)
    values = np.exp(gaussian_field(coords, 20, angle=60, ratio=0.4, nugget=0.1))
    settings = {"transform": "log", "clusters": 1, "local_models": False}
    model = AutoKriging(settings=settings).fit(coords, values).model_.model
    along, across = experimental_curves(model, 0)
    assert (across.semivariance[1:] > along.semivariance[1:]).mean() > 0.8
    for curve in (along, across):
        ratios = curve.model(model.fits[0].variogram, curve.lag) / curve.semivariance
        assert np.average(ratios, weights=curve.pairs) == pytest.approx(1, abs=0.2)
