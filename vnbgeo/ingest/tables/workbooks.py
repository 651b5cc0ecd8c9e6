"""Sheets of Excel workbooks."""

import re
import warnings
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.archives import Content, require_plausible_size
from vnbgeo.ingest.tables.dialect import likely_decimal
from vnbgeo.ingest.tables.footers import FOOTER_ROWS, footer_length, footer_warning
from vnbgeo.ingest.tables.layout import SAMPLE_ROWS, Layout, find_layout, known_names
from vnbgeo.ingest.tables.table import Request, Table, headed_table
from vnbgeo.ingest.tables.units import bare_unit
from vnbgeo.runtime import limits
from vnbgeo.study.tables import TableOptions

_EXCEL_DIGITS = 15
_AS_CSV = "save the sheet as CSV"
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["'](\w+:\w+)""")


@dataclass(frozen=True)
class _Sheet:
    rows: dict[int, list[Any]]  # those that hold anything, by their numbers, and all as wide as the widest
    merged: list[tuple[range, range]]  # the numbers of each merged cell's rows, and its columns from 0
    formats: dict[int, set[str]]  # by column, those that its numbers are shown in

    def texts(self, numbers: Iterable[int]) -> dict[int, list[str]]:
        return {at: ["" if cell is None else str(cell).strip() for cell in self.rows[at]] for at in numbers}

    @property
    def sample(self) -> dict[int, list[str]]:
        return self.texts(islice(self.rows, SAMPLE_ROWS))


def read_sheet(content: Content, options: TableOptions, request: Request) -> Table:
    """Cells keep their types. The sheet need not be named if only one visible sheet could be meant."""
    path = content.path
    title, sheet = _chosen_sheet(content, request.names)
    layout = find_layout(path, sheet.sample, options.header, request)
    numbers = [at for at in sheet.rows if at > layout.last_above]
    kept = len(numbers) - footer_length(list(sheet.texts(numbers[-FOOTER_ROWS:]).values()), layout.names)
    footer = numbers[kept:]
    _fill_merged(sheet)
    layout = _with_second_header_row(layout, sheet, request.names)
    numbers = [at for at in numbers[:kept] if at > layout.last_above]
    width = len(layout.names)
    if spilled := [at for at in numbers if any(cell is not None for cell in sheet.rows[at][width:])]:
        raise InputError(f"{path}: row {spilled[0]} has more columns than {request.setting('header')} names")
    cells = pd.DataFrame([sheet.rows[at][:width] for at in numbers], numbers, range(width), dtype=object)
    typed_as_text = [
        [cell for cell in sheet.rows[at] if isinstance(cell, str)] for at in numbers[:SAMPLE_ROWS]
    ]
    understood = {"sheet": title} | layout.understood
    if merged := sum(rows[0] > layout.last_above for rows, _ in sheet.merged):
        understood["merged cells"] = f"{merged:,}, whose values hold for each row that they span"
    return replace(
        headed_table(path, layout.names, _units(layout, sheet), cells),
        understood=understood,
        warnings=(footer_warning(path, footer),) if footer else (),
        likely_decimal=likely_decimal(typed_as_text, None),
    )


def _units(layout: Layout, sheet: _Sheet) -> list[str]:
    """From the row of units, or else from a format that shows 2 as `2 km`."""
    units = []
    for at in range(len(layout.names)):
        labels = (re.search(r'"([^"]+)"', each) for each in sheet.formats.get(at, ()))
        shown = {label[1].strip() for label in labels if label and bare_unit(label[1].strip())}
        from_format = "several units" if len(shown) > 1 else "".join(shown)
        units.append("".join(layout.units[at : at + 1]) or from_format)
    return units


def _fill_merged(sheet: _Sheet) -> None:
    """Excel keeps a merged cell's value in its first row and column alone."""
    for rows, columns in sheet.merged:
        first = sheet.rows.get(rows[0], [])[columns.start : columns.start + 1]
        for row in (sheet.rows[at] for at in rows if at in sheet.rows and first):
            row[columns.start : columns.stop] = first * len(row[columns.start : columns.stop])


def _with_second_header_row(layout: Layout, sheet: _Sheet, expected: Collection[str]) -> Layout:
    """Cells that are merged across two rows, one of them the header, make both rows the header."""
    found = layout.header_row
    spans = [rows for rows, _ in sheet.merged if len(rows) == 2 and found in rows]
    if layout.units and spans and (found, layout.last_above) == tuple(spans[0]):
        return layout  # the second row holds units
    if found is None or not spans or not all(at in sheet.rows for at in spans[0]):
        return layout
    upper, lower = sheet.texts(spans[0]).values()
    names = [
        below if above == below or known_names([below], expected) else f"{above} {below}".strip()
        for above, below in zip(upper, lower, strict=True)
    ]
    units = layout.units if layout.last_above > spans[0][1] else ()
    return Layout(names, spans[0][0], max(layout.last_above, spans[0][1]), units)


