"""Our parsers read back what was written, and any other text gives a value or an InputError."""

import csv
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ingest.forms import dms
from tests.ingest.tables import TOTALS, saved
from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables.degrees import parse_angle
from vnbgeo.ingest.tables.dialect import sniff_dialect
from vnbgeo.ingest.tables.numerals import parse_decimals, parse_numbers
from vnbgeo.ingest.tables.table import TEXT
from vnbgeo.ingest.tables.units import unit_in


def made_of(*pieces, most=12):
    """Text from pieces that the parser cares about, among any others."""
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map("".join)


FIGURES = made_of(*"0159.,-+eE '’\u202f−٣²", "000", "inf", "nan", "1e999")
ANGLES = made_of(*"0459.,-:°'\"dmsNSEW ", "45", "30", "deg", "north", "٣")
NAMES = st.sampled_from(
    [
        "lon",
        "lat",
        "demand_mbps",
        "lat_min",
        "lon_dir",
        "wkt",
        "lat_lon",
        "lat (DDMMSS)",
        "x",
        "y",
        "cost",
        "",
    ]
)
CELLS = st.sampled_from(
    ["9.18", "45.46", "7", "1,234", "", "NIL", "Total", "km", "W", "POINT (9 45)", "45.4, 9.1", "2 km", "---"]
) | made_of(*',;\t"\r\n#{=', "1e999", most=3)
TABLES = st.builds(
    lambda mark, extra, rows: "\n".join(
        mark.join(row) for row in [["lon", "lat", "demand_mbps", *extra], *rows]
    ),
    st.sampled_from(",;\t| "),
    st.lists(NAMES, max_size=2),
    st.lists(st.lists(CELLS, min_size=2, max_size=5), max_size=4),
)


@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u202f", ","), ("'", ".")]),
    st.booleans(),
)
def test_numbers_are_read_right_or_called_ambiguous(units, decimals, marks, stated):
    truth = np.array(units) / 10**decimals
    texts = [f"{each:,.{decimals}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for each in truth]
    values, ambiguous = parse_numbers(pd.Series(texts), marks[1] if stated else None, None)
    assert values[~ambiguous] == pytest.approx(truth[~ambiguous], rel=1e-14)
    assert not (stated and ambiguous.any())


@given(st.lists(FIGURES, max_size=4), st.sampled_from([None, ".", ","]))
def test_any_text_is_a_number_or_none(texts, decimal):
    cells = pd.Series(texts, dtype=TEXT).str.strip()
    has_digit = np.array([any(map(str.isdecimal, text)) for text in texts], bool)
    for values in (parse_numbers(cells, decimal, None)[0], parse_decimals(cells)):
        assert not np.isfinite(values[~has_digit]).any()


@given(
    st.integers(0, 89_999),
    st.sampled_from(
        [
            "{d}°{m}'{s}\"{side}",
            "{side}{d} {m} {s}",
            "{d}d{m}m{s}s{side}",
            "{d}-{m}-{s}{side}",
            "-{d}:{m}:{s}",
        ]
    ),
)
def test_southern_angles_are_negative(thousandths, pattern):
    assert parse_angle(dms(thousandths / 1000, pattern, "S"), "NS") == pytest.approx(-thousandths / 1000)


@pytest.mark.parametrize("text", ["45°61'N", "45°10'E", "-45°10'S", "45.5°10'", "", "45d10m5s"])
def test_a_doubtful_angle_is_none(text):
    assert np.isnan(parse_angle(text, "NS"))


@given(ANGLES)
def test_any_text_is_an_angle_or_none(text):
    assert np.isnan(parse_angle(text, "NS")) or any(map(str.isdecimal, text))


@given(made_of(*"kMGTbBo/s()_ ", "km", "bit", "100", "per", "h", "бит", "İ", "\u212a"))
def test_any_name_states_a_unit_or_none(name):
    unit = unit_in(name)
    assert unit is None or all(factor > 0 for _, factor in unit.readings)


@given(
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.lists(
        made_of(*',;\t|" ', "a", "1,5", most=4).filter(lambda cell: "\0" not in cell), min_size=1, max_size=4
    ),
)
def test_the_delimiter_is_found_whatever_the_cells_hold(delimiter, newline, cells):
    rows = [["name", "lon", "lat"], *([" ".join(cell.splitlines()), "9,1", "45.1"] for cell in cells)]
    csv.writer(out := io.StringIO(), delimiter=delimiter, lineterminator=newline).writerows(rows)
    dialect = sniff_dialect(out.getvalue())
    assert dialect.delimiter == delimiter
    assert list(dialect.records.values()) == [[cell.strip() for cell in row] for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("kind", TOTALS)
@settings(max_examples=80)
@given(content=TABLES | st.lists(st.lists(NAMES | CELLS).map(",".join)).map("\n".join) | st.binary())
def test_any_file_gives_a_total_or_an_input_error(tmp_path_factory, kind, content):
    with suppress(InputError):
        path = saved(tmp_path_factory.getbasetemp(), content)
        assert np.isfinite(TOTALS[kind](path, Notes(), skip_bad_rows=True))
