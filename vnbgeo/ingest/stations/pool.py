"""All inventories as one pool of stations: their ids, their status, and which of them reach the region."""

import copy
import difflib
from collections.abc import Sequence
from itertools import count

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from vnbgeo.coverage.outlines import OUTLINE_ERROR, outlines
from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.inputs import Source
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.stations import optional
from vnbgeo.ingest.stations.arrays import station_arrays
from vnbgeo.ingest.stations.assumed import assumptions
from vnbgeo.ingest.stations.facts import antenna_facts
from vnbgeo.ingest.stations.fees import check_shared_sites, with_provider_fees
from vnbgeo.ingest.stations.ids import made_ids
from vnbgeo.ingest.stations.inventories import Inventory
from vnbgeo.ingest.stations.optional import filled
from vnbgeo.ingest.stations.screening import FARTHEST_REACH_M
from vnbgeo.ingest.stations.sectors import grid_azimuths_deg
from vnbgeo.ingest.tables.table import BadRows
from vnbgeo.model import Bools, Floats, Region
from vnbgeo.runtime import limits
from vnbgeo.study import Study
from vnbgeo.study.methods import SelectionSettings

_MOST_HINTS = 10  # each takes a search through all the ids
_SMALLEST_REACH_M = 5.0
_LARGEST_CAPACITY_MBPS = 1e6


def pool_stations(inventories: Sequence[Inventory], study: Study, notes: Notes) -> pd.DataFrame:
    """The inventories end to end, each station with an id of its own and its status in this study."""
    pool, selection = _joined([inventory.stations for inventory in inventories]), study.selection
    unnamed = (pool["station_id"] == "").to_numpy()
    if unnamed.any():
        lon, lat = _positions(inventories, LON_LAT)
        pool.loc[unnamed, "station_id"] = made_ids(pool[unnamed], lon[unnamed], lat[unnamed])
    errors = ErrorCollector()
    _check_unique(pool, inventories, errors)
    check_shared_sites(pool, errors)
    _check_named(pool, selection, any(each.dropped for each in inventories), errors, notes)
    errors.raise_any()

    required, down = pool["station_id"].isin(selection.required), pool["status"] == "down"
    if (required & down).any():
        ids = listed(sorted(pool["station_id"][required & down]))
        notes.warnings.append(f"selection.required: down, and so not leased: {ids}")
    pool.loc[required & ~down, "status"] = "required"
    pool.loc[pool["station_id"].isin(selection.excluded) & ~down, "status"] = "excluded"
    return with_provider_fees(pool, study.providers)


