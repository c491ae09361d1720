import numpy as np
import pandas as pd
import pytest
from survey.tables import LEAD, SITES, first_cells, said, text

from krigeflow.errors import InputError
from krigeflow.survey.values.units import Unit

NOISE = np.random.default_rng(1).normal(0, 3, 30).round(1)


def two(column, names, factor=10, **more):
    return text(
        LEAD.assign(**{column: names[0]}, **more),
        SITES.assign(result=LEAD.result * factor + NOISE, **{column: names[1]}, **more),
    )


@pytest.mark.parametrize(
    ("column", "names", "factor"),
    [
        ("Analyte", ["A", "B"], 1),
        ("determinand.label", ["A", "B"], 1),
        ("Paramètre", ["Plomb", "Zinc"], 1),
        ("species", ["cod", "hake"], 1),
        ("aine", ["lyijy", "sinkki"], 10),  # by the data alone
        ("what", ["Cu", "Ni"], 1),  # by the cells alone
        ("Einheit", ["mg/l", "NTU"], 1),
        ("mittayksikkö", ["mg/l", "mg/kg"], 1),
    ],
)
def test_different_quantities_are_never_pooled(read, column, names, factor):
    with pytest.raises(InputError, match=f"{column} has {names[0]} \\(30\\), {names[1]} \\(30\\).*--where.*--by"):
        read(two(column, names, factor))
    assert read(two(column, names, factor), where={column: names[0].upper()}).values.tolist() == LEAD.result.tolist()


def test_analytes_in_separate_files_are_not_pooled_either(read, tmp_path):
    for name in ("Lead", "Zinc"):
        (tmp_path / f"{name}.csv").write_text(text(LEAD.assign(analyte=name)))
    with pytest.raises(InputError, match=r"holds Lead but .* holds Zinc"):
        read(tmp_path)
    assert read(tmp_path, where={"analyte": "zinc"}).name == "Zinc"


@pytest.mark.parametrize(
    ("column", "names"), [("Aquifer", ["upper", "lower"]), ("syvyys", ["0-10", "10-30"]), ("batch", ["a", "b"])]
)
def test_a_column_that_explains_a_sites_differences_is_refused_unless_it_is_pooled(read, column, names):
    with pytest.raises(InputError, match=f"{column} has {names[0]}.*--where.*--by.*--pool '{column}'"):
        read(two(column, names))
    assert len((survey := read(two(column, names), pool=column)).values) == 60 and not said(survey)


def test_two_species_that_are_mostly_absent_are_refused(read):
    rng = np.random.default_rng(2)
    plots = pd.DataFrame(rng.uniform(0, 5000, (200, 2)).round(), columns=["x", "y"])
    counts = [
        plots.assign(laji=name, n=rng.poisson(9, 200) * (rng.random(200) < p)) for name, p in [("a", 0.1), ("b", 0.45)]
    ]
    with pytest.raises(InputError, match="laji has a"):
        read(text(*counts))


def test_two_bases_in_separate_files_are_not_pooled(read, tmp_path):
    for name in ("N", "NO3"):
        (tmp_path / f"{name}.csv").write_text(text(LEAD.assign(muoto=f"as {name}")))
    with pytest.raises(InputError, match=r"holds as N but .* holds as NO3"):
        read(tmp_path)
    assert len(read(tmp_path, pool="muoto").values) == 60


def test_symbols_that_differ_in_case_are_never_averaged_without_a_word(read):
    with pytest.raises(InputError, match="both Pb and PB at the same visits"):
        read(two("analyte", ["Pb", "PB"]), where={"analyte": "Pb"})
    assert "both Pb and PB" in said(read(text(LEAD.assign(analyte=["Pb", "PB"] * 15))))
    assert len(read(two("analyte", ["Pb", "PB"]), pool="analyte").values) == 60


@pytest.mark.parametrize("column", ["soil type", "Bodenart", "parent material", "land use"])
def test_a_class_of_the_ground_that_explains_the_values_stays_one_map(read, column):
    table = LEAD.assign(result=LEAD.result * np.tile([1, 5], 15), **{column: ["alpha", "omega"] * 15})
    assert len((survey := read(text(table))).values) == 30 and not said(survey)


@pytest.mark.parametrize(("stated", "factor"), [({"unit": "ug/l"}, 1000), ({"unit": "mm"}, 10), ({}, 1000)])
def test_a_file_with_no_unit_is_refused_if_its_level_is_far_off(read, tmp_path, stated, factor):
    (tmp_path / "a.csv").write_text(text(LEAD[:20].assign(**stated)))
    (late := tmp_path / "b.csv").write_text(text(LEAD[20:]))
    assert len(read(tmp_path).values) == 30
    late.write_text(text(LEAD[20:].assign(result=LEAD.result / factor)))
    with pytest.raises(InputError, match=r"b\.csv has readings of result that state no unit"):
        read(tmp_path)
    if stated:
        assert read(tmp_path, unit="mg/l" if factor == 1000 else "cm").values == pytest.approx(LEAD.result)


