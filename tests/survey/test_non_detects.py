import numpy as np
import pytest
from survey.tables import LEAD, SITES, first_cells, said, text

from krigeflow import read_survey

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
    assert "negative_is_limit" in said(read(table)) and read(table).values[0] == -40
    assert read(table, negative_is_limit=True).values[:4].tolist() == [20, 20, 10, 10]
    assert not said(read(text(first_cells(result=[-2, -2, -3, -3, 0, 1]))))  # as temperatures are


@pytest.mark.filterwarnings("ignore:.*no known CRS")
def test_a_diluted_non_detect_is_left_out_and_listed(tmp_path):
    (tmp_path / "a.csv").write_text(text(first_cells(result=["<1000", "<1000", "<50", "<150"])))
    with pytest.warns(UserWarning, match="MW-0, MW-1. have a limit far above"):
        survey = read_survey(tmp_path / "a.csv")
    assert survey.values[:2].tolist() == [25, 75] and survey.notes[-1].lines.tolist() == [2, 3]

    # The laboratory's ordinary limit stays, although a few estimates lie far below it.
    (tmp_path / "a.csv").write_text(text(first_cells(result=["<1"] * 25 + ["0.1 J"] * 5)))
    assert len(read_survey(tmp_path / "a.csv").values) == 30
