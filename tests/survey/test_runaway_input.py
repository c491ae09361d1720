"""Small files that stand for huge tables are read at once, or refused at once with their cause."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from survey.tables import LEAD, text

from krigeflow.errors import InputError

resource = pytest.importorskip("resource")

GIGABYTES, SECONDS = 1.5, 20  # of data, and of the processor's time, which a busy machine does not use up


def capped(*arguments, seconds=SECONDS):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (int(GIGABYTES * 2**30),) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    command = [sys.executable, "-m", "krigeflow", *map(str, arguments), "--crs", "local"]
    return subprocess.run(command, preexec_fn=cap, capture_output=True, text=True, timeout=300)


def mean_of(path, *flags):
    done = capped("inspect", path, "--json", *flags)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["mean"]


def refusal(*arguments, seconds=SECONDS):
    done = capped(*arguments, seconds=seconds)
    assert done.returncode == 2, done.stderr
    return done.stderr


def workbook(path, **strays):
    book = openpyxl.Workbook()
    book.active.title = "Results"
    for row in [list(LEAD), *LEAD.to_numpy().tolist()]:
        book.active.append(row)
    for sheet, (address, cell) in strays.items():
        (book[sheet] if sheet in book else book.create_sheet(sheet))[address] = cell
    book.save(path)
    return path


def ods(path, more=""):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    rows = (f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [LEAD, *LEAD.to_numpy()])
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Results">'
            f"{''.join(rows)}{more}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_an_ods_with_a_stray_cell_far_down_is_refused_but_its_empty_rows_are_no_matter(tmp_path):
    empty = '<table:table-cell table:number-columns-repeated="200"/>'
    rows = f'<table:table-row table:number-rows-repeated="999968">{empty}</table:table-row>'
    stray = '<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
    assert mean_of(ods(tmp_path / "a.ods", rows)) == pytest.approx(LEAD.result.mean())
    said = refusal("inspect", ods(tmp_path / "b.ods", f"{rows}<table:table-row>{empty}{stray}</table:table-row>"))
    assert "Sheet 'Results'" in said and "row 1,000,000" in said


def test_a_parquet_file_of_endless_repeats_is_refused(tmp_path):
    part = pa.table(dict.fromkeys("xyv", np.arange(1_000_000) // 1000 * 1.5))
    with pq.ParquetWriter(path := tmp_path / "a.parquet", part.schema) as writer:
        for _ in range(48):
            writer.write_table(part)
    assert "unpacks from" in refusal("inspect", path)


@pytest.mark.parametrize("stray", [("XFD1", " "), ("XFD7", "x"), ("A1000000", "x")])
def test_a_stray_cell_beside_or_under_a_small_table_is_passed_over(tmp_path, stray):
    assert mean_of(workbook(tmp_path / "a.xlsx", Results=stray)) == pytest.approx(LEAD.result.mean())


def test_a_stray_cell_matters_only_on_a_sheet_that_is_looked_at(read, tmp_path):
    path = workbook(tmp_path / "a.xlsx", Notes=("XFD1000000", "x"))
    assert mean_of(path, "--sheet", "Results") == pytest.approx(LEAD.result.mean())
    with pytest.raises(InputError, match=r"Sheet 'Notes'.*--sheet"):
        read(path)


@pytest.mark.parametrize("stray", ["", "x"])
def test_a_csv_that_is_padded_to_the_last_column_is_read(tmp_path, stray):
    lines = [line + "," * 16_380 for line in text(LEAD, LEAD).splitlines()]
    lines[5] += stray
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    assert mean_of(path) == pytest.approx(LEAD.result.mean())


def test_the_error_for_many_variables_that_cannot_be_mapped_is_short_and_starts_with_exceedances(tmp_path):
    (path := tmp_path / "a.csv").write_text("x,y,lot,v\n" + "".join(f"{n},{n % 50},L{n},{n}\n" for n in range(2000)))
    flags = ["--by", "lot", "--value", "v", "--exceed", 1998.5, "--direct", "--out", tmp_path / "out"]
    said = refusal("map", path, *flags, seconds=90)  # each variable is read in full
    assert len(said) < 4000 and "1,990 more" in said and said.index("L1999") < 60