def place_stations(
    pool: pd.DataFrame,
    inventories: Sequence[Inventory],
    region: Region,
    crs: CRS,
    study: Study,
    notes: Notes,
) -> GeoDataFrame:
    """The stations that reach the region, in the working CRS and sorted by id."""
    owner = np.repeat(np.arange(len(inventories)), [len(inventory.stations) for inventory in inventories])
    cap_m = np.array([inventory.source.max_radius_m or np.inf for inventory in inventories])[owner]
    capped = pool["radius_m"].to_numpy() > cap_m
    pool = pool.assign(radius_m=np.minimum(pool["radius_m"], cap_m))
    x, y = _positions(inventories, crs)
    if optional.AZIMUTH in pool:
        pool[optional.GRID_AZIMUTH] = grid_azimuths_deg(x, y, crs, filled(pool, optional.AZIMUTH))
    reaches = _reach(pool, x, y, study, region)
    _check_reach(pool, reaches, inventories, study.selection, notes)
    for position, inventory in enumerate(inventories):
        own = owner == position
        kept = pool[own].set_axis(inventory.stations.index)[reaches[own]]
        _note_counts(inventory, kept, capped[own & reaches], notes)
        _note_oddities(inventory, kept, notes)
    placed = GeoDataFrame(pool[reaches], geometry=shapely.points(x[reaches], y[reaches]), crs=crs)
    return placed.sort_values("station_id", ignore_index=True)


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Columns that differ only in case are one. Whole numbers keep their digits; mixed types become text."""
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    spelling = {name.casefold(): name for frame in reversed(frames) for name in frame}
    alike = [
        frame.astype(dict.fromkeys(frame.select_dtypes("integer"), "Int64")).rename(
            columns=lambda name: spelling[name.casefold()]
        )
        for frame in frames
    ]
    pool = pd.concat(alike, ignore_index=True)
    mixed = (name for name in pool if pool[name].dtype == object and name != optional.SIGNAL)
    return pool.astype(dict.fromkeys(mixed, "string"))


def _positions(inventories: Sequence[Inventory], crs: CRS) -> tuple[Floats, Floats]:
    x, y = np.hstack([project(each.x, each.y, each.crs, crs) for each in inventories])
    return x, y


def _check_unique(pool: pd.DataFrame, inventories: Sequence[Inventory], errors: ErrorCollector) -> None:
    repeated = pool["station_id"][pool["station_id"].duplicated(keep=False)]
    first = 0
    for inventory in inventories:
        rows = inventory.stations.index
        here = repeated.loc[first : first + len(rows) - 1]
        if len(here):
            places = listed(f"{rows.name} {rows[at - first]} ({name})" for at, name in sorted(here.items()))
            errors.add(
                f"{inventory.source.path}: repeated station_id at {places}; "
                "give each station an id that no other has, in any inventory"
            )
        first += len(rows)


def _check_named(
    pool: pd.DataFrame, selection: SelectionSettings, is_partial: bool, errors: ErrorCollector, notes: Notes
) -> None:
    """If the pool `is_partial`, it lacks stations that were dropped as far away."""
    if not (selection.required or selection.excluded):
        return
    status = dict(zip(pool["station_id"], pool["status"], strict=True))
    unknown, example = count(), min(status)
    for wish, opposite in (("required", "excluded"), ("excluded", "required")):
        for name in getattr(selection, wish):
            if name not in status:
                nearest = difflib.get_close_matches(name, status, n=1) if next(unknown) < _MOST_HINTS else []
                hint = f"did you mean {nearest[0]!r}?" if nearest else f"ids look like {example!r}"
                near = " near the region" if is_partial else ""
                tell = notes.warnings.append if is_partial and wish == "excluded" else errors.add
                tell(f"selection.{wish}: no station{near} has the id {name!r}; {hint}")
            elif status[name] == opposite:
                errors.add(
                    f"selection.{wish}: the inventory says that {name!r} is {opposite}; change one of them"
                )
    if both := sorted(set(selection.required) & set(selection.excluded)):
        errors.add(f"selection: both required and excluded: {listed(both)}; keep each in one list")


def _reach(pool: pd.DataFrame, x: Floats, y: Floats, study: Study, region: Region) -> Bools:
    radius_m = pool["radius_m"].to_numpy()
    indexed = copy.copy(region)  # a prepared geometry must not be shared between threads
    shapely.prepare(indexed)
    west, south, east, north = region.bounds
    reaches = np.maximum.reduce([west - x, x - east, south - y, y - north]) <= radius_m
    reaches[reaches] = shapely.dwithin(indexed, shapely.points(x[reaches], y[reaches]), radius_m[reaches])
    # A sector beside the region may face away from it.
    beside = reaches & ~np.isnan(filled(pool, optional.BEAMWIDTH))
    beside &= filled(pool, optional.COVERAGE_SOURCE) != "signal raster"
    beside[beside] = ~shapely.intersects_xy(indexed, x[beside], y[beside])
    if beside.any():
        sectors = station_arrays(pool[beside], x[beside], y[beside], study.coverage.rules)
        reaches[beside] = shapely.dwithin(indexed, outlines(sectors), OUTLINE_ERROR * radius_m[beside])
    return reaches


def _check_reach(
    stations: pd.DataFrame,
    reaches: Bools,
    inventories: Sequence[Inventory],
    selection: SelectionSettings,
    notes: Notes,
) -> None:
    files = listed(inventory.source.path for inventory in inventories)
    if not reaches.any():
        raise InputError(
            f"{files}: no station reaches the region; check the CRS of both, and that radii are in metres"
        )
    limits.STATIONS.require(
        reaches.sum(), files, "set where, max_radius_m or merge_by, or a smaller [region]"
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


def _note_counts(inventory: Inventory, kept: pd.DataFrame, capped: Bools, notes: Notes) -> None:
    """`kept` are its stations that reach the region, and `capped` says whose radius was cut down."""
    understood = inventory.understood | {
        "reach the region": f"{len(kept):,}",
        "out of reach": f"{len(inventory.stations) - len(kept) + inventory.dropped:,}",
    }
    understood |= antenna_facts(kept, inventory.source) if len(kept) else {}
    if capped.any():
        understood["radius capped"] = f"{capped.sum():,} at {inventory.source.max_radius_m:g} m"
    assumed = assumptions(inventory.assumed, kept, kept["station_id"][capped], inventory.source)
    notes.sources.append(Source(inventory.key, inventory.source.path, understood, tuple(assumed)))
    if not len(kept):
        notes.warnings.append(
            f"{inventory.source.path}: none of its stations reaches the region; check its CRS"
        )


def _note_oddities(inventory: Inventory, stations: pd.DataFrame, notes: Notes) -> None:
    """Values that can be worked with, but that no real station has."""
    radius_m, capacity_mbps = stations["radius_m"], stations["capacity_mbps"]
    oddities = {
        f"radius_m is over {FARTHEST_REACH_M / 1000:g} km; check it, or set {inventory.key}.max_radius_m": (
            radius_m[radius_m > FARTHEST_REACH_M]
        ),
        f"radius_m is under {_SMALLEST_REACH_M:g} m; check that it is in metres": (
            radius_m[radius_m < _SMALLEST_REACH_M]
        ),
        "capacity_mbps is over a terabit a second; check that it is in Mbit/s": (
            capacity_mbps[capacity_mbps > _LARGEST_CAPACITY_MBPS]
        ),
    }
    for cause, values in oddities.items():
        if len(values):
            notes.warnings.append(str(BadRows(inventory.source.path, values.map("{:g}".format), cause)))
