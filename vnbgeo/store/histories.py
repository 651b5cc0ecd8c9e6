"""A problem's steps, into the store and back.

Each step's demand is keyed by its own fingerprint, so histories that overlap share what they have in common.
A trace's rows may be people, so only their sums by pixel are stored.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from duckdb import DuckDBPyConnection as Connection
from pyproj import CRS
from scipy.sparse import csc_array, csr_array

from vnbgeo.demand.series import by_pixel, middles
from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.model import Grid, Problem, Service
from vnbgeo.model.steps import Pixels, Series, Steps
from vnbgeo.store.commit import Commit
from vnbgeo.store.rows import frame_of, lonlat_wkb, rows_of

_VALUES_AT_ONCE = 2**22  # more take more memory, and fewer more statements


@dataclass(frozen=True, eq=False)
class _Stored:
    """A series as the store has it."""

    series: Series
    crs: CRS

    @cached_property
    def shares(self) -> csc_array:
        assert isinstance(self.series.places, Pixels)
        return csc_array(self.series.places.shares)

    @cached_property
    def places_id(self) -> str:
        assert isinstance(self.series.places, Pixels)
        shares, grid = self.shares, np.array(astuple(self.series.places.grid))
        layout = (each.astype(np.int64) for each in (shares.indptr, shares.indices))
        return fingerprint(grid, self.crs.to_wkt(), *layout, shares.data)

    @cached_property
    def demand_ids(self) -> list[str]:
        return [fingerprint(*self.values(step)) for step in range(len(self.series.row))]

    def values(self, step: int) -> tuple[np.ndarray | None, np.ndarray]:
        """The places that have demand, or None for all of them; and their Mbit/s."""
        mbps, row = self.series.mbps, self.series.row[step]
        if not isinstance(mbps, csr_array):
            return None, mbps[row]
        own = slice(*mbps.indptr[row : row + 2])
        return mbps.indices[own].astype(np.int32), mbps.data[own].astype(np.float32)


def history_id_of(problem: Problem, crs: CRS) -> str | None:
    """The fingerprint under which its steps are stored, if it has any."""
    return _history_id(problem, _stored(problem, crs)) if problem.steps else None


def stored_history_id(db: Connection, inputs_id: str) -> str | None:
    return rows_of(db, "SELECT history_id FROM kept.inputs WHERE inputs_id = ?", inputs_id)[0]["history_id"]


def save_history(commit: Commit, problem: Problem, crs: CRS) -> str:
    steps, stored = problem.steps, _stored(problem, crs)
    assert steps
    history_id = _history_id(problem, stored)
    if not commit.lacks("history_steps", history_id=history_id):
        return history_id
    times = {
        "observed_at": np.round(steps.starts_s * 1e6).astype("datetime64[us]"),
        "duration_s": steps.durations_s,
        "block": steps.block,
        "held_out": steps.held_out,
    }
    for service, own in zip(problem.services, stored, strict=True):
        if own:
            _save_places(commit, own)
            _save_demands(commit, own)
        columns = {
            "demand_mbps": own.series.totals_mbps if own else np.full(len(steps), service.total_mbps),
            "demand_id": own.demand_ids if own else [None] * len(steps),
        }
        key = {"history_id": history_id, "service": service.name, "places_id": own and own.places_id}
        commit.add("history_steps", times | columns, **key)
    return history_id


def _stored(problem: Problem, crs: CRS) -> list[_Stored | None]:
    assert problem.steps
    return [
        _Stored(by_pixel(series, service.demand.grid, problem.region), crs) if series else None
        for service, series in zip(problem.services, problem.steps.series, strict=True)
    ]


def _history_id(problem: Problem, stored: list[_Stored | None]) -> str:
    steps = problem.steps
    assert steps
    services = [
        (service.name, (own.places_id, own.demand_ids) if own else float(service.total_mbps))
        for service, own in zip(problem.services, stored, strict=True)
    ]
    return fingerprint(steps.starts_s, steps.durations_s, steps.block, steps.held_out, services)


def _save_places(commit: Commit, stored: _Stored) -> None:
    if commit.lacks("places", places_id=stored.places_id):
        shares, (x, y) = stored.shares, middles(stored.series.places)
        columns = {
            "place": np.arange(len(x)),
            "pixels": np.split(shares.indices.astype(np.int32), shares.indptr[1:-1]),
            "pixel_shares": np.split(shares.data, shares.indptr[1:-1]),
            "x": x,
            "y": y,
            "geometry": lonlat_wkb(shapely.points(x, y), stored.crs),
        }
        commit.add("places", columns, places_id=stored.places_id)


def _save_demands(commit: Commit, stored: _Stored) -> None:
    known = {each for (each,) in commit.db.execute("SELECT demand_id FROM kept.step_demands").fetchall()}
    new = {each: step for step, each in enumerate(stored.demand_ids) if each not in known}
    for ids in _runs(list(new), stored.series.mbps.size // stored.series.mbps.shape[0]):
        places, mbps = zip(*(stored.values(new[each]) for each in ids), strict=True)
        commit.add("step_demands", {"demand_id": ids, "places": list(places), "place_mbps": list(mbps)})


def _runs(ids: list[str], values_each: int) -> Iterator[list[str]]:
    size = max(1, _VALUES_AT_ONCE // max(1, values_each))
    return (ids[first : first + size] for first in range(0, len(ids), size))


def load_steps(db: Connection, inputs_id: str, services: tuple[Service, ...]) -> Steps | None:
    """None if those inputs have no history. Rows come back spread over their pixels."""
    if (history_id := stored_history_id(db, inputs_id)) is None:
        return None
    query = """SELECT *, epoch_us(observed_at) / 1e6 AS start_s FROM kept.history_steps
               WHERE history_id = ? AND service = ? ORDER BY observed_at"""
    series = []
    for service in services:
        rows = frame_of(db, query, history_id, service.name)
        timed = rows["places_id"].notna().all()
        series.append(_load_series(db, rows, service.demand.grid) if timed else None)
    starts_s, durations_s, block, held_out = (
        rows[name].to_numpy().copy() for name in ("start_s", "duration_s", "block", "held_out")
    )
    return Steps(starts_s, durations_s, tuple(series), block, held_out)


def _load_series(db: Connection, steps: pd.DataFrame, grid: Grid) -> Series:
    query = "SELECT pixels, pixel_shares FROM kept.places WHERE places_id = ? ORDER BY place"
    places = frame_of(db, query, steps["places_id"].iloc[0])
    shares = csr_array(_sparse(places["pixels"], places["pixel_shares"], grid.rows * grid.columns).T)
    ids, row = np.unique(steps["demand_id"].to_numpy(str), return_inverse=True)
    # In the order of the table, and a little at a time: sorting a long history would take copies of it.
    db.register("wanted", pd.DataFrame({"demand_id": ids}))
    found = db.sql(
        "SELECT demand_id, places, place_mbps FROM kept.step_demands SEMI JOIN wanted USING (demand_id)"
    )
    dense, sparse = np.zeros((len(ids), 0), np.float32), {}
    for batch in found.to_arrow_reader(max(1, _VALUES_AT_ONCE // len(places))):
        for demand_id, own, mbps in zip(*batch.columns, strict=True):
            at = int(np.searchsorted(ids, demand_id.as_py()))
            if own.is_valid:
                sparse[at] = own.values.to_numpy(), mbps.values.to_numpy()
                continue
            if not dense.size:
                dense = np.zeros((len(ids), len(places)), np.float32)
            dense[at] = mbps.values.to_numpy()
    db.unregister("wanted")
    if sparse:
        columns, values = zip(*(sparse[at] for at in range(len(ids))), strict=True)
        return Series(Pixels(grid, shares), _sparse(columns, values, len(places)), row)
    return Series(Pixels(grid, shares), dense, row)


def _sparse(columns: Any, values: Any, width: int) -> csr_array:
    """From each row's columns and values."""
    start = np.cumsum([0, *map(len, columns)])
    return csr_array(
        (np.concatenate(list(values)), np.concatenate(list(columns)), start), (len(start) - 1, width)
    )
