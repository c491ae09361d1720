import numpy as np
import pandas as pd
import pytest
from survey.tables import LEAD, SITES, first_cells, said, text

from krigeflow.errors import InputError
from krigeflow.survey.codes.books import exports

REST = LEAD.result[3:].tolist()


def coded(heading, cells, usual="", frame=LEAD):
    return frame.assign(**{heading: [*cells, *[usual] * (30 - len(cells))]})


@pytest.mark.parametrize(
    ("heading", "cells", "usual"),
    [
        ("Sample Type", ["FB", "MSD", "tb", "FD"], "N"),
        ("k3", ["EB", "MS", "TB", "FD"], "N"),  # by the cells alone
        ("Probenart", ["Feldblindprobe", "Blindwert", "aufgestockte Probe", "Doppelprobe"], "Probe"),
        ("nature", ["Blanc de terrain", "blanc", "Échantillon dopé", "doublon"], "échantillon"),
        ("clase", ["Blanco de campo", "Muestra fortificada", "Rechazado", "Duplicado"], "Muestra"),
        ("soort", ["veldblanco", "blanco", "afgekeurd", "duplo"], "monster"),
        ("esito", ["non valido", "scartato", "bianco di campo"], "valido"),
        ("comment", ["Trip Blank 2", "rejected: bottle broken", "Matrix spike", "analyte also found in blank"], ""),
        ("Qualität", ["schlecht", "ungültig", "Fehler"], "gut"),
        ("Stato", ["Invalidato", "annullato", "Non valido"], "Validato"),
        ("Art", ["Field Blk", "Trip Blk", "Matrix Spk"], "Sample"),
        ("Type", ["BLK", "SPK", "BLK"], "SMP"),
        ("valid", ["no", "N", "false"], "yes"),
        ("is_blank", [1, 1, 1], 0),
    ],
)
def test_blanks_spikes_and_rejected_results_are_left_out_and_duplicates_stay(read, heading, cells, usual):
    survey = read(text(coded(heading, cells, usual)))
    assert survey.values.tolist() == REST and "unknown" not in said(survey)
    assert sorted(line for note in survey.notes for line in note.lines) == [2, 3, 4]


