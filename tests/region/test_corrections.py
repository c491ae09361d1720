"""Which readings stand, as people correct, save again and tidy their files."""

import shutil

import numpy as np
import pandas as pd
import pytest
from regions import QUICK, Operated, wells

from krigeflow.region.ledger.ledger import Ledger
from krigeflow.survey.variables import ONLY

MARCH = wells("2025-03-10")
W07 = MARCH[MARCH.well == "W07"]


@pytest.fixture
def region(tmp_path):
    return Operated(tmp_path)


def at(found, well="W07", variable=ONLY):
    survey = found.surveys.of[variable]
    return sorted(survey.values[survey.sites == well])


def with_w07(value):
    return MARCH.assign(nitrate=MARCH.nitrate.mask(MARCH.well == "W07", value))


def test_a_correction_stands_however_the_first_file_is_saved_again(region):
    region.readings(march=MARCH)
    assert at(region.readings(march_amended=W07.assign(nitrate=16))) == [16]
    respelled = MARCH.assign(date="10 Mar 2025").iloc[::-1].to_csv(index=False, sep=";", float_format="%.4f")
    assert at(region.readings(march=respelled)) == [16]
    assert at(region.readings(march="a save that went wrong\n")) == [16]
    found = region.readings(march=MARCH.assign(nitrate=MARCH.nitrate.mask(MARCH.well == "W01", 11)))
    assert (at(found), at(found, "W01")) == ([16], [11])

    (region.inbox / "march.csv").rename(region.inbox / "renamed.csv")
    assert at(region.readings()) == [16]
    shutil.copy(region.inbox / "renamed.csv", region.inbox / "a copy.csv")
    assert at(found := region.readings()) == [16] and len(found.surveys.only.values) == 30


def test_a_value_that_is_changed_back_counts_anew_and_a_returning_file_does_not(region):
    region.readings(march=MARCH)
    region.readings(amended=W07.assign(nitrate=16))
    region.readings(march=None)
    assert at(region.readings(march=MARCH)) == [16]
    assert at(region.readings(march=with_w07(70))) == [70]
    assert at(region.readings(march=MARCH)) == [60]


def test_ranks_outlast_the_cache_and_the_bytes_of_an_earlier_version(region, tmp_path):
    region.readings(march=MARCH.assign(owner="A. Person"))
    region.readings(amended=W07.assign(nitrate=16))
    region.readings(march=MARCH)
    (tmp_path / "maps-ledger/files" / Ledger(region.region.ledger_url).index.version(1).files.sha256).unlink()
    region.edit({"store": "another"})
    assert at(region.readings()) == [16]


def test_an_empty_inbox_withdraws_nothing(region):
    region.readings(march=MARCH)
    assert at(region.readings(march=None)) == [60]


@pytest.mark.parametrize("others", [0, 3])
@pytest.mark.parametrize("value", [60, None])
def test_a_later_rejection_withdraws_a_value(region, value, others):
    region.readings(march=MARCH)
    review = pd.concat([W07.assign(nitrate=value, qualifier="R"), MARCH[:others].assign(qualifier="")])
    found = region.readings(review=review)
    assert at(found) == [] and len(found.surveys.only.values) == 29 and not found.left_out
    assert found.surveys.only.counts("dropped")["rejected in a later file"] == 1
    assert at(region.readings(again=W07.assign(nitrate=44))) == [44]


def test_a_later_blank_withdraws_nothing_but_is_told(region):
    region.readings(march=MARCH)
    found = region.readings(later=with_w07(np.nan))
    assert at(found) == [60] and any("blank, at W07" in each for each in found.surveys.only.warnings)


