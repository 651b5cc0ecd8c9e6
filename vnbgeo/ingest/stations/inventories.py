"""One inventory file, checked and brought to our columns."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import crs_name
from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.stations import opencellid
from vnbgeo.ingest.stations.amounts import AMOUNTS, scale_of
from vnbgeo.ingest.stations.assumed import assumed_values
from vnbgeo.ingest.stations.columns import match_columns, station_values, wanted_columns
from vnbgeo.ingest.stations.fees import note_site_fees
from vnbgeo.ingest.stations.hints import ditto_warning, identity_warnings, nameable_columns, unused_warnings
from vnbgeo.ingest.stations.link_budget import BUDGET_COLUMNS
from vnbgeo.ingest.stations.merging import merged, note_disagreements
from vnbgeo.ingest.stations.optional import BLANKS, SIGNAL
from vnbgeo.ingest.stations.screening import Prefilter, Vicinity, far_rows, note_swapped
from vnbgeo.ingest.stations.signal_files import with_signals
from vnbgeo.ingest.tables.formats import joined, read_chunks, require_rows
from vnbgeo.ingest.tables.positions import Positions, read_positions, whole_degrees_warning
from vnbgeo.ingest.tables.skipping import usable_rows
from vnbgeo.ingest.tables.table import TEXT, Request, Table
from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime import limits
from vnbgeo.study.sources import InventorySource


@dataclass(frozen=True, eq=False)
class Inventory:
    key: str
    source: InventorySource
    x: Floats
    y: Floats
    crs: CRS
    # STATION_COLUMNS, the optional ones and the file's others, by row number. Ids may be empty, and radii
    # are not capped.
    stations: pd.DataFrame
    understood: dict[str, str]
    assumed: pd.DataFrame  # by row number: the defaults that stand in for the file's values
    dropped: int = 0  # the rows of a long file that were too far away to be kept


def read_inventory(source: InventorySource, key: str, vicinity: Vicinity | None, notes: Notes) -> Inventory:
    """Without a `vicinity`, every row is taken to matter."""
    prefilter = Prefilter(source, vicinity)
    table = _read_rows(source, key, prefilter)
    notes.warnings.extend(table.warnings)
    columns = match_columns(table, source, notes)
    at = read_positions(table, source.columns, source.crs)
    notes.warnings.extend(whole_degrees_warning(table, at.x, at.y, at.crs))
    values = station_values(table, columns, source, notes)
    notes.warnings.extend(ditto_warning(table, columns))
    radius_m = values["radius_m"].to_numpy()
    far = far_rows(table, at, radius_m, source, vicinity)
    radius_m = np.minimum(radius_m, source.max_radius_m or np.inf)
    # In a worldwide list that no hand has typed, a town's mirror image holds true stations.
    if vicinity and source.format is None:
        far &= ~note_swapped(table, at, radius_m, far, vicinity, prefilter.dropped > 0, notes)
    if source.merge_by and all(map(table.find, source.merge_columns)):
        note_disagreements(table, values, at, source.merge_sum)
    elif "station_id" in columns:
        _note_repeats(table, values["station_id"], columns["station_id"])
    note_site_fees(table, values, notes)
    has_ids, of_signals = "station_id" in columns or bool(source.merge_by), dict[str, str]()
    if source.signal and not has_ids:
        fix = f"signal rasters are found by their station's id, so name it in {key}.columns.station_id"
        table.note_missing("station_id", fix)
    elif source.signal and vicinity:
        with table.errors.gather():
            values, of_signals = with_signals(table, values, at, far, source, vicinity, notes)
    if has_ids and any(column in values for column in BLANKS):  # plain inventories are reported by row
        _name_stations(table, values["station_id"])
    usable = usable_rows(table, source.skip_bad_rows, notes, far)

    used = (columns | at.columns).values()
    nameable = nameable_columns(table, used, source)
    notes.warnings.extend(unused_warnings(table, nameable, source))
    understood = _understood(table, at, columns, nameable, source)
    understood |= of_signals | {"rows": f"{len(table) + prefilter.dropped:,}"}
    if not usable.all():
        understood["bad rows left out"] = f"{(~usable).sum():,}"
    replaced = {name: each for name, each in columns.items() if name not in BUDGET_COLUMNS} | at.columns
    stations = pd.concat([values, _other_columns(table, replaced)], axis=1)[usable]
    placed = _taken(at, usable)
    if source.merge_by:
        stations, widest = merged(stations, placed, source.merge_sum)
        placed = _taken(placed, widest)
        understood["merged"] = _merge_rule(len(stations), source)
    # A preset's rows are cells by design, and so are rows with rasters of their own.
    elif source.format is None and source.signal is None and (near := usable & ~far).any():
        settled = columns | ({"station_id": ""} if source.columns.station_id == "" else {})
        notes.warnings.extend(identity_warnings(table.take(near), _taken(at, near), values[near], settled))
    assumed = assumed_values(table, columns, values, source)
    return Inventory(
        key, source, placed.x, placed.y, at.crs, stations, understood, assumed, prefilter.dropped
    )


def _read_rows(source: InventorySource, key: str, prefilter: Prefilter) -> Table:
    names = [*wanted_columns(source), *source.columns.names, *source.merge_columns]
    chunks = read_chunks(source.path, source, Request(names, key, opencellid.LAYOUT if source.format else ()))
    table = joined(prefilter.apply(chunks), limits.INVENTORY_ROWS, f"set {key}.where, or a smaller [region]")
    if (count := prefilter.dropped) and not len(table):
        raise InputError(f"{source.path}: none of its {count:,} stations reaches the region; check its CRS")
    require_rows(table, source.where)
    return opencellid.with_identities(table, source.columns) if source.format else table


def _taken(at: Positions, rows: Bools | Ints) -> Positions:
    return replace(at, x=at.x[rows], y=at.y[rows])


def _note_repeats(table: Table, ids: pd.Series, column: str) -> None:
    """All the rows of a repeated id are bad, so that their order plays no part."""
    repeated = np.zeros(len(table), bool)
    sound = ~table.noted()
    repeated[sound] = ids[sound].duplicated(keep=False)
    fix = f'give each station its own, or join its rows with {table.setting("merge_by")} = "{column}"'
    table.note_rows(repeated, f"repeated station_id; {fix}", column)


def _name_stations(table: Table, ids: pd.Series) -> None:
    """Adds its station's id to what each error quotes of a row, as in `row 5 (north-2: 999)`."""
    for at, each in enumerate(table.errors.bad_rows):
        own, quoted = ids.reindex(each.values.index).fillna("").astype(object), each.values.astype(object)
        named = own.where(quoted == "", own + ": " + quoted).where((own != "") & (own != quoted), quoted)
        table.errors.bad_rows[at] = replace(each, values=named)


