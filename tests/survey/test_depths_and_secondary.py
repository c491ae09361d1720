import numpy as np
import pytest
from regions import Operated
from survey.tables import LEAD, SITES, first_cells, said, text

from krigeflow import read_survey
from krigeflow.analysis.compliance.limits import newest_readings
from krigeflow.errors import InputError
from krigeflow.store.codec import flatten, from_bytes, to_bytes
from krigeflow.survey.api import ingest
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.settings import ReadingSettings


def profiles(**columns):
    """Two layers at each site, the lower with a tenth of the lead."""
    layers = [LEAD.assign(result=LEAD.result / 10**n, **{k: v[n] for k, v in columns.items()}) for n in range(2)]
    return text(*layers)


@pytest.mark.parametrize(
    ("depth", "columns", "metres"),
    [
        ("depth", {"depth": [0.5, 2]}, [0.5, 2]),
        ("z", {"z": [0, -2]}, [0, 2]),
        ("Tiefe", {"Tiefe [cm]": [5, 45]}, [0.05, 0.45]),
        ("Depth (ft bgs)", {"Depth (ft bgs)": [10, 100]}, [3.048, 30.48]),
        ("depth in mm", {"depth in mm": [50, 450]}, [0.05, 0.45]),
        ("depth in well", {"depth in well": [5, 45]}, [5, 45]),
        ("depth_in", {"depth_in": [10, 100]}, [0.254, 2.54]),
        ("Depth (in bgs)", {"Depth (in bgs)": [10, 100]}, [0.254, 2.54]),
        ("DEPTHFT", {"DEPTHFT": [10, 100]}, [3.048, 30.48]),
        ("ft_bgs", {"ft_bgs": [10, 100]}, [3.048, 30.48]),
        ("fbgs", {"fbgs": [10, 100]}, [3.048, 30.48]),
        ("Depth (')", {"Depth (')": [10, 100]}, [3.048, 30.48]),
        ("Depth (cmbs)", {"Depth (cmbs)": [5, 45]}, [0.05, 0.45]),
        ("from_cm..to_cm", {"from_cm": [0, 10], "to_cm": [10, 40]}, [0.05, 0.25]),
        ("top..bottom (cm)", {"top": [0, -10], "bottom (cm)": [-10, -40]}, [0.05, 0.25]),
        ("layer", {"layer": ["0-10 cm", "0,5 – 1 m"]}, [0.05, 0.75]),
        ("depth_cm", {"depth_cm": ["0-10", "10 to 40"]}, [0.05, 0.25]),
        ("d", {"d": ["30cm", "2 ft"]}, [0.3, 0.6096]),
        ("start_depth", {"start_depth": [1, 10], "depth_unit": ["m", "ft"]}, [1, 3.048]),
    ],
)
def test_depths_are_metres_down(read, depth, columns, metres):
    survey = read(profiles(**columns), depth=depth)
    assert survey.depths.tolist() == np.repeat(metres, 30).tolist() and not said(survey)


def test_without_the_flag_a_depth_that_matters_is_refused(read):
    table = profiles(depth=[0.5, 2], horizon=["A", "B"])
    with pytest.raises(InputError, match=r"--depth 'depth'.*--pool 'depth' --pool 'horizon'"):
        read(table)
    assert not said(read(table, depth="depth")) and not said(read(table, pool=["depth", "horizon"]))
    with pytest.raises(InputError, match=r"--depth 'from_cm\.\.to_cm'"):
        read(profiles(from_cm=[0, 10], to_cm=[10, 40]))


def test_layers_are_known_under_any_heading_by_starting_where_the_last_one_ends(read):
    edges = np.column_stack([np.zeros(30), np.random.default_rng(0).integers(5, 40, (30, 3)).cumsum(axis=1)])
    layers = [LEAD.assign(yla=edges[:, n], ala=edges[:, n + 1], result=LEAD.result / 2**n) for n in range(3)]
    with pytest.raises(InputError, match=r"--depth 'yla\.\.ala'"):
        read(text(*layers))
    assert read(text(*layers), depth="yla..ala", depth_unit="cm").depths[:30] == pytest.approx(edges[:, 1] / 200)


def test_rows_without_a_depth_are_named_and_a_column_without_any_is_refused(read):
    survey = read(text(first_cells(LEAD.assign(depth=2), depth=["", -9999, "deep", -1])), depth="depth")
    assert survey.depths.tolist() == [2] * 26 and "lines 2, 3, 4" in said(survey) and "line 5" in said(survey)
    with pytest.raises(InputError, match="no depth in site"):
        read(text(LEAD), depth="site")
    with pytest.raises(InputError, match="no depth for any of these readings"):
        read(profiles(depth=[1, ""], analyte=["Lead", "Level"]), depth="depth", value="Level")