@pytest.mark.parametrize(
    "marks",
    [
        {"sample_type": "Field duplicate"},
        {"QC": "FD"},
        {"sample_id": "W07-DUP"},
        {"duplicate": "yes"},
        {"replicate": 2},
    ],
    ids=str,
)
def test_a_field_duplicate_is_added_and_corrected_by_itself(region, marks):
    region.edit({"reading": QUICK["reading"] | {"value": "nitrate"}})
    region.readings(march=MARCH)
    assert at(region.readings(later=W07.assign(nitrate=40, **marks))) == [40, 60]
    assert at(region.readings(last=W07.assign(nitrate=58, **marks))) == [58, 60]


def test_another_samples_number_is_no_correction(region):
    region.readings(march=MARCH.assign(sample_id=[f"S{n}" for n in range(30)]))
    assert at(region.readings(second=W07.assign(nitrate=40, sample_id="S99"))) == [40, 60]
    assert at(region.readings(amended=W07.assign(nitrate=61, sample_id="S7"))) == [40, 61]


@pytest.mark.parametrize("first", [{}, {"fraction": "Total"}])
@pytest.mark.parametrize("marks", [{"fraction": "Dissolved"}, {"Filtered": "Y"}, {"Probe": "gelöst"}], ids=str)
def test_another_fraction_replaces_nothing_and_clears_nothing(region, first, marks):
    region.unmapped(march=MARCH.assign(**first))
    told = region.unmapped(later=MARCH.assign(nitrate=MARCH.nitrate / 2, **marks))
    assert at(region.last.review.now) == [60] and "another variable" in told and "no longer" not in told


def test_among_several_variables_another_fraction_gets_its_own_map(tmp_path):
    region = Operated(tmp_path, {"reading": QUICK["reading"] | {"by": "analyte", "value": "result"}})
    total = MARCH.rename(columns={"nitrate": "result"}).assign(analyte="Lead", fraction="Total")
    region.readings(march=total)
    both = pd.concat([total, total.assign(fraction="Dissolved", result=total.result / 2)])
    region.after(later=both)
    found = region.last.review.now
    assert (at(found, variable="Lead"), at(found, variable="Lead, dissolved")) == ([60], [30])
    assert len(list(region.out.glob("latest/*/prediction.tif"))) == 2


def test_an_undated_archive_neither_joins_dated_rounds_nor_clears_a_site(region):
    region.unmapped(march=MARCH)
    told = region.unmapped(archive=with_w07(12).drop(columns="date").replace({"nitrate": {MARCH.nitrate[2]: 77}}))
    assert at(region.last.review.now) == [60] and "no longer" not in told
    assert "archive.csv (no date" in told and "W02 read 77 on line 4 of archive.csv" in told


@pytest.mark.parametrize("combine", [None, "history"])
def test_the_order_of_arrival_alone_clears_no_site(tmp_path, combine):
    region = Operated(tmp_path, combine=combine)
    region.unmapped(first=MARCH.drop(columns="date"))
    assert "no longer" not in region.unmapped(second=with_w07(12).drop(columns="date"))
    assert "W07 read 60" in region.reasons and "no dates" in region.reasons


def test_the_default_is_history_with_dates_and_latest_without(tmp_path):
    assert Operated(tmp_path / "a").readings(march=MARCH).rule.combine == "history"
    assert Operated(tmp_path / "b").readings(march=MARCH.drop(columns="date")).rule.combine == "latest"


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"nitrate": "480 (dil.)"}, "an unreadable value"),
        ({"x": None}, "no position"),
        ({"date": "2025-13-45"}, "no readable date"),
        ({"date": "2205-04-10"}, "date"),
    ],
    ids=str,
)
def test_a_lost_row_needs_attention_and_is_held_against_the_limit(region, fault, reason, alone):
    april = wells("2025-04-10", 0.5).astype(object)
    region.unmapped(march=wells("2025-03-10", 0.5))
    assert region.status.state == "ok"
    april.loc[3, "nitrate"] = 480
    april.loc[3, list(fault)] = list(fault.values())
    told = region.unmapped(april=april[3:4] if alone else april)
    assert region.status.state == "attention" and "april.csv" in told
    if not (alone and "x" in fault):  # a file with no position at all is left out whole
        assert reason in told and f"W03 read 480 on line {2 if alone else 5} of april.csv, over the limit of 50" in told
    assert "ok again" in region.unmapped(april=wells("2025-04-10", 0.5))


