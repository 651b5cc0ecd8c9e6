"""Warnings of an inventory that can be read, but may mean something else."""

import json
import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.stations.optional import AZIMUTH, SITE_ID, filled
from vnbgeo.ingest.tables.names import plain, words
from vnbgeo.ingest.tables.positions import Positions
from vnbgeo.ingest.tables.table import Table
from vnbgeo.study.sources import InventorySource

_SPOT_DEGREES = 1e-5  # about a metre
_ID_NAME = re.compile(
    r"((site|station|cell|tower|mast|bts|enb|enodeb|gnb|op|operator)_?)?(id|ref|reference|code)"
    r"|(site|station|tower|mast)(_?(no|nr|number|name))?|(id|num|code)_(site|station)(_\w+)?"
)
# By their words, joined with underscores.
_NAMEABLE = {
    "azimuth_deg": re.compile(r"(\w+_)?(az|azi|az[iy]mu[td]\w*|acimut|bearing|hoofdstraalrichting)(_\w+)?"
        r"|(antenna_|sector_|beam_)?(direction|orientation|heading|dir)(_deg(rees)?)?|hauptstrahlrichtung\w*"),
    "beamwidth_deg": re.compile(r"(\w+_)?(h?beam_?width|hpbw|hbw)(_\w+)?"),
    "site_id": re.compile(r"(site|mast|tower)(_?(id|ref|code|no|nr|number|name))?"),
    "site_fee": re.compile(r"(site|mast|tower)_?(fee|rent)(_\w+)?"),
}  # fmt: skip


def nameable_columns(table: Table, used: Collection[str], source: InventorySource) -> dict[str, str]:
    """The file's columns that look like ours, by our names, where the study neither names nor refuses one."""
    free = {name: "_".join(words(name)) for name in table.rows if name not in used}
    found = {}
    for ours, pattern in _NAMEABLE.items():
        likely = [name for name, spelled in free.items() if pattern.fullmatch(spelled)]
        if likely and getattr(source.columns, ours) is None:
            found[ours] = min(likely, key=lambda name: plain(name) != ours)
    return found


def unused_warnings(table: Table, nameable: dict[str, str], source: InventorySource) -> Iterator[str]:
    """For those of the `nameable` columns that would change the result."""
    effects = {
        "azimuth_deg": source.signal is None
        and ("the default stands in" if source.names("azimuth_deg") else "every station is round"),
        "beamwidth_deg": source.signal is None and source.names("azimuth_deg") and "the default stands in",
        "site_fee": "the default stands in" if source.names("site_fee") else "no site has a fee",
    }
    for ours, theirs in nameable.items():
        if effect := effects.get(ours):
            yield (
                f"{table.path}: {theirs} is not used, so {effect}; set {table.setting(f'columns.{ours}')} = "
                f'{json.dumps(theirs, ensure_ascii=False)} to use it, or = "" not to'
            )


def identity_warnings(
    table: Table, at: Positions, values: pd.DataFrame, columns: dict[str, str]
) -> Iterator[str]:
    """For rows that are not merged. `columns` are those in use, by our names."""
    lon, lat = project(at.x, at.y, at.crs, LON_LAT)
    keys = pd.DataFrame({"lon": lon, "lat": lat}).div(_SPOT_DEGREES).round()
    keys["by"] = values["provider"].to_numpy()
    keys["site"], keys["towards"] = (
        filled(values, SITE_ID),
        np.nan_to_num(filled(values, AZIMUTH) % 360, nan=-1),
    )
    spot = keys.groupby(list(keys)).ngroup().to_numpy()
    unused = [name for name in table.rows if name not in columns.values()]
    ids = [name for name in unused if _ID_NAME.fullmatch("_".join(words(name)))]
    if (shared := np.bincount(spot)[spot] > 1).any():
        owner = "site" if SITE_ID in values else "provider"
        alike, spots, parts = (
            ("a spot and a direction", "beams", "bands")
            if AZIMUTH in values
            else ("a spot", "spots", "bands or sectors")
        )
        cause = (
            f"rows of one {owner} share {alike}, so {len(table):,} stations are counted on "
            f"{spot.max() + 1:,} {spots}, each with its own cost and capacity; if they are the {parts} "
            f"of one station, set {table.setting('merge_by')}{_merge_example(table, spot, ids, at, columns)}"
        )
        yield str(table.bad_rows(shared, cause))
    elif "station_id" not in columns and (own := [name for name in ids if _is_unique(table.strings(name))]):
        yield (
            f"{table.path}: ids are made from provider and position, though {own[0]} looks like one; "
            f'set {table.setting("columns.station_id")} = "{own[0]}" to use it, or = "" not to'
        )


def ditto_warning(table: Table, columns: dict[str, str]) -> Iterator[str]:
    """Merged cells that are saved as CSV keep their value in the first row, and leave gaps below it."""
    texts = {name: table.strings(columns[name]) for name in ("provider", "status", "cost") if name in columns}
    gaps = {name: (each == "").to_numpy(bool) for name, each in texts.items()}
    gaps = {name: empty for name, empty in gaps.items() if empty.any() and not empty[0]}
    for name, empty in gaps.items():
        alike = [columns[other] for other in gaps if (gaps[other] == empty).all()]
        if len(alike) > 1 or (name == "provider" and texts[name][~empty].is_unique):
            cause = (
                f"the defaults stand in for an empty {' and '.join(alike)}; if the cell above is meant, "
                "as with merged cells, fill it down or give the xlsx file"
            )
            yield str(table.bad_rows(empty, cause))
            return


def _merge_example(
    table: Table, spot: np.ndarray, ids: list[str], at: Positions, columns: dict[str, str]
) -> str:
    """The columns of provider and azimuth, with one that has a value for each spot."""
    first, site, last = (
        [columns[name]] if name in columns else [] for name in ("provider", "site_id", "azimuth_deg")
    )
    for middle in (site, *([name] for name in ids), [*site, *at.columns.values()]):
        if middle:
            names = [*first, *middle, *last]
            keys = pd.DataFrame({name: table.strings(name) for name in names})
            group = keys.groupby(names).ngroup().to_numpy()
            if len(set(zip(group, spot, strict=True))) == group.max() + 1 == spot.max() + 1:
                return f" = {json.dumps(names, ensure_ascii=False)}"
    return " to the columns that tell the stations apart"


def _is_unique(values: pd.Series) -> bool:
    return values.is_unique and bool((values != "").all())