def test_a_wells_depth_may_come_from_the_table_of_sites(read, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(text(SITES.assign(screen_ft=10)))
    assert read(text(LEAD[["site", "result"]]), sites=str(sites), depth="screen_ft").depths.tolist() == [3.048] * 30


def test_a_region_keeps_depths_apart(tmp_path):
    region = Operated(tmp_path, {"reading": {"depth": "depth", "crs": "local"}}, combine="latest")
    region.readings(a=profiles(depth=[1, 2], date=["2025-01-01"] * 2))
    region.readings(b=text(LEAD.assign(depth=1, date="2025-01-01", result=5)))
    (shown,) = region.readings(c=text(LEAD.assign(depth=3, date="2025-02-01"))).shown.values()
    assert shown.depths.tolist() == [2] * 30 + [1] * 30 + [3] * 30 and (shown.values[30:60] == 5).all()
    assert "differing readings" not in said(shown)


@pytest.mark.parametrize(
    ("visits", "newest"),
    [
        ([[5], [30]], [0, 1]),  # two screens, read on two days
        ([[5, 15, 30], [5, 15, 30], [5, 30]], [4, 6, 7]),  # the middle one was missed
        ([[2, 17, 31], [2.1, 14, 30]], [3, 4, 5]),  # casts
    ],
)
def test_a_later_reading_answers_only_for_its_own_depths(read, visits, newest):
    rows = [LEAD.assign(depth=depth, date=f"2025-01-1{day}") for day, depths in enumerate(visits) for depth in depths]
    assert (np.flatnonzero(newest_readings(read(text(*rows), depth="depth")))[::30] // 30).tolist() == newest


def test_a_secondary_column_has_its_own_rows_unit_and_limits_and_is_stored(tmp_path):
    table = first_cells(LEAD.assign(**{"Zn (ppm)": 7}), result=["", ""], **{"Zn (ppm)": [3, "<2", ""]})
    (path := tmp_path / "a.csv").write_text(text(table))
    survey = read_survey(path, value="result", secondary="Zn", crs="local")
    survey = from_bytes(to_bytes(flatten(survey, arrays := [], lambda _: None), arrays), None)
    zinc = survey.secondary["Zn"]
    assert (len(survey.values), len(zinc.values), zinc.unit, zinc.limits[1]) == (28, 29, "ppm", 2)
    assert zinc.coords[:2].tolist() == SITES[["x", "y"]][:2].to_numpy().tolist()


LONG = text(
    LEAD[:20].assign(analyte="Lead", unit="mg/l", ph=7.5),
    LEAD[10:].assign(analyte="Zinc", result=3, unit="NTU", ph=7.5),
)


@pytest.mark.parametrize("given", [{"where": {"analyte": "lead"}}, {"value": "Lead"}])
def test_a_secondary_may_be_another_analyte_or_a_column_beside_them(read, given):
    survey = read(LONG, secondary=["zinc", "ph"], **given)
    zinc, ph = survey.secondary.values()
    assert (len(survey.values), survey.unit, zinc.unit, zinc.sites[-1], ph.unit) == (20, "mg/l", "NTU", "MW-29", None)
    assert len(ph.values) == len(set(ph.sites)) and not said(survey)


def test_two_spellings_of_a_secondary_are_one(read):
    survey = read(LONG, value="Lead", secondary=["zinc", "ZINC"])
    assert len(survey.secondary) == 1 and not said(survey)
    both = read(text(LEAD.assign(Co=1, CO=2)), value="result", secondary=["Co", "CO"]).secondary
    assert (both["Co"].values.tolist(), both["CO"].values.tolist()) == ([1] * 30, [2] * 30)


def test_with_by_no_variable_is_its_own_secondary(tmp_path):
    (path := tmp_path / "a.csv").write_text(LONG)
    settings = ReadingSettings.parse({"by": "analyte", "secondary": "Zinc"})
    surveys = ingest(find_sources(path, settings), settings)
    assert {name: list(each.secondary) for name, each in surveys.of.items()} == {"Lead": ["Zinc"], "Zinc": []}


def test_a_secondary_may_have_a_file_of_its_own(read, tmp_path):
    (tmp_path / "a.csv").write_text(text(LEAD.rename(columns={"result": "lead"})))
    (tmp_path / "b.csv").write_text(text(SITES[["x", "y"]].add(50).assign(zinc=4)))
    survey = read(tmp_path, value="lead", secondary="zinc")
    assert (survey.secondary["zinc"].coords - survey.coords == 50).all() and not said(survey)


def test_a_wrong_name_and_too_many_are_refused(read):
    with pytest.raises(InputError, match=r"'gold'.*--secondary"):
        read(text(LEAD), secondary="gold")
    with pytest.raises(InputError, match="at most 8"):
        read(text(LEAD), secondary=list("abcdefghi"))


def test_a_region_corrects_and_combines_its_secondary_variables(tmp_path):
    table, region = LEAD.rename(columns={"result": "lead"}), Operated(tmp_path, {"reading": {"secondary": "zinc"}})
    for name, date, zinc in (("a", "2025-01-01", 1), ("b", "2025-02-01", 2), ("c", "2025-02-01", 3)):
        region.readings(**{name: text(table.assign(date=date, zinc=zinc))})
    for rule, expected in (("history", [1, 3]), ("latest", [3])):
        region.edit(combine=rule)
        (shown,) = region.readings().shown.values()
        assert shown.secondary["zinc"].values.tolist() == np.repeat(expected, 30).tolist()