def test_a_mistyped_site_is_held_against_the_limit_until_a_later_row_or_the_list_mends_it(tmp_path):
    MARCH[["well", "x", "y"]].to_csv(tmp_path / "sites.csv", index=False)
    region = Operated(tmp_path, {"reading": QUICK["reading"] | {"sites": "sites.csv"}})
    results = MARCH.drop(columns=["x", "y"])
    assert "WO7 read 60 on line 9" in region.unmapped(march=results.replace("W07", "WO7"))
    region.unmapped(march=results.astype(str).replace("60.0", "60 (dil.)"))
    assert "an unreadable value" in region.reasons
    region.unmapped(amended=results[7:8].assign(nitrate=16))
    assert region.status.state == "ok"


def test_a_word_for_no_sample_loses_no_reading(region):
    region.unmapped(march=MARCH.astype(str).replace("60.0", "dry"))
    assert region.status.state == "ok"


def test_a_correction_that_becomes_unreadable_clears_nothing(region):
    region.unmapped(march=with_w07(26))
    region.unmapped(fix=W07)
    for broken in (W07.assign(nitrate="60 (dil.)"), W07.drop(columns=["x", "y"])):
        assert "no longer over" not in region.unmapped(fix=broken) and "W07 read 60 on 2025-03-10" in region.reasons


def test_a_correction_stands_when_the_first_file_gains_a_column_or_becomes_a_workbook(region):
    region.edit({"reading": QUICK["reading"] | {"value": "nitrate"}})
    region.readings(march=MARCH.assign(sample_id=[f"001{n:02}" for n in range(30)]))
    assert at(region.readings(amended=W07.assign(nitrate=6, sample_id=107))) == [6]
    again = MARCH.assign(sample_id=range(100, 130), fraction="Total")
    assert at(region.readings(march=again)) == [6]
    again.to_excel(region.inbox / "march.xlsx", index=False)
    assert at(region.readings(march=None)) == [6]


@pytest.mark.parametrize(
    "later",
    [W07.assign(comment="re-run in duplicate, typo corrected"), W07.assign(analyst="FD"), W07.drop(columns="well")],
    ids=["remark", "initials", "no name"],
)
def test_an_ordinary_correction_needs_no_time_of_day(region, later):
    region.readings(march=MARCH.assign(date="2025-03-10 10:30"))
    assert at(region.readings(later=later.assign(nitrate=6))) == [6]


def test_a_variable_keeps_its_fraction(region):
    region.after(march=MARCH.assign(fraction=["Dissolved"] * 29 + [""]))
    found = region.readings(total=MARCH.assign(fraction="Total", nitrate=99))
    assert at(found) == [60] and len(found.surveys.only.values) == 30
    assert not region.readings(march=None).surveys.of


def test_neither_a_remark_nor_a_filtered_table_is_a_fraction(region):
    region.readings(march=MARCH)
    april = wells("2025-04-10").assign(remark=["suspended sediment in bottle"] + [""] * 29)
    assert len(region.readings(april_filtered=april).surveys.only.values) == 60


def test_a_fraction_and_an_analyte_of_its_name_are_one_variable(tmp_path):
    region = Operated(tmp_path, {"reading": QUICK["reading"] | {"by": "analyte", "value": "nitrate"}})
    region.readings(a=pd.concat([MARCH.assign(analyte="Lead", fraction=each) for each in ("Total", "Dissolved")]))
    found = region.readings(b=wells("2025-04-10").assign(analyte="Lead, dissolved"))
    assert at(found, variable="Lead, dissolved") == [60, 60]
