"""The lease schedule as a workbook. It holds values only, and users' text is typed as text."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.schedule import changed_stations

# What XML cannot hold, and an underscore that would be read as the start of its escape.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WIDTHS = 9, 48  # the least and the most, in characters
_TEXT, _MONEY, _COUNT, _RATE, _SHARE, _DEGREES = "@", "money", "#,##0", "#,##0.0", "0.0%", "0.000000"

Columns = Mapping[str, tuple[str, str]]  # each one's heading and number format

_PROVIDER = {"provider": ("Provider", _TEXT)}
_CAPACITY = {"capacity_mbps": ("Capacity, Mbit/s", _RATE)}
_POSITION = {"latitude": ("Latitude", _DEGREES), "longitude": ("Longitude", _DEGREES)}
_PROVIDERS: Columns = {
    **_PROVIDER,
    "sites": ("Sites", _COUNT),
    "stations": ("Stations", _COUNT),
    **_CAPACITY,
    "cost": ("Station costs", _MONEY),
    "site_fee": ("Site fees", _MONEY),
    "provider_fee": ("Provider fee", _MONEY),
    "total": ("Total", _MONEY),
}
_SITES: Columns = {
    **_PROVIDER,
    "site_id": ("Site", _TEXT),
    "station_id": ("First station", _TEXT),
    "stations": ("Stations", _COUNT),
    **_CAPACITY,
    "cost": ("Station costs", _MONEY),
    "site_fee": ("Site fee", _MONEY),
    "total": ("Site total", _MONEY),
    **_POSITION,
}
_STATIONS: Columns = {
    **_PROVIDER,
    "site_id": ("Site", _TEXT),
    "station_id": ("Station", _TEXT),
    "cost": ("Cost", _MONEY),
    "bill": ("Cost with its share of fees", "#,##0.00##"),
    **_CAPACITY,
    "radius_m": ("Reach, m", _COUNT),
    "azimuth_deg": ("Azimuth, °", "0"),
    **_POSITION,
    "status": ("Status", _TEXT),
    "mean_utilisation": ("Mean use", _SHARE),
    "p95_utilisation": ("Use at the 95th percentile", _SHARE),
    "failure_loss_mbps": ("Lost if it fails, Mbit/s", _RATE),
    "assumed": ("Assumed", _TEXT),
}
_CHANGES: Columns = {
    "change": ("Change", _TEXT),
    **_PROVIDER,
    "station_id": ("Station", _TEXT),
    "cost": ("Cost", _MONEY),
    **_CAPACITY,
}


def write_spreadsheet(path: Path, contents: Contents) -> None:
    schedule, assumptions = contents.schedule, contents.assumptions
    assumed = [
        "not recorded" if assumptions.defaults is None else ", ".join(assumptions.by_station.get(each, ()))
        for each in schedule.stations["station_id"]
    ]
    total = schedule.providers.drop(columns="provider").sum().to_dict() | {"provider": "All providers"}
    book = Workbook(write_only=True)
    book.properties.creator = "vnbgeo"
    money = f"#,##0.{'0' * schedule.decimals}".rstrip(".")
    _add_sheet(book, "Providers", schedule.providers, _PROVIDERS, money, total)
    _add_sheet(book, "Sites", schedule.sites, _SITES, money)
    _add_sheet(book, "Stations", schedule.stations.assign(assumed=assumed), _STATIONS, money)
    if change := contents.change:
        _add_sheet(
            book, f"Change from {change.first.selection_id}", changed_stations(change), _CHANGES, money
        )
    book.save(path)


def _add_sheet(
    book: Workbook,
    title: str,
    frame: pd.DataFrame,
    columns: Columns,
    money: str,
    total: Mapping[str, Any] | None = None,
) -> None:
    sheet, (least, most) = book.create_sheet(title), _WIDTHS
    for place, (name, (heading, form)) in enumerate(columns.items(), start=1):
        longest = max(map(len, frame[name].dropna()), default=0) if form == _TEXT else 11
        width = max(least, len(heading) + 2, longest)
        sheet.column_dimensions[get_column_letter(place)].width = min(most, width) + 2
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    if total is None:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(frame) + 1}"

    def add(values: Iterable[Any], bold: bool = False) -> None:
        cells = []
        for value, (_, form) in zip(values, columns.values(), strict=True):
            cell = _cell(sheet, value)
            cell.number_format = money if form == _MONEY else form
            if bold:
                cell.font = Font(name="Calibri", size=11, bold=True)
            cells.append(cell)
        sheet.append(cells)

    add((heading for heading, _ in columns.values()), bold=True)
    for row in frame[list(columns)].itertuples(index=False):
        add(row)
    if total:
        add((total[name] for name in columns), bold=True)


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return WriteOnlyCell(sheet, None if pd.isna(value) else value)
    cell = WriteOnlyCell(sheet, _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value) or None)
    cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    return cell