def _chosen_sheet(content: Content, expected: Collection[str]) -> tuple[str, _Sheet]:
    path = content.path
    try:
        with ZipFile(content.file) as archive:
            size = sum(each.file_size for each in archive.infolist())
        require_plausible_size(size, path)
        limits.DOCUMENT_BYTES.require(size, path, _AS_CSV)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which play no part
            sheets = _sheets(content)
    except (
        OSError,
        EOFError,
        BadZipFile,
        zlib.error,
        LookupError,
        ValueError,
        TypeError,
        ParseError,
    ) as error:
        raise InputError(f"{path}: cannot be read as a workbook ({error}); save it as xlsx again") from None
    if not sheets:
        raise InputError(f"{path}: the {'sheet' if content.layer else 'file'} is empty")
    # A sheet of notes could not be meant, but any other table could.
    tables = [title for title, sheet in sheets.items() if _is_table(sheet, expected)] or list(sheets)
    if len(tables) > 1:
        raise InputError(f"{path}: it has several sheets; keep one, or set layer to one of {listed(tables)}")
    return tables[0], sheets[tables[0]]


def _is_table(sheet: _Sheet, expected: Collection[str]) -> bool:
    return any(sum(map(bool, row)) > 2 or known_names(row, expected) > 1 for row in sheet.sample.values())


def _sheets(content: Content) -> dict[str, _Sheet]:
    import openpyxl  # slow to import, and seldom needed

    path, wanted = content.path, content.layer
    with (
        content.file.open("rb") as file,  # given a path, openpyxl goes by its suffix
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as results,
        closing(openpyxl.load_workbook(file, read_only=True)) as formulas,
    ):
        names = [sheet.title for sheet in results.worksheets]
        if wanted is not None and wanted not in names:
            raise InputError(f"{path}: it has no sheet {wanted!r}; set layer to one of {listed(names)}")
        chosen = [wanted] if wanted else [name for name in names if results[name].sheet_state == "visible"]
        sheets = {name: _sheet(results[name], formulas[name], path) for name in chosen}
        return {name: sheet for name, sheet in sheets.items() if sheet.rows}


def _merged_ranges(sheet: Any, path: Path) -> list[tuple[range, range]]:
    """openpyxl tells them only of a sheet that it loads whole, which takes many times the memory."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        corners = [range_boundaries(name.decode()) for name in _MERGED_RANGE.findall(source.read())]
    ranges = [(range(top, bottom + 1), range(left - 1, right)) for left, top, right, bottom in corners]
    limits.SHEET_CELLS.require(sum(len(rows) * len(columns) for rows, columns in ranges), path, _AS_CSV)
    return ranges


def _sheet(results: Any, formulas: Any, path: Path) -> _Sheet:
    results.reset_dimensions()  # some programs state too small a size, which would cut the sheet short
    formulas.reset_dimensions()
    rows, width, cells = {}, 0, 0
    formats: defaultdict[int, set[str]] = defaultdict(set)
    for number, pair in enumerate(
        zip(results.iter_rows(), formulas.iter_rows(values_only=True), strict=True), 1
    ):
        row = list(map(_value, *pair))
        if any(str(cell).strip() for cell in row if cell is not None):
            rows[number], width = row, max(width, len(row))
        for at in (at for at, value in enumerate(row) if type(value) in (int, float)):
            formats[at].add(pair[0][at].number_format or "")
        cells += len(row) or 1
        limits.SHEET_CELLS.require_so_far(max(cells, len(rows) * width), path, _AS_CSV)
    padded = {number: row + [None] * (width - len(row)) for number, row in rows.items()}
    return _Sheet(padded, _merged_ranges(results, path), formats)


def _value(cell: Any, formula: Any) -> Any:
    value = cell.value
    if value is None:  # a formula that was never worked out must not pass for an empty cell
        return None if cell.data_type == "str" else formula
    if type(value) in (int, float) and abs(value) >= 10**_EXCEL_DIGITS:
        return f"{value:.{_EXCEL_DIGITS - 1}E}"  # its last digits are lost
    if type(value) is int and len(shown := cell.number_format or "") > 1 and set(shown) == {"0"}:
        return str(value).zfill(len(shown))
    if isinstance(value, timedelta) and value >= timedelta(days=1):  # also how Excel is made to hold degrees
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value
