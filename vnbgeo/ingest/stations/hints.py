"""Warnings of an inventory that can be read, but may mean something else."""

import json
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.tables.names import words
from vnbgeo.ingest.tables.positions import Positions
from vnbgeo.ingest.tables.table import Table

_SPOT_DEGREES = 1e-5  # about a metre
_ID_NAME = re.compile(
    r"((site|station|cell|tower|mast|bts|enb|enodeb|gnb|op|operator)_?)?(id|ref|reference|code)"
    r"|(site|station|tower|mast)(_?(no|nr|number|name))?|(id|num|code)_(site|station)(_\w+)?"
)


def identity_warnings(
    table: Table, at: Positions, providers: pd.Series, columns: dict[str, str]
) -> Iterator[str]:
    """For rows that are not merged. `columns` are those in use, by our names."""
    lon, lat = project(at.x, at.y, at.crs, LON_LAT)
    keys = pd.DataFrame({"lon": lon, "lat": lat}).div(_SPOT_DEGREES).round().assign(by=providers.to_numpy())
    spot = keys.groupby(list(keys)).ngroup().to_numpy()
    unused = [name for name in table.rows if name not in columns.values()]
    ids = [name for name in unused if _ID_NAME.fullmatch("_".join(words(name)))]
    if (shared := np.bincount(spot)[spot] > 1).any():
        cause = (
            f"rows of one provider share a spot, so {len(table):,} stations are counted on "
            f"{spot.max() + 1:,} spots, each with its own cost and capacity; if they are the bands or "
            "sectors of one station, set "
            f"{table.setting('merge_by')}{_merge_example(table, spot, ids, at, columns.get('provider'))}"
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
    table: Table, spot: np.ndarray, ids: list[str], at: Positions, provider: str | None
) -> str:
    """The provider's column, with one that has a value for each spot."""
    first = [provider] if provider else []
    for names in (*([*first, name] for name in ids), [*first, *at.columns.values()]):
        if len(names) > len(first):
            keys = pd.DataFrame({name: table.strings(name) for name in names})
            group = keys.groupby(names).ngroup().to_numpy()
            if len(set(zip(group, spot, strict=True))) == group.max() + 1 == spot.max() + 1:
                return f" = {json.dumps(names, ensure_ascii=False)}"
    return " to the columns that tell the stations apart"


def _is_unique(values: pd.Series) -> bool:
    return values.is_unique and bool((values != "").all())
