import numpy as np
import pandas as pd
import pytest
from survey.tables import LEAD, SITES, first_cells, said, text

from krigeflow import read_survey
from krigeflow.errors import InputError
from krigeflow.planning.plan import plan_map
from krigeflow.settings.run import resolve

FORTY = [40, 40, 70]
TWO_OF_THREE = {
    "signs with a >": {"result": FORTY, "remark_cd": ["<", "<", "", ">"]},
    "signs under any heading, far from the value": {"result": FORTY, "unit": ["mg/l"] * 30, "k": ["<", " <= ", "E"]},
    "letters": {"result": FORTY, "lab_qualifiers": ["U", "UJ", "J", "E"]},
    "several codes": {"result": FORTY, "Flags": ["H, U", "nd", "B J"]},
    "a detect flag": {"result": FORTY, "detect_flag": ["N", "n", *"Y" * 28]},
    "a censored flag": {"result": FORTY, "Censored": [True, True, *[False] * 28]},
    "a blank result": {
        "result": ["", "", 70],
        "ResultDetectionConditionText": ["Not Detected", "Present Below Quantification Limit"],
        "DetectionQuantitationLimitMeasure/MeasureValue": [40, 40, 40],
    },
    "a word, and a limit elsewhere": {"result": ["ND", "<LOD", 70], "MDL": [9, 9, 9], "Reporting limit": [40, 40, 40]},
    "a zero": {"result": [0, 0, 70], "qualifier": ["U", "U"], "RL": [40, 40, 40]},
    "in the cell, before": {"result": ["ND<40", "ND (40)", "E70"]},
    "in the cell, after": {"result": ["40 U", "40UJ", "70 J"]},
}


@pytest.mark.parametrize("notation", TWO_OF_THREE)
def test_each_notation_gives_half_the_limit(read, notation):
    survey = read(text(first_cells(**TWO_OF_THREE[notation])), value="result")
    assert survey.values.tolist() == [20, 20, 70, *LEAD.result[3:]] and not said(survey)
    assert np.flatnonzero(survey.censored & ~survey.above).tolist() == [0, 1]
    assert survey.above.sum() == (notation == "signs with a >")


@pytest.mark.parametrize("heading", ["crew", "soil", "coord_acy_cd", "depth_flag"])
def test_letters_count_only_under_a_heading_of_qualifiers(read, heading):
    survey = read(text(first_cells(**{heading: ["U", "R", "ND"]})))
    assert survey.values.tolist() == LEAD.result.tolist()


@pytest.mark.parametrize("columns", [{"qualifier": ["R"]}, {"result": ["900 R"]}])
def test_a_rejected_result_is_left_out(read, columns):
    survey = read(text(first_cells(**columns)))
    assert survey.counts("dropped") == {"rejected by the laboratory": 1} and "rejected" in said(survey)


@pytest.mark.parametrize(
    "header", ["As,As_q,Pb,Pb_q", "As,flag,Pb,flag", "flag,As,flag,Pb", "As,Pb,Pb flag,As flag", ",As,,Pb"]
)
def test_in_a_wide_table_each_value_has_its_own_flags(read, header):
    cells = {"As,Pb,Pb flag,As flag": ["2,4,,<", "6,8,<,"]}.get(header)
    cells = cells or (["2,<,4,", "6,,8,<"] if header.startswith("As") else ["<,2,,4", ",6,<,8"])
    table = f"x,y,{header}\n1000,2000,{cells[0]}\n3000,4000,{cells[1]}\n"
    assert (read(table, value="As").values.tolist(), read(table, value="Pb").values.tolist()) == ([1, 6], [4, 4])


def test_a_flag_whose_owner_is_unclear_is_not_passed_over_in_silence(read):
    table = first_cells(SITES.assign(lead=LEAD.result, ph=7.1), qualifier=["<"])
    assert "lead_flag" in said(read(text(table), value="lead"))