def test_a_blank_that_has_no_site_is_not_asked_for_a_position(read, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(text(SITES))
    survey = read(text(first_cells(LEAD[["site", "result"]], site=["Trip blank"])), sites=str(sites))
    assert survey.counts("dropped") == {"a blank": 1} and not said(survey)


@pytest.mark.parametrize(
    ("heading", "cells", "usual"),
    [
        ("Befund", ["nicht nachweisbar", "kleiner BG", "< BG"], "nachgewiesen"),
        ("obs", ["non détecté", "No detectado", "niet aangetoond"], ""),
        ("kz", ["U", "UJ", "UD", "J"], ""),  # by the cells alone
        ("detect_flag", ["N", "<", "N", "TR"], "Y"),
        ("<LOQ", ["Y"] * 3, "N"),
        ("Quantifié", ["non"] * 3, "oui"),
        ("below_LOD", [1, 1, 1], 0),
    ],
)
def test_non_detects_in_other_words(read, heading, cells, usual):
    survey = read(text(coded(heading, cells, usual)))
    assert np.flatnonzero(survey.censored).tolist() == [0, 1, 2] and not said(survey)


FORMATS = {
    "EQuIS": ("sys_loc_code", "reportable_result", ["No"] * 3, "Yes"),
    "ESdat": ("LocCode", "Sample_Type", ["Trip_S", "Rinsate", "MS_D", "Field_D"], "Normal"),
    "NWIS": ("site_no", "dqi_cd", ["Q", "X", "Q", "R"], "S"),
    "GHCN-Daily": ("M_FLAG", "Q_FLAG", ["D", "I", "X"], ""),
    "Hub'Eau": ("libelle_parametre", "code_qualification", [2, 2, 2, 4], 1),
    "Aquo": ("LIMIETSYMBOOL", "KWALITEITSOORDEEL_CODE", [99, 70, 50, "03"], "00"),
    "the Water Quality Portal": (
        "CharacteristicName",
        "ActivityTypeCode",
        ["QC-Calibration Check"] * 3,
        "Sample-Other",
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_known_by_its_headings_and_an_unknown_code_is_refused(read, name):
    other, heading, cells, usual = FORMATS[name]
    table = LEAD.drop(columns="site").assign(**{other: ""}, ChemName="lead")
    table = text(coded(heading, [*cells, "ZQ9"], usual, table))
    with pytest.raises(InputError, match=rf"{heading} looks like.*ZQ9 \(1\)"):
        read(table)
    assert read(table, codes={heading: {"reading": "ZQ9"}}).values.tolist() == REST
    assert next(each for each in exports() if each.name == name).source


def test_the_eeas_negative_validities_are_rejected(read):
    table = coded("Validity", [-1, -99, -1, 2], 1, LEAD.rename(columns={"site": "Samplingpoint"}))
    assert read(text(table.assign(Verification=1))).values.tolist() == REST


def test_a_formats_letters_outrank_the_general_ones(read):
    table = first_cells(
        LEAD.assign(parm_cd="09511", rpt_lev_va=9), remark_cd=["R", "M"], val_qual_tx=["", "", "u", "r"]
    )
    survey = read(text(table))
    assert survey.limits[:2].tolist() == [9, 9] and survey.values[2:].tolist() == LEAD.result[2:].tolist()


def test_a_missing_number_above_a_limit_takes_it_from_its_column(read):
    table = first_cells(result=[""], flag=["above quantification limit"], quantitation_limit=[2400])
    assert (survey := read(text(table))).above[0] and survey.limits[0] == 2400


@pytest.mark.parametrize(
    ("heading", "cells", "usual"),
    [
        ("QC", [4, 4], 1),
        ("Result_Q", [4, 4], 1),
        ("Flag", ["K", "K"], ""),
        ("QC status", ["K", "K"], "passed"),
        ("qc_flag", [4, 4], 1),
    ],
)
def test_an_unknown_code_is_refused_and_a_config_settles_it(read, heading, cells, usual):
    table = text(coded(heading, cells, usual))
    with pytest.raises(InputError, match=f"reading.codes.{heading}.reading={cells[0]}"):
        read(table)
    survey = read(table, codes={heading: {"below": cells, "reading": usual}})
    assert np.flatnonzero(survey.censored).tolist() == [0, 1] and not said(survey)


def test_a_mark_under_any_heading_is_refused_only_if_its_rows_look_like_limits(read):
    marks = first_cells(merkki=["K"] * 6)
    assert len((survey := read(text(marks))).values) == 30 and "reading.codes.merkki" in said(survey)
    with pytest.raises(InputError, match="merkki looks like"):
        read(text(first_cells(marks, result=[60] * 6)))


def test_a_flag_on_most_rows_is_refused_too_and_a_status_in_words_is_not(read):
    table = text(first_cells(result=[60] * 20, flag=["K"] * 20))
    with pytest.raises(InputError, match=r"K \(20\)"):
        read(table)
    assert read(table, codes={"flag": {"below": "K"}}).censored.sum() == 20
    assert len(read(text(coded("status", ["dry in summer"] * 3, "active"))).values) == 30


def test_a_result_that_is_called_suspect_is_left_out_and_kept_for_the_limits(read):
    table = text(coded("Grade", ["Suspect"] * 3, "Good"))
    assert (survey := read(table)).values.tolist() == REST and survey.lost[0].values.tolist() == [*LEAD.result[:3]]
    assert len(read(table, codes={"Grade": {"reading": ["Suspect", "Good"]}}).values) == 30


def test_the_portals_estimates_keep_their_number_and_its_surrogates_are_no_readings(read):
    table = LEAD.assign(CharacteristicName="Lead", ActivityTypeCode="Sample-Routine", detection_limit=0.2)
    table = first_cells(
        table,
        result=[0.8, ""],
        ResultDetectionConditionText=["Between Inst Detect and Quant Limit"] * 2,
        ActivityTypeCode=["Sample-Routine"] * 2 + ["Quality Control Sample-Lab Surrogate Control Standard Duplicate"],
    )
    survey = read(text(table))
    assert [survey.spell(0), survey.spell(1)] == ["0.8", "<0.2"] and survey.values[2:].tolist() == REST


def test_the_eeas_parquet_keeps_its_dates(read, tmp_path):
    start = pd.date_range("2024-03-01", periods=30, freq="h")
    times = {"Start": start, "End": start + pd.Timedelta("1h"), "ResultTime": pd.Timestamp("2025-02-01")}
    table = LEAD.rename(columns={"site": "Samplingpoint", "result": "Value"})
    table.assign(**times, AggType="hour", Validity=1, Verification=1).to_parquet(tmp_path / "a.parquet")
    assert (read(tmp_path / "a.parquet").dates == start.to_numpy()).all()


def test_a_config_outranks_the_tables_and_a_wrong_one_is_not_passed_over(read):
    table = text(coded("qualifier", ["R"]))
    assert len(read(table, codes={"qualifier": {"reading": "R"}}).values) == 30
    assert "use 'qualifier'" in said(read(table, codes={"qualifer": {"reading": "R"}}))
    with pytest.raises(InputError, match="'rejected'"):
        read(table, codes={"qualifier": {"bad": "R"}})


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Probenehmer", ["MS", "FB", "Blank"]),
        ("näytteenottaja", ["MS", "FB", "UD", "R", "TB"]),
        ("county", ["Blanco", "Hays", "Hays", "Hays"]),
        ("habitat quality", ["Good", "Good", "Bad"]),
        ("Probenart", ["Einzelprobe", "Mischprobe"]),
        ("block", ["Blk 1", "Blk 2", "Blk 3"]),
        ("Nutzung", [1, 2, 3, 10]),
        ("locality", ["Mont Blanc", "Spike Island", "Blankenberge"]),
    ],
)
def test_names_and_classes_are_no_codes(read, heading, cells):
    survey = read(text(LEAD.assign(**{heading: (cells * 15)[:30]})))
    assert survey.values.tolist() == LEAD.result.tolist() and not said(survey)


def test_a_status_holds_for_every_value_of_its_row(read):
    table = text(coded("status", ["rejected"] * 3, "final", SITES.assign(lead=LEAD.result, zinc=7.5)))
    assert read(table, value="lead").values.tolist() == REST


def test_a_trace_of_rain_is_a_reading_and_a_row_of_nines_is_none(read):
    survey = read(text(first_cells(result=["T", "Spur", 0, 999999999, 99999999])))
    assert survey.values.tolist() == [0, 0, 0, *LEAD.result[5:]] and not said(survey)


def test_every_column_is_accounted_for(read):
    table = coded("flag", ["U"], frame=LEAD.assign(taken="2025-03-31", unit="mg/l", RL=1, crew="A", ph=7.5))
    roles = ["site", "x", "y", "value", "date", "unit", "limit", "unused", "unused", "codes"]
    assert read(text(table)).columns_read[0].roles == tuple(zip(table.columns, roles, strict=True))
