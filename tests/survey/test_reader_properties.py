"""However a table is saved, it is read back exactly or refused; and nothing makes the reader crash."""

import csv
import io
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from krigeflow.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
numbers = st.integers(1, 10**9).map(lambda hundredths: hundredths / 100)
remarks = st.text("abé ,;\t\"'|", max_size=8)


@seeded
@given(
    rows=st.lists(st.tuples(numbers, numbers, numbers, remarks), min_size=1, max_size=8),
    order=st.permutations(range(4)),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Survey of 3 May, plots 1 2 3\n\n", "# a comment\n"]),
)
def test_any_dialect_reads_back_exactly(read, rows, order, separator, marks, encoding, line_end, title):
    spelling = str.maketrans({",": marks[0], ".": marks[1]})
    cells = [[*(f"{number:,.2f}".translate(spelling) for number in row[:3]), row[3]] for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerows([row[at] for at in order] for row in [["Easting", "NORTHING", "zinc", "remark"], *cells])
    survey = read((title + text.getvalue()).replace("\n", line_end).encode(encoding))
    slips = [value for each in survey.lost if "far from all others" in each.reason for value in each.values]
    if slips:  # random positions may lie anywhere
        kept = survey.lines - min(survey.lines.min(), survey.lost[0].lines.min())
        assert slips == [row[2] for at, row in enumerate(rows) if at not in kept]
        rows = [rows[at] for at in kept]
    assert survey.coords.tolist() == [list(row[:2]) for row in rows]
    assert survey.values.tolist() == [row[2] for row in rows]


@seeded
@given(
    header=st.sampled_from(["", "x,y,v\n1,2,3\n", "lon lat v\n", "t\n3\nx\ny\nv\n"]),
    pieces=st.lists(st.sampled_from([*'0123,,,;. \t\n\n"<-#°Né', "NA", "-99", "1e999", "4,5,6\n", "7 8 9\n"])),
)
def test_any_text_is_refused_or_fully_accounted_for(read, header, pieces):
    with suppress(InputError):
        survey = read(header + "".join(pieces))
        assert survey.rows_read == len(survey.values) + sum(survey.counts("dropped").values())
