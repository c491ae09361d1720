import geopandas
import numpy as np
import pytest
import shapely

from krigeflow.errors import InputError
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.side_inputs.polygons import read_polygons
from krigeflow.survey.side_inputs.targets import read_targets, write_predictions

METRES = "x,y,v\n500000,0,1\n500100,100,2\n"


def targets_in(tmp_path, text, survey, **given):
    (tmp_path / "targets.csv").write_text(text)
    return read_targets(tmp_path / "targets.csv", survey, ReadingSettings.parse(given))


@pytest.mark.parametrize("given", [{}, {"x": 2, "y": 3, "separator": ";"}, {"x": "e", "y": "n"}])
@pytest.mark.parametrize("text", ["lat,lon\n0,3\n", "y,x\n0,500000\n", "500000 0\n"])
def test_targets_arrive_in_the_working_crs(read, tmp_path, text, given):
    targets = targets_in(tmp_path, text, read(METRES, crs=32631), **given)
    assert targets.coords == pytest.approx(np.array([[500_000, 0]]), abs=1e-6)


def test_targets_share_the_degrees_of_the_survey(read, tmp_path):
    survey = read("lon,lat,v\n5.1,52,1\n5.2,52.1,2\n")
    assert targets_in(tmp_path, "x,y\n5.2,52.1\n", survey).coords[0] == pytest.approx(survey.coords[1])


def test_predictions_keep_the_rows_and_defuse_formulas(read, tmp_path):
    targets = targets_in(tmp_path, 'id,x,y,std\n007,-5,1.50,=1+1\n"a,b",,,@x\n-1+2,3,4,-7\n', read(METRES))
    assert np.isnan(targets.coords[1]).all()
    write_predictions(targets, {"std": np.array([0.5, np.nan, -2.5])}, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "id,x,y,std_input,std",
        "007,-5,1.50,'=1+1,0.5",
        '"a,b",,,\'@x,',
        "'-1+2,3,4,-7,-2.5",
    ]


@pytest.mark.parametrize("name", ["mask.gpkg", "mask.geojson"])
def test_polygons_are_mended_and_reprojected(tmp_path, name):
    bow_tie = shapely.Polygon([(3, 0), (3.01, 0.01), (3.01, 0), (3, 0.01)])
    geopandas.GeoSeries([bow_tie, shapely.Point(3, 0), None], crs=4326).to_file(tmp_path / name)
    mask = read_polygons(tmp_path / name, "EPSG:32631", None)
    assert (len(mask), mask.is_valid.all(), mask.crs) == (1, True, "EPSG:32631")
    assert mask.area.sum() == pytest.approx(1113 * 1105 / 2, rel=0.01)


def test_geojson_polygons_in_metres_take_the_assumed_crs(tmp_path):
    (tmp_path / "mask.json").write_text(shapely.to_geojson(shapely.box(500_000, 0, 500_100, 100)))
    assert read_polygons(tmp_path / "mask.json", "EPSG:32631", "EPSG:32631").area.sum() == 10_000


@pytest.mark.parametrize(
    "text", ['{"type": "Point", "coordinates": [1, 2]}', '{"type": "FeatureCollection", "features": []}']
)
def test_a_mask_needs_polygons(tmp_path, text):
    (tmp_path / "mask.json").write_text(text)
    with pytest.raises(InputError, match="holds no polygons"):
        read_polygons(tmp_path / "mask.json", None, None)
