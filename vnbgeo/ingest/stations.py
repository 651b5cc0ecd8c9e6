"""All inventories as one pool of stations: their ids, their status, and which of them reach the region."""

import copy
import difflib
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from vnbgeo.errors import Faults, InputError
from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.inputs import Source
from vnbgeo.ingest.inventories import Inventory
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.station_ids import made_ids
from vnbgeo.problem import Bools, Floats, Region, Stations
from vnbgeo.study.methods import SelectionSettings


def pool_stations(
    inventories: Sequence[Inventory], selection: SelectionSettings, notes: Notes
) -> pd.DataFrame:
    """The inventories end to end, each station with an id of its own and its status in this study."""
    pool = _joined([inventory.stations for inventory in inventories])
    unnamed = (pool["station_id"] == "").to_numpy()
    if unnamed.any():
        lon, lat = _positions(inventories, LON_LAT)
        pool.loc[unnamed, "station_id"] = made_ids(pool[unnamed], lon[unnamed], lat[unnamed])
    faults = Faults()
    _check_unique(pool, inventories, faults)
    _check_named(pool, selection, faults)
    faults.raise_any()

    required, down = pool["station_id"].isin(selection.required), pool["status"] == "down"
    if (required & down).any():
        ids = listed(sorted(pool["station_id"][required & down]))
        notes.warnings.append(f"selection.required: down, and so not leased: {ids}")
    pool.loc[required & ~down, "status"] = "required"
    pool.loc[pool["station_id"].isin(selection.excluded) & ~down, "status"] = "excluded"
    return pool


def place_stations(
    pool: pd.DataFrame,
    inventories: Sequence[Inventory],
    region: Region,
    crs: CRS,
    selection: SelectionSettings,
    notes: Notes,
) -> GeoDataFrame:
    """The stations that reach the region, in the working CRS and sorted by id."""
    owner = np.repeat(np.arange(len(inventories)), [len(inventory.table) for inventory in inventories])
    cap_m = np.array([inventory.source.max_radius_m or np.inf for inventory in inventories])[owner]
    capped = pool["radius_m"].to_numpy() > cap_m
    points = shapely.points(*_positions(inventories, crs))
    placed = GeoDataFrame(pool.assign(radius_m=np.minimum(pool["radius_m"], cap_m)), geometry=points, crs=crs)
    reaches = _reach(placed, region)
    _check_reach(placed, reaches, inventories, selection, notes)
    for position, inventory in enumerate(inventories):
        _note_counts(inventory, reaches[owner == position], capped[owner == position], notes)
    return placed[reaches].sort_values("station_id", ignore_index=True)


def station_arrays(inventory: GeoDataFrame) -> Stations:
    x, y = shapely.get_coordinates(inventory.geometry).T
    amounts = {name: np.array(inventory[name], dtype=float) for name in ("radius_m", "capacity_mbps", "cost")}
    ids, status = np.array(inventory["station_id"].tolist()), np.array(inventory["status"].tolist(), "U9")
    return Stations(ids, x.copy(), y.copy(), status=status, **amounts)


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Columns that differ only in case are one. Whole numbers keep their digits; mixed types become text."""
    if len(frames) == 1:
        return frames[0].copy()
    spelling = {name.casefold(): name for frame in reversed(frames) for name in frame}
    alike = [
        frame.astype(dict.fromkeys(frame.select_dtypes("integer"), "Int64")).rename(
            columns=lambda name: spelling[name.casefold()]
        )
        for frame in frames
    ]
    pool = pd.concat(alike, ignore_index=True)
    return pool.astype({name: "string" for name in pool if pool[name].dtype == object})


def _positions(inventories: Sequence[Inventory], crs: CRS) -> tuple[Floats, Floats]:
    x, y = np.hstack([project(each.x, each.y, each.table.crs, crs) for each in inventories])
    return x, y


def _check_unique(pool: pd.DataFrame, inventories: Sequence[Inventory], faults: Faults) -> None:
    repeated = pool["station_id"][pool["station_id"].duplicated(keep=False)]
    first = 0
    for inventory in inventories:
        rows = inventory.table.rows.index
        here = repeated.loc[first : first + len(rows) - 1]
        if len(here):
            places = listed(f"{rows.name} {rows[at - first]} ({name})" for at, name in sorted(here.items()))
            faults.add(
                f"{inventory.table.path}: repeated station_id at {places}; "
                "give each station an id that no other has, in any inventory"
            )
        first += len(rows)


def _check_named(pool: pd.DataFrame, selection: SelectionSettings, faults: Faults) -> None:
    status = dict(zip(pool["station_id"], pool["status"], strict=True))
    for wish, opposite in (("required", "excluded"), ("excluded", "required")):
        for name in getattr(selection, wish):
            if name not in status:
                nearest = difflib.get_close_matches(name, status, n=1)
                hint = f"did you mean {nearest[0]!r}?" if nearest else f"ids look like {min(status)!r}"
                faults.add(f"selection.{wish}: no station has the id {name!r}; {hint}")
            elif status[name] == opposite:
                faults.add(
                    f"selection.{wish}: the inventory says that {name!r} is {opposite}; change one of them"
                )
    if both := sorted(set(selection.required) & set(selection.excluded)):
        faults.add(f"selection: both required and excluded: {listed(both)}; keep each in one list")


def _reach(stations: GeoDataFrame, region: Region) -> Bools:
    indexed = copy.copy(region)  # a prepared geometry must not be shared between threads
    shapely.prepare(indexed)
    points = stations.geometry.to_numpy()
    reaches = np.isfinite(shapely.get_coordinates(points)).all(axis=1)
    reaches[reaches] = shapely.dwithin(indexed, points[reaches], stations["radius_m"].to_numpy()[reaches])
    return reaches


def _check_reach(
    stations: GeoDataFrame,
    reaches: Bools,
    inventories: Sequence[Inventory],
    selection: SelectionSettings,
    notes: Notes,
) -> None:
    files = listed(inventory.table.path for inventory in inventories)
    if not reaches.any():
        raise InputError(
            f"{files}: no station reaches the region; check the CRS of both, and that radii are in metres"
        )
    if not stations["status"][reaches].isin(("candidate", "required")).any():
        raise InputError(f"{files}: every station that reaches the region is excluded or down; allow some")
    # An inventory may mark leases far from this study. The study itself naming one is a mistake.
    astray = set(stations["station_id"][~reaches & (stations["status"] == "required")])
    if named := sorted(astray & set(selection.required)):
        raise InputError(
            f"selection.required: out of reach of the region: {listed(named)}; "
            "remove them from the list, or widen the region"
        )
    if astray:
        notes.warnings.append(
            f"required, but out of reach of the region, so not leased or costed: {listed(sorted(astray))}"
        )


def _note_counts(inventory: Inventory, reaches: Bools, capped: Bools, notes: Notes) -> None:
    understood = inventory.understood | {
        "reach the region": f"{reaches.sum():,}",
        "out of reach": f"{(~reaches).sum():,}",
    }
    if capped.any():
        understood["radius capped"] = f"{capped.sum():,} at {inventory.source.max_radius_m:g} m"
    notes.sources.append(Source(inventory.key, inventory.table.path, understood))
    if not reaches.any():
        notes.warnings.append(
            f"{inventory.table.path}: none of its stations reaches the region; check its CRS"
        )
