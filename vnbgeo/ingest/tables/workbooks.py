"""Sheets of Excel workbooks."""

import warnings
from collections.abc import Collection
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import listed, require_file
from vnbgeo.ingest.tables.dialect import SAMPLE_ROWS, header_position, known_names, likely_decimal
from vnbgeo.ingest.tables.table import Table, named_columns

_EXCEL_DIGITS = 15
Sheet = dict[int, list[Any]]  # the rows that hold anything, by their numbers


def read_sheet(path: Path, name: str | None, expected: Collection[str]) -> Table:
    """Cells keep their types. `name` may be left out if only one visible sheet could be meant."""
    require_file(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which play no part
            sheets = _sheets(path, name)
    except (OSError, BadZipFile, KeyError, ValueError, ParseError) as error:
        raise InputError(f"{path}: cannot be read as a workbook ({error}); save it as xlsx again") from None
    if not sheets:
        raise InputError(f"{path}: the {'sheet' if name else 'file'} is empty")
    samples = {title: _sample(sheet) for title, sheet in sheets.items()}
    # A sheet of notes is no rival to a table, but any other table is.
    tables = [title for title, sample in samples.items() if _is_table(sample, expected)] or list(sheets)
    if len(tables) > 1:
        raise InputError(f"{path}: it has several sheets; keep one, or set layer to one of {listed(tables)}")
    sheet, sample = sheets[tables[0]], samples[tables[0]]
    cells = pd.DataFrame(list(sheet.values()), list(sheet), dtype=object)
    at = header_position(sample, expected)
    rows = named_columns(path, sample[at], cells.iloc[at + 1 :])
    typed_as_text = [[cell for cell in row if isinstance(cell, str)] for row in rows[:SAMPLE_ROWS].to_numpy()]
    understood = {"sheet": tables[0], "header": f"row {cells.index[at]}"}
    return Table(path, rows, understood=understood, likely_decimal=likely_decimal(typed_as_text, None))


def _sample(sheet: Sheet) -> list[list[str]]:
    rows = islice(sheet.values(), SAMPLE_ROWS)
    return [["" if cell is None else str(cell).strip() for cell in row] for row in rows]


def _is_table(sample: list[list[str]], expected: Collection[str]) -> bool:
    return any(sum(map(bool, row)) > 2 or known_names(row, expected) > 1 for row in sample)


def _sheets(path: Path, wanted: str | None) -> dict[str, Sheet]:
    import openpyxl  # slow to import, and seldom needed

    with (
        closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as results,
        closing(openpyxl.load_workbook(path, read_only=True)) as formulas,
    ):
        names = [sheet.title for sheet in results.worksheets]
        if wanted is not None and wanted not in names:
            raise InputError(f"{path}: it has no sheet {wanted!r}; set layer to one of {listed(names)}")
        chosen = [wanted] if wanted else [name for name in names if results[name].sheet_state == "visible"]
        return {name: rows for name in chosen if (rows := _rows(results[name], formulas[name]))}


def _rows(results: Any, formulas: Any) -> Sheet:
    results.reset_dimensions()  # some programs state too small a size, which would cut the sheet short
    formulas.reset_dimensions()
    pairs = zip(results.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    rows = {number: list(map(_value, *pair)) for number, pair in enumerate(pairs, 1)}
    width = max(map(len, rows.values()), default=0)
    return {
        number: row + [None] * (width - len(row))
        for number, row in rows.items()
        if any(str(cell).strip() for cell in row if cell is not None)
    }


def _value(cell: Any, formula: Any) -> Any:
    value = cell.value
    if value is None:  # a formula that was never worked out must not pass for an empty cell
        return None if cell.data_type == "str" else formula
    if type(value) in (int, float) and abs(value) >= 10**_EXCEL_DIGITS:
        return f"{value:.{_EXCEL_DIGITS - 1}E}"  # its last digits are lost
    if type(value) is int and len(shown := cell.number_format or "") > 1 and set(shown) == {"0"}:
        return str(value).zfill(len(shown))
    return value