def _other_columns(table: Table, columns: dict[str, str]) -> pd.DataFrame:
    """Those that are only carried along. One that bears a name of ours gives way."""
    others = table.rows.drop(columns=list(set(columns.values())))
    untyped = [name for name in others if others[name].dtype == object or others[name].dtype == TEXT]
    others = others.assign(**{name: _carried(table, name) for name in untyped})
    taken = {*STATION_COLUMNS, *BLANKS, SIGNAL, "geometry"}
    return others.rename(columns=lambda name: f"{name}_in_file" if name.casefold() in taken else name)


def _carried(table: Table, column: str) -> pd.Series:
    """A spreadsheet's column of numbers stays one. Anything else is text."""
    if pd.api.types.infer_dtype(table.rows[column]) in ("integer", "floating", "mixed-integer-float"):
        return table.rows[column].convert_dtypes()
    texts = table.strings(column)
    return texts.mask(texts == "")


def _merge_rule(count: int, source: InventorySource) -> str:
    rules = (
        f"{name} {'summed' if name in source.merge_sum else 'once'}" for name in ("cost", "capacity_mbps")
    )
    return f"into {count:,} stations ({', '.join(rules)}, the largest radius)"


def _understood(
    table: Table, at: Positions, columns: dict[str, str], nameable: dict[str, str], source: InventorySource
) -> dict[str, str]:
    defaults = source.defaults.model_dump(exclude_none=True)
    scales = {
        columns[name]: scale_of(table, name, columns[name], source)
        for name in (*AMOUNTS, "site_fee")
        if name in columns
    }
    facts = table.understood | {
        "format": source.format,
        "crs": crs_name(at.crs),
        "columns": ", ".join(
            ours if ours == theirs else f"{ours} = {theirs}"
            for ours, theirs in (columns | at.columns).items()
        ),
        "carried along": listed(name for name in table.rows if name not in (columns | at.columns).values()),
        "could be named": ", ".join(f"{ours} = {theirs}" for ours, theirs in nameable.items()),
        "scaled": ", ".join(f"{name} × {scale:g}" for name, scale in scales.items() if scale != 1),
        "defaults": ", ".join(f"{name} = {value}" for name, value in defaults.items()),
        "ids": None if "station_id" in columns or source.merge_by else "made from provider and position",
    }
    return {name: fact for name, fact in facts.items() if fact}
