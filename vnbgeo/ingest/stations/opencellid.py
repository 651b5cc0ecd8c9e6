"""What is known of OpenCelliD's files."""

from dataclasses import replace

from vnbgeo.ingest.tables.table import Table
from vnbgeo.study.sources import StationColumns

# The files for single countries come without a header.
LAYOUT = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range"),
    *("samples", "changeable", "created", "updated", "averageSignal"),
)
# OpenCelliD knows neither capacities nor prices. These are round figures for one carrier of each kind.
ASSUMED = {
    "capacity_mbps": {"GSM": 0.4, "CDMA": 3.0, "UMTS": 20.0, "LTE": 150.0, "NR": 600.0},
    "cost": dict.fromkeys(("GSM", "CDMA", "UMTS", "LTE", "NR"), 1.0),
}
# With the names that Mozilla's exports and other lists of cells have for them.
_ID_PARTS = {
    "radio": ("radio", "act", "rat"),
    "mcc": ("mcc",),
    "net": ("net", "mnc"),
    "area": ("area", "lac", "tac"),
    "cell": ("cell", "cid", "cellid", "cell_id"),
}


def part_column(table: Table, part: str, named: StationColumns) -> str | None:
    """The column of the radio type, or of another part of a cell's id."""
    theirs = getattr(named, part)
    return table.find(theirs) if theirs else table.find(*_ID_PARTS[part])


def with_identities(table: Table, named: StationColumns) -> Table:
    """Adds ids such as `LTE-262-2-801-86355` and providers such as `262-2`, unless it has its own."""
    parts = []
    for name in _ID_PARTS:
        if column := part_column(table, name, named):
            texts = table.strings(column)
            if name != "radio":
                cause = f"{column} must be a whole number, as it is part of the cell's id"
                table.note_rows(~texts.str.fullmatch(r"-?\d+").to_numpy(bool), cause, column)
            parts.append(texts.str.upper())
        else:
            fix = f"OpenCelliD's files have it, so name it in {table.setting(f'columns.{name}')}"
            table.note_missing(getattr(named, name) or name, f"{fix}, or check {table.setting('format')}")
    if len(parts) < len(_ID_PARTS):
        return table
    radio, mcc, net, area, cell = parts
    provider = mcc + "-" + net
    made = {"station_id": radio + "-" + provider + "-" + area + "-" + cell, "provider": provider}
    return replace(table, rows=table.rows.assign(**{k: v for k, v in made.items() if not table.find(k)}))
