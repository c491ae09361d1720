"""An ordinary text file gives the clean result, and an ambiguous one names what settles it."""

import pytest

from krigeflow.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

COORDS = [[1000.5, 2000], [1010, 2020.25], [1030, 2005]]
VALUES = [1.5, -2, 1234.5]
BODY = "1000.5,2000,1.5\n1010,2020.25,-2\n1030,2005,1234.5\n"
CLEAN = "x,y,zinc\n" + BODY
SPACED = BODY.replace(",", "  ")
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def with_column(name, cells, first=False):
    pairs = zip([name, *cells], CLEAN.splitlines(), strict=True)
    return "\n".join(f"{cell},{line}" if first else f"{line},{cell}" for cell, line in pairs)


ORDINARY = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": ("Relevé d’été\n" + CLEAN).encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "DOS": CLEAN.replace("\n", "\r\n") + "\x1a",
    "decimal commas": CONTINENTAL,
    "tabs and decimal commas": CONTINENTAL.replace(";", "\t"),
    "spaces and decimal commas": CONTINENTAL.replace(";", " "),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in CONTINENTAL.split()),
    "whole lines quoted": "\n".join(f'"{line}"' for line in CLEAN.split()),
    "pipes": CLEAN.replace(",", " | "),
    "sep line": "sep=;\n" + CONTINENTAL,
    "thousands": 'x,y,zinc\n"1,000.5","2,000",1.5\n"1,010","2,020.25",-2\n"1,030","2,005","1,234.5"\n',
    "continental thousands": "x;y;zinc\n1.000,5;2.000;1,5\n1.010;2.020,25;-2\n1.030;2.005;1.234,5\n",
    "typography": CONTINENTAL.replace("-", "−").replace("1234", "1\u00a0234"),
    "full-width digits": CLEAN.replace("1010", "\uff11\uff10\uff11\uff10"),
    "Fortran": CLEAN.replace("1234.5", "1.2345D+03"),
    "titles and gaps": "Soil survey, 2020,,\n,,\n# by the lab\n" + CLEAN.replace("\n", "\n\n"),
    "site metadata": "Latitude,52.1,Longitude,4.3\nEasting,Northing\n5,6\n\n" + CLEAN,
    "units row": "X,Y,Zinc\nm,m,mg/kg\n" + BODY,
    "wrapped names": '"Easting\n(m)","Northing\n(m)","Zinc\n(mg/kg)"\n' + BODY,
    "commented header": "# made by a logger\n# x y zinc\n" + SPACED,
    "commented row": with_column("id", "abc", first=True) + "\n# d,1020,2010,99",
    "no header": SPACED,
    "aligned header": "Levels\n 3 3 0 -9\nEasting   (X)   Northing   (Y)   Water level\n" + SPACED,
    "GSLIB": "Title\n3\nXlocation\nYlocation\nZinc grade\n" + SPACED,
    "GSLIB with a grid": "Title\n3 10 10 1\nX m    east\nY m    north\nZn ppm    zinc\n" + SPACED,
    "footer": CLEAN + "\nExported by the lab\n",
    "totals": with_column("id", "abc", first=True) + "\nTotal,3040.5,6025.25,1234",
    "repeated header": CLEAN.replace("1030", "x,y,zinc\n1030"),
    "trailing separators": "x,y,zinc\n" + BODY.replace("\n", ",,\n"),
    "ragged remarks": with_column("note", ["wet", "dry, stony", "!"]).removesuffix(",!"),
    "remark over two lines": with_column("note", ["", '"wet,\nstony"', ""]),
    "row numbers": with_column("", "012", first=True),
    "R row names": '"x" "y" "zinc"\n' + "".join(f'"{n + 1}" {row}\n' for n, row in enumerate(SPACED.splitlines())),
    "hash in ids": with_column("id", ["#A1", "#A2", "#A3"], first=True),
    "units in cells": "x,y,zinc\n" + BODY.replace("\n", " mg/kg\n"),
    "WKT": "WKT,zinc\nPOINT (1000.5 2000),1.5\nPOINT (1010 2020.25),-2\nPOINT (1030 2005),1234.5\n",
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_files_give_the_clean_result(read, content):
    survey = read(content)
    assert survey.coords.tolist() == COORDS
    assert survey.values.tolist() == VALUES


REFUSED = {
    "decimal or thousands": ('x,y,v\n1,2,"1,234"\n3,4,567\n', "reading.decimal"),
    "point among whole numbers": ("x;y;v\n1;2;1.234\n3;4;567\n", "reading.decimal"),
    "commas beside another column's points": ("x;y;v\n1.5;2.5;1,234\n3.5;4.5;2,345\n", "reading.decimal"),
    "thousands that are not always grouped": ('x,y,v\n1.5,2.5,"1,234"\n3.5,4.5,2345\n', "reading.decimal"),
    "one comma among points": ("x;y;v\n1;2;1.234\n3;4;2,5\n5;6;3.456\n", "reading.decimal"),
    "unquoted decimal commas": ("x,y,v\n1,2,3,5\n4,5,6,5\n7,8,9\n", "line 2"),
    "two values": ("x,y,zinc,lead\n1,2,3,4\n", "--value"),
    "an empty rival": ("x,y,height,zinc\n1,2,3,\n4,5,6,\n", "--value"),
    "no coordinates": ("a,b,c\n1,2,3\n", "--x and --y"),
    "two pairs": ("x,y,x_utm,y_utm,v\n1,2,3,4,5\n", "--x and --y"),
    "wide with no header": ("1 2 3 4\n5 6 7 8\n", "--x and --y"),
    "a second table": (CLEAN + "y,x,zinc\n2000,1000,4\n", "line 5"),
    "an open quote": (with_column("note", ['"wet', "", ""]), "quote on line 2"),
    "only codes": ("x,y,v\n1,2,-99\n3,4,-99\n", "nothing but missing-value codes"),
    "mixed units": ("x,y,v\n1,2,3 mg/l\n3,4,5 ug/l\n", "no number"),
    "only a header": ("x,y,v\n", "no rows"),
    "empty": ("", "is empty"),
    "binary": (bytes(range(256)), "not text"),
}


