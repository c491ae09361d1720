import numpy as np
import pytest
from fields import QUICK, scattered, waves

from krigeflow.errors import InputError

TABLE = "x,y,lead,unit,se\n0,0,2,mg/l,0.5\n5,1,3000,ug/l,100\n9,4,<1,mg/l,\n2,7,4,mg/l,{}\n"


def test_errors_are_converted_with_their_values_and_a_non_detect_needs_none(read):
    survey = read(TABLE.format(0), error="se", crs="local")
    assert survey.name == "lead" and survey.errors.tolist() == pytest.approx([0.5, 0.1, 0, 0])


def test_errors_in_a_unit_of_their_own_are_converted_or_refused(read):
    table = "x,y,lead (mg/l),se ({})\n0,0,2,500\n5,1,3,100\n"
    assert read(table.format("ug/l"), error=4, crs="local").errors.tolist() == pytest.approx([0.5, 0.1])
    with pytest.raises(InputError, match="in the unit of the values"):
        read(table.format("%"), error=4, crs="local")


@pytest.mark.parametrize("cell", ["-0.1", "", "n/a"])
def test_a_negative_or_missing_error_is_refused_with_its_line(read, cell):
    with pytest.raises(InputError, match="negative or missing error in se, on line 5"):
        read(TABLE.format(cell), error="se", crs="local")


def test_the_map_passes_over_readings_with_huge_errors(krigeflow, tmp_path):
    coords, is_rough = scattered(120), np.arange(120) % 3 == 0
    values = waves(coords) + is_rough * np.random.default_rng(0).normal(0, 20, 120)
    table = np.column_stack([coords, values, np.where(is_rough, 20, 0.01)])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="x,y,value,se", comments="")
    mapped, centres = krigeflow("map", "a.csv", "--error", "se", "--cell", 5, settings=QUICK).raster()
    assert np.nanmean(np.abs(mapped - waves(centres))) < 0.25 * waves(centres).std()
