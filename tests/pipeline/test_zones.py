import json
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from fields import QUICK, gaussian_field, scattered

from krigeflow import Variogram, krige

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
ORIGIN = np.array([500_000, 5_700_000])


def test_zones_get_means_with_the_errors_of_block_kriging(server, krigeflow, save):
    coords = scattered(90)
    values = 20 + gaussian_field(coords, 25, nugget=0.05)
    boxes = [shapely.box(20, 20, 50, 60), None, shapely.box(40, 40, 80, 90), shapely.box(900, 0, 950, 50)]
    zones = geopandas.GeoDataFrame({"name": ["=west", "empty", "east", "away"], "mean": 1}, geometry=boxes)
    zones.translate(*ORIGIN).set_crs(32631).to_crs(4326).to_frame("geometry").join(zones[["name", "mean"]]).to_file(
        "zones.geojson"
    )
    settings = QUICK | {"preset": "paper", "clusters": 1, "trend_degree": 0, "outliers": "keep", "nugget": True}
    settings |= {"fit.objective": "likelihood", "map.simulation": {"realisations": 600, "write": 3}}
    arguments = (
        "map",
        save(coords + ORIGIN, values),
        "--crs",
        32631,
        "--cell",
        2,
        "--zones",
        "zones.geojson",
        "--exceed",
        20,
    )
    done = krigeflow(*arguments, settings=settings)
    mapped, centres = done.raster()
    table = pd.read_csv(done.folder / "zones.csv")
    assert table.name.tolist() == ["'=west", "east", "away"] and table.cells.tolist() == [300, 500, 0]
    assert "1 of 3 zones (4) hold no mapped cell" in done.err
    assert geopandas.read_file(done.folder / "zones.gpkg")["mean"].tolist()[:2] == pytest.approx(table["mean"][:2])

    fitted = json.loads((done.folder / "model.json").read_text())["members"][0]["clusters"][0]["variogram"]
    variogram = Variogram(**{key: value for key, value in fitted.items() if key not in ("practical_range", "nested")})
    for zone, box in zip(table.itertuples(), boxes[::2], strict=False):
        inside = shapely.contains_xy(box, *(centres - ORIGIN).T)
        _, variance = krige(coords, values, [[0, 0]], variogram, None, block=centres[inside] - ORIGIN)
        assert zone.mean == pytest.approx(mapped[inside].mean())
        assert zone.std == pytest.approx(np.sqrt(variance[0] + variogram.nugget / inside.sum()), rel=0.1)
        assert zone.high - zone.low == pytest.approx(2 * 1.645 * zone.std, rel=0.1)
        assert zone.exceed_20 == pytest.approx(done.raster("exceed_20")[0][inside].mean(), rel=1e-5)
        assert zone.exceed_20_low < zone.exceed_20 < zone.exceed_20_high

    tiled = krigeflow(*arguments, out="tiled", settings=settings | {"map.tile": 32})
    with (
        rasterio.open(done.folder / "realisations.tif") as first,
        rasterio.open(tiled.folder / "realisations.tif") as second,
    ):
        assert first.count == 3
        np.testing.assert_allclose(first.read(), second.read(), rtol=1e-6)
    np.testing.assert_allclose(pd.read_csv(tiled.folder / "zones.csv")["std"], table["std"], rtol=1e-5)


def test_zones_keep_columns_that_a_geopackage_would_refuse(krigeflow, save):
    own = {"name": "a", "NAME": "b", "Mean": 1, "mean_input": 2, "code": 2**64 - 1, "big": 10**30, "tags": ["x"]}
    shape = shapely.geometry.mapping(shapely.box(*(ORIGIN + 20), *(ORIGIN + 60)))
    crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
    features = [{"type": "Feature", "properties": own, "geometry": shape}]
    Path("zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    survey = save((coords := scattered(30)) + ORIGIN, coords[:, 0])
    done = krigeflow("map", survey, "--crs", 32631, "--cell", 5, "--zones", "zones.geojson", settings=QUICK)
    assert done.status == 0, done.err
    (zone,) = geopandas.read_file(done.folder / "zones.gpkg").to_dict("records")
    assert (zone["name"], zone["NAME_input"], zone["Mean_input"]) == ("a", "b", 1)
    assert zone["mean"] == pytest.approx(40, abs=2) and float(zone["code"]) == pytest.approx(2**64)
