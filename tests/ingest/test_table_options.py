"""The keys of a table mean the same for an inventory, a point file and a trace."""

import openpyxl
import pytest

from tests.ingest.forms import as_zip
from tests.ingest.tables import TOTALS, inventory_in, saved
from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables import delimited

HEADER = "kind;lon;lat;demand_mbps\n"
FIRST, SECOND = "a;9,181;45,461;", "b;9,1853;45,4627;"
ROWS = f"{FIRST}10\n{SECOND}32\n"


@pytest.fixture(params=TOTALS)
def total(request, tmp_path):
    def total(content, notes=None, **keys):
        return TOTALS[request.param](saved(tmp_path, content), notes or Notes(), **keys)

    return total


def test_where(total):
    assert total(HEADER + ROWS, where="kind = 'b' AND lat > 45.462") == pytest.approx(32)


def test_a_file_with_no_header_keeps_its_first_row(total):
    with pytest.raises(InputError, match=r"no header.*header = \["):
        total(ROWS)
    assert total(ROWS, header=["kind", "lon", "lat", "demand_mbps"]) == pytest.approx(42)


def test_a_first_row_of_wkt_is_no_header(total):
    with pytest.raises(InputError, match="no header"):
        total("a;POINT (9.18 45.46)\nb;POINT (9.19 45.46)\n")


def test_rows_without_a_value_are_left_out_only_if_allowed_and_then_recorded(total):
    content, notes = f"{HEADER}{FIRST}NIL\n{ROWS}c;0;0;5\nd;9,18;45,46;1;5\n", Notes()
    with pytest.raises(InputError, match="skip_bad_rows = true"):
        total(content)
    assert total(content, notes, skip_bad_rows=True) == pytest.approx(42)
    assert [each.row for each in notes.rejections] == [2, 5, 6]
    assert sum("left out" in warning for warning in notes.warnings) == 3


def test_thousands_marks(total):
    assert total(f"{HEADER}{FIRST}1 234,5\n{SECOND}2.000,25\n") == pytest.approx(3234.75)


def test_a_mark_that_could_mean_two_things_needs_the_decimal_key(total):
    content = f"{HEADER}{FIRST}1.234\n{SECOND}987\n"
    with pytest.raises(InputError, match="decimal"):
        total(content, skip_bad_rows=True)
    assert total(content, decimal=",") == pytest.approx(2221)


def test_an_archive_of_several_tables_needs_the_layer(total):
    archive = as_zip({"old.csv": HEADER + FIRST + "1\n", "new/rows.csv": HEADER + ROWS})
    with pytest.raises(InputError, match=r"set layer to one of old\.csv, new/rows\.csv"):
        total(archive)
    assert total(archive, layer="rows.csv") == pytest.approx(42)


def test_a_merged_cell_holds_for_each_of_its_rows(total, tmp_path):
    book = openpyxl.Workbook()
    for row in (["lon", "lat", "demand_mbps"], [9.181, 45.461, 7], [9.1853, 45.4627], ["Total", None, 14]):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "a.xlsx")
    assert total((tmp_path / "a.xlsx").read_bytes()) == pytest.approx(14)


@pytest.mark.parametrize("name", ["Total", "Sum", "#7", "Created"])
def test_a_last_row_with_a_position_is_no_footer(tmp_path, name):
    path = saved(tmp_path, f"station_id,lon,lat,a,b,c,d\nx,9.1,45.1,1,2,3,4\n{name},9.2,45.2,,,,\n")
    assert inventory_in(path).stations["station_id"].tolist() == ["x", name]


def test_an_id_that_is_shielded_from_excel_keeps_its_zeros(tmp_path):
    path = saved(tmp_path, 'station_id,lon,lat\n="007",9.1,45.1\n"=""008""",9.2,45.2\n')
    assert inventory_in(path).stations["station_id"].tolist() == ["007", "008"]


@pytest.mark.parametrize("block_bytes", [300, 437])
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block_bytes)
    rows = "".join(f'é{at},9.{at:03},45.1,"two\r\nlines"\r\n' for at in range(100))
    path = saved(tmp_path, f"station_id,lon,lat,note\r\n{rows}Total: 100 sites\r\n")
    found = inventory_in(path)
    assert found.stations["station_id"].to_dict() == {at + 2: f"é{at}" for at in range(100)}
    assert set(found.stations["note"]) == {"two\r\nlines"}