def test_repeated_negatives_are_limits_only_when_asked(read):
    table = text(first_cells(result=[-40, -40, -20, -20]))
    with pytest.raises(InputError, match="negative_is_limit=true"):
        read(table)
    assert read(table, negative_is_limit=False).values[0] == -40
    assert read(table, negative_is_limit=True).values[:4].tolist() == [20, 20, 10, 10]
    assert not said(read(text(first_cells(result=[-2, -2, -3, -3, 0, 1]))))  # as temperatures are


def test_a_non_detect_with_no_limit_lies_under_the_lowest_detection(read):
    table = first_cells(LEAD.assign(unit="ug/l"), result=["ND", "n.d.", 0.012], unit=["ug/l", "ug/l", "mg/l"])
    assert [(survey := read(text(table))).spell(row) for row in range(3)] == ["<12", "<12", "12"]
    assert len(survey.values) == 30
    for heading in ("Temperatur", "level (m AOD)"):  # where ND means no data
        assert len(read(text(first_cells(result=["ND"]).rename(columns={"result": heading}))).values) == 29


def test_a_trace_may_be_padded(read):
    assert read("x, y, rain\n100, 200, 0.5\n300, 400, T\n").values.tolist() == [0.5, 0]


@pytest.mark.parametrize(("shown", "stored"), [('"<"0.0', 5), ("\\<\\ General", 5), ('0.0;"<"0.0', -5)])
def test_a_sign_may_be_in_the_format_of_a_cell(read, tmp_path, shown, stored):
    with pd.ExcelWriter(book := tmp_path / "a.xlsx") as writer:
        first_cells(result=[stored]).to_excel(writer, index=False)
        writer.book.active["D2"].number_format = shown
    assert (survey := read(book)).spell(0) == "<5" and survey.values[1:].tolist() == [*LEAD.result[1:]]


CENSORED = text(first_cells(result=["<1000", "<50", ">150"]))  # the first as from a diluted sample


@pytest.mark.parametrize(
    ("factor", "values", "notes"),
    [
        (None, [500, 25, 150], ["known only to lie under it", "known only to lie over it"]),
        (0.5, [500, 25, 150], ["taken as 0.5 of it", "taken as that limit"]),
        (0, [0, 0, 150], ["taken as 0 of it", "taken as that limit"]),
    ],
)
def test_the_notes_say_what_became_of_a_limit_and_none_is_too_high_to_keep(tmp_path, factor, values, notes):
    (tmp_path / "a.csv").write_text(CENSORED)
    survey = read_survey(tmp_path / "a.csv", crs="local", detection_limit_factor=factor)
    assert survey.values[:3].tolist() == values and survey.limits[:3].tolist() == [1000, 50, 150]
    assert [note.lines.tolist() for note in survey.notes] == [[2, 3], [4]]
    assert [note.reason.partition(", ")[2].removeprefix("so ") for note in survey.notes] == notes


def test_a_map_models_the_limits_unless_a_factor_replaces_them_and_then_it_warns(read):
    def planned(table, *layers):
        settings = resolve(*layers)
        survey = read(table, detection_limit_factor=settings.reading.detection_limit_factor)
        plan = plan_map(survey, survey, settings)
        is_warned = any("detection_limit_factor to null" in warning for warning in plan.warnings)
        low, high = plan.to_fit.observation.ends
        sides = np.isinf(high).astype(int) - np.isinf(low)
        return sides.tolist() if sides.any() else None, is_warned

    stored, remedy = ({"reading": {"detection_limit_factor": each}} for each in (0.5, None))
    assert planned(CENSORED) == planned(CENSORED, stored, remedy) == ([-1, -1, 1, *[0] * 27], False)
    assert planned(CENSORED, stored) == (None, True)
    assert planned(text(LEAD)) == planned(text(first_cells(result=[">150"])), stored) == (None, False)