@pytest.mark.parametrize(("content", "remedy"), REFUSED.values(), ids=REFUSED)
def test_ambiguous_files_are_refused(read, content, remedy):
    with pytest.raises(InputError, match=f"survey.csv.*{remedy}"):
        read(content)


@pytest.mark.parametrize(("mark", "first"), [(",", 1.234), (".", 1234)])
def test_the_decimal_setting_settles_it(read, mark, first):
    assert read('x,y,v\n1,2,"1,234"\n3,4,567\n', decimal=mark).values.tolist() == [first, 567]


def test_decimal_commas_may_start_far_down(read):
    assert read("x;y;v\n" + "1;2;3\n" * 600 + "1;2;3,5\n").values[-1] == 3.5


def test_digits_are_a_name_before_they_are_a_number(read):
    text = "x,y,4,2020\n1,2,30,40\n"
    assert [read(text, value=value).values[0] for value in ("4", 4, "2020", "3")] == [30, 40, 40, 30]


def test_a_short_row_between_spaces_is_not_guessed_at(read):
    survey = read("x y a b\n1 2 3 4\n2 3 9\n3 4 5 6\n", value="a")
    assert survey.values.tolist() == [3, 5]
    assert "line 3" in survey.warnings[0]


@pytest.mark.parametrize("text", ["x,y,v\n1,2,3\n4;5;6\n7,8,9\n", "1 2 3\nbreak\n4 5 6\n", "x,y,v\n1,2,(3)\n4,5,6\n"])
def test_a_lost_row_of_numbers_is_pointed_out(read, text):
    assert any("line " in warning for warning in read(text).warnings)


def test_every_row_is_accounted_for(read):
    survey = read("Title\nx,y,As (ug/l)\n1,1,4\n\n2,2,NA\n,3,5\n4,4,< 0.5\n5,5,>100\n6,6,n.d.\n7,7,1E31\n8,8,lost\n")
    assert (survey.name, survey.unit, survey.rows_read) == ("As", "ug/l", 8)
    assert survey.values.tolist() == [4, 0.25, 100, 2]
    assert survey.censored.tolist() == [False, True, True, True]
    assert survey.lines.tolist() == [3, 7, 8, 9]
    assert sorted(line for n in survey.notes if n.action == "dropped" for line in n.lines) == [5, 6, 10, 11]
    assert survey.summary()["mean"] == 4
    assert any("'lost'" in warning for warning in survey.warnings)


def test_a_column_of_signs_marks_limits(read):
    assert read("x,y,sign,As\n1,1,<,2\n2,2,,3\n", detection_limit_factor=0.25).values.tolist() == [0.5, 3]


@pytest.mark.parametrize(
    ("cells", "missing", "kept", "warned"),
    [
        ([3, 500, 9, -99], (), [3, 500, 9], False),
        ([-5, 3, 9, -999.25], (), [-5, 3, 9], False),
        ([-150, -80, -99, -20], (), [-150, -80, -99, -20], False),
        ([-90, -20, 300, -99], (), [-90, -20, 300, -99], False),
        ([1, 2, 3, 4, 5, 9999], (), [1, 2, 3, 4, 5], True),
        ([1, 2, 3, 4, 5, 9999.9, -8888], (), [1, 2, 3, 4, 5], False),
        ([100, 200, 300, 400, 500, 9999.9], (), [100, 200, 300, 400, 500, 9999.9], False),
        ([1, 2, 3, 4, 5, 4800], (), [1, 2, 3, 4, 5, 4800], False),
        ([0, 0.2, 1.1, 0, 3, 99.9, 99.9], (), [0, 0.2, 1.1, 0, 3], False),
        ([11, 12, 13, 14, 15, 999, 999], (), [11, 12, 13, 14, 15], False),
        ([-3, 2, 7, 14, 15, -123456, -123456], (), [-3, 2, 7, 14, 15], False),
        ([700, 800, 999, 999, 1200, 1300, 950], (), [700, 800, 999, 999, 1200, 1300, 950], False),
        ([1, "-9.0", 3], "-9", [1, 3], False),
        ([1, "Dry", "#DIV/0!", "inf", 0], ("dry", 0), [1], False),
    ],
)
def test_missing_value_codes(read, cells, missing, kept, warned):
    survey = read("x,y,v\n" + "".join(f"{n},{n},{cell}\n" for n, cell in enumerate(cells)), missing=missing)
    assert survey.values.tolist() == kept
    assert any("--missing" in warning for warning in survey.warnings) == warned


def test_repeated_nines_that_are_neither_far_nor_near_are_for_the_user_to_settle(read):
    table = "x,y,v\n" + "".join(f"{n},{n},{cell}\n" for n, cell in enumerate([100, 200, 300, 400, 500, 999, 999]))
    with pytest.raises(InputError, match=r"--missing=999 .*reading\.codes\.v\.reading=999"):
        read(table)
    assert (read(table, missing=999).values.max(), read(table, codes={"v": {"reading": 999}}).values.max()) == (
        500,
        999,
    )