@pytest.mark.parametrize(
    ("above", "heading", "more"),
    [
        ("", "rain (0.1 mm)", {}),
        ("", "rain [tenths of mm]", {}),
        ("# RH = Etmaalsom van de neerslag (in 0.1 mm)\n", "RH", {}),
        ("", "DATA_VALUE", {"ELEMENT": "PRCP", "Q_FLAG": ""}),
    ],
)
def test_tenths_become_whole_units(read, above, heading, more):
    survey = read(above + text(SITES.assign(**{heading: (10 * LEAD.result).round().astype(int)}, **more)))
    assert (survey.unit, survey.values.tolist()) == ("mm", LEAD.result.tolist())


@pytest.mark.parametrize("column", ["crew", "batch", "joukkue", "depth"])
def test_a_column_that_explains_nothing_is_no_matter(read, column):
    assert not said(read(two(column, ["north", "south"], factor=1.01)))


def test_classes_of_sites_and_rounds_are_no_quantities(read):
    assert not said(read(text(LEAD.assign(maalaji=np.where(LEAD.result > 70, "clay", "sand"), species=[*"ab"] * 15))))
    rounds = [LEAD.assign(result=LEAD.result * 4**n, kierros=f"r{n}", date=f"2025-0{n + 1}-01") for n in range(3)]
    assert not said(read(text(*rounds)))


DAYS = pd.date_range("2024-12-30", periods=30)
DATED = LEAD.assign(depth=np.arange(30) / 2, date=DAYS.strftime("%d.%m.%Y 10:00"), lab=[*"AB", ""] * 10)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"depth": "1..2"}, [2, 3, 4]),
        ({"depth": "..0.5"}, [0, 1]),
        ({"depth": 2}, [4]),
        ({"date": "2024-12-31..2025-01-01"}, [1, 2]),
        ({"date": "2024"}, [0, 1]),
        ({"date": "2025-01-28.."}, [29]),
        ({"site": ["mw-3", " MW-5"]}, [3, 5]),
        (["lab=a", "lab=b", "depth=..2"], [0, 1, 3, 4]),
        ({"lab": "", "depth": "..2"}, [2]),
    ],
)
def test_where_selects_by_value_or_range(read, where, rows):
    survey = read(text(DATED), value="result", where=where)
    assert survey.values.tolist() == LEAD.result[rows].tolist() and survey.rows_read == len(rows)


def test_a_value_that_matches_nothing_gets_the_nearest(read):
    table = two("analyte", ["Toluene", "Xylenes, total"])
    with pytest.raises(InputError, match="nearest values for --where are Toluene"):
        read(table, where={"analyte": "Tolulene"})
    assert "Xylenes, total" in said(read(table, where={"analyte": ["Toluene", "xylenes"]}))


def test_units_are_converted_to_the_commonest(read):
    table = first_cells(LEAD.assign(unit="mg/l"), result=[700, "<40000", 50], unit=["µg/L", "ug l-1", "MG/L", ""])
    survey = read(text(table))
    assert (survey.unit, survey.values[:3].tolist(), survey.limits[1]) == ("mg/l", [0.7, 20, 50], 40)
    assert sum(count for reason, count in survey.counts("changed").items() if "converted" in reason) == 3
    assert survey.counts("dropped") == {"no unit, where the other rows have several": 1}


def test_a_limit_has_its_own_unit_and_other_columns_units_are_not_the_values(read):
    table = LEAD.assign(unit="mg/l", depth=2.5, depth_unit=["m", "ft"] * 15, **{"Geologic unit": [*"AB"] * 15})
    table = first_cells(table, result=["ND"], unit=[""], detection_limit=[4000], detection_limit_unit=["ug/l"])
    assert read(text(table)).values.tolist() == [2, *LEAD.result[1:]]


@pytest.mark.parametrize(
    ("one", "other", "factor"),
    [
        ("micrograms per liter", "mg/L", 1e-3),
        ("ppb", "mg/kg", 1e-3),
        ("ug/g", "ppm", 1),
        ("mS/m", "µS/cm", 10),
        ("umhos/cm", "uS/cm", 1),
        ("mg/m³", "ug/m3", 1000),
        ("g/m3", "mg/l", 1),
        ("mm", "metres", 1e-3),
        ("mg/l as N", "ug/L N", 1000),
        ("deg C", "°C", 1),
        ("mg(Pb)/L", "µg(Pb)/L", 1000),
        ("mg N/l", "ug/l as N", 1000),
        ("mg(N)/L", "mg(NO3)/L", None),
        ("mg/l as N", "mg/l as NO3", None),
        ("mmol/l", "mg/l", None),
        ("ft", "m", None),
        ("ML", "kL", 1000),
        ("Mg", "kg", 1000),
        ("ML/L", "ml/l", 1),
        ("ug/Nm3", "ug/m3", None),
        ("mg/l", "mg/kg", None),
    ],
)
def test_which_units_convert(one, other, factor):
    one, other = Unit.of(one), Unit.of(other)
    assert (one.factor_to(other) if one.kind == other.kind else None) == pytest.approx(factor)
