"""Degrees are never metres, and positions that make no sense are pointed out."""

import numpy as np
import pytest
from pyproj import Geod

from krigeflow.errors import InputError
from krigeflow.survey.positions.crs import reproject

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

FIELD = [(500_000 + 37 * n, 5_700_000 + 91 * (n % 5)) for n in range(12)]


def table(points, header="x,y,v"):
    return header + "\n" + "".join(f"{x},{y},{n}\n" for n, (x, y) in enumerate(points))


@pytest.mark.parametrize(
    ("points", "projection"),
    [
        ([(5.1, 52.0), (5.3, 52.2)], "UTM zone 31N"),
        ([(179.8, -17.0), (-179.9, -17.2)], "UTM zone 60S"),
        ([(359.5, 10.0), (358.0, 11.0)], "UTM zone 30N"),
        ([(0.0, 89.0), (170.0, 88.5)], "azimuthal"),
        ([(170.0, 50.0), (-170.0, 55.0)], "azimuthal"),
    ],
)
def test_the_local_projection_keeps_distances(read, points, projection):
    survey = read(table(points, "Longitude,Latitude,v"))
    true = Geod(ellps="WGS84").inv(*points[0], *points[1])[2]
    assert np.hypot(*np.ptp(survey.coords, axis=0)) == pytest.approx(true, rel=0.003)
    summary = survey.summary()
    assert projection in summary["projection"]
    assert (summary["crs"], summary["bounds"]) == ("EPSG:4326", [*np.min(points, axis=0), *np.max(points, axis=0)])


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,v\n33°30'36\"S,70°15'W,1\n",
        "lat;lon;v\nS 33° 30,6';W 70° 15';1\n",
        "lat,lon,v\n33.51 S,70.25 W,1\n",
        "lat,lon,v\n-33:30:36,-70:15:00,1\n",
        "lat,NS,lon,EW,v\n33.51,S,70.25,W,1\n",
        "Lat (°S),Lon (°W),v\n33.51,70.25,1\n",
        "Latitud Sur,Longitud Oeste,v\n33.51,70.25,1\n",
        "lat,lon,v,a,b\n33.51,70.25,1,Sur,Oeste\n",
        "TargetLatitude,TargetLongitude,v\n-33.51,-70.25,1\n",
    ],
)
def test_angles(read, text):
    assert read(text).bounds[:2] == pytest.approx((-70.25, -33.51))


@pytest.mark.parametrize(
    ("text", "longitude", "guess"),
    [
        ("lat,lon,E/O,v\n45,3,O,1\n", -3, None),
        ("lat,lon,O/W,v\n45,3,O,1\n", 3, None),
        ("lat,lon,v\n45 N,3 O,1\n45 N,1 E,2\n", -3, None),
        ("lat,lon,h,v\n45,3,O,1\n45,1,W,2\n", 3, None),
        ("Latitud,Longitud,h,Valor\n45,3,O,1\n", -3, "west"),
        ("Latitude,Longitude (O),Valeur\n45,3,1\n", -3, "west"),
        ("lat,lon,Messwert\n45°N,3°O,1\n", 3, "east"),
    ],
)
def test_o_is_west_or_east_and_a_guess_is_never_silent(read, text, longitude, guess):
    survey = read(text)
    assert longitude in survey.bounds[::2]
    assert [each.split("was read as ")[1][:4] for each in survey.warnings if "O in" in each] == [guess] * bool(guess)


def test_bearings_count_under_any_heading_of_the_degrees(read):
    survey = read("szer,a,dlug,b,v\n33.51,S,70.25,W,1\n", x="dlug", y="szer", crs=4326)
    assert survey.bounds[:2] == pytest.approx((-70.25, -33.51))


def test_plain_coordinates_outrank_those_of_something_else(read):
    assert read("x,y,plant latitude,plant longitude,v\n500,700,45,3,1\n").coords.tolist() == [[500, 700]]


@pytest.mark.parametrize(
    ("text", "crs", "remedy"),
    [
        (table([(35.1, 139.2), (35.2, 139.4)]), 4326, "swapped; give --x 2 --y 1"),
        (table([(35.1, 139.2), (35.2, 139.4)], "lon,lat,v"), None, "swapped"),
        (table([point[::-1] for point in FIELD]), 32631, "swapped"),
        (table(FIELD), 4326, "outside the area"),
        (table([(5.1, 52.2), (5.2, 52.3)]), 32631, "look like degrees"),
        (table([(5.1, 52.2), (5.2, 52.3)]), 3857, "look like degrees"),
        (table(FIELD), 28992, "outside the area"),
        (table([(x / 1000, y / 1000) for x, y in FIELD]), 32631, "look like km"),
        (table([(451.2, 331.7), (460.9, 345.1)]), 27700, "look like km"),
    ],
)
def test_positions_that_cannot_be_in_their_crs_are_refused(read, text, crs, remedy):
    with pytest.raises(InputError, match=remedy):
        read(text, crs=crs)


@pytest.mark.parametrize(
    ("text", "crs", "warning"),
    [
        (table([(5.1, 52.2), (5.2, 52.3)]), None, "--crs EPSG:4326"),
        (table([(372.1, 658.9), (303.5, 665.9)], "lon,lat,v"), None, "do not fit degrees"),
        (table([*FIELD, (50_000, 5_700_000)]), 32631, "left out line 14 (a position far from all others)"),
        (table([(-100, 20), (10, 50), (100, 30)], "lon,lat,v"), None, "so wide"),
    ],
)
def test_doubtful_positions_are_pointed_out(read, text, crs, warning):
    assert any(warning in each for each in read(text, crs=crs).warnings)


def test_a_far_off_origin_is_no_position_but_a_near_one_is(read):
    assert list(read(table([*FIELD, (0, 0), (-999, -999)])).summary()["dropped"].values()) == [1, 1]
    assert len(read(table([(x, y) for x in range(4) for y in range(4)])).values) == 16


def test_local_overrules_the_names(read):
    survey = read(table([(1.5, 2), (3, 4)], "lon,lat,v"), crs="local")
    assert (survey.crs, survey.warnings, survey.coords[0, 0]) == (None, (), 1.5)


def test_kilometres_are_read_with_the_crs_that_the_refusal_gives(read):
    text = table([(x / 1000, y / 1000) for x, y in FIELD])
    with pytest.raises(InputError) as refusal:
        read(text, crs=32631)
    survey = read(text, crs=str(refusal.value).split("'")[1])
    assert reproject(survey.coords, survey.crs, "EPSG:32631") == pytest.approx(np.array(FIELD), abs=0.01)


@pytest.mark.parametrize(
    ("others", "lost"),
    [
        ([(500_100, 570_090)], 1),  # a digit is missing
        ([(5_700_090, 500_100)], 1),
        ([(500_100, 5_710_090)], 1),
        ([(506_000, 5_707_000)], 0),  # a background well
        ([(500_000 + 50 * n, 5_800_000) for n in range(5)], 0),  # a second field
    ],
)
def test_a_mistyped_position_is_lost_and_a_remote_site_is_not(read, others, lost):
    field = [(500_000 + 37 * (n % 10), 5_700_000 + 41 * (n // 10)) for n in range(80)]
    survey = read(table(field + others), crs=32631)
    assert len(survey.values) == 80 + len(others) - lost
    assert [each.values.tolist() for each in survey.lost] == [[80]] * lost


def test_an_axis_may_have_any_prefix(read):
    assert read("ID,PLOT_LAT,PLOT_LNG,v\n7,48.5,14.25,3\n").bounds[:2] == (14.25, 48.5)
