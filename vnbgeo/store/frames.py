"""What has come in from the feeds: frames, the files that held them, drift and alerts.

A store of format 1 may hold frames that are dated in the future. They never count as the latest.
"""

from collections.abc import Sequence
from dataclasses import astuple
from datetime import datetime

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.demand.recent import Frames
from vnbgeo.ingest.feeds.arrivals import Arrival, latest_credible
from vnbgeo.model import Floats, Grid, Points, Raster
from vnbgeo.results import Alert, Drift
from vnbgeo.store.commit import Commit
from vnbgeo.store.rows import GRID_COLUMNS, fitted, frame_of, in_utc, rows_of, stored_time

# Frames placed on another region or CRS cannot stand in for those of the selection in force.
_SAME_GROUND = """study = $1 AND service = $2
    AND region_id = (SELECT region_id FROM kept.inputs WHERE inputs_id = $3)"""


def save_frame(
    commit: Commit,
    study: str,
    service: str,
    inputs_id: str,
    slicing_id: int,
    observed_at: datetime,
    file: Arrival | None,
    sketch: Raster,
) -> None:
    [inputs] = rows_of(commit.db, "SELECT region_id FROM kept.inputs WHERE inputs_id = ?", inputs_id)
    key = {"slicing_id": slicing_id, "service": service}
    origin = {"path": file and str(file.path), "delivered_at": file and stored_time(file.delivered_at)}
    commit.add_row("frames", study=study, observed_at=stored_time(observed_at), **origin, **key, **inputs)
    grid = dict(zip(GRID_COLUMNS, astuple(sketch.grid), strict=True))
    commit.add_row("frame_sketches", sketch=sketch.mbps_per_km2.ravel().astype(np.float32), **key, **grid)


def sliced_times(db: Connection, study: str, service: str) -> set[datetime]:
    query = "SELECT observed_at FROM kept.frames WHERE study = ? AND service = ?"
    return {in_utc(moment) for (moment,) in db.execute(query, [study, service]).fetchall()}


def is_late(db: Connection, study: str, observed_at: datetime) -> bool:
    """Whether a later frame has been sliced already."""
    query = "SELECT 1 FROM kept.frames WHERE study = ? AND observed_at > ? AND observed_at <= ? LIMIT 1"
    return bool(rows_of(db, query, study, stored_time(observed_at), stored_time(latest_credible())))


def deliveries(db: Connection, study: str, service: str, count: int) -> tuple[Floats, Floats]:
    """When the last frames to come in files were observed, and when delivered, in seconds since 1970."""
    rows = frame_of(
        db,
        """SELECT epoch(observed_at), epoch(coalesce(delivered_at, created_at))
           FROM kept.frames JOIN kept.runs USING (run_id, study)
           WHERE study = ? AND service = ? AND path IS NOT NULL ORDER BY run_id DESC LIMIT ?""",
        *(study, service, count),
    )
    observed_s, delivered_s = rows.to_numpy(float).T
    return observed_s, delivered_s


def known_files(db: Connection, study: str, service: str) -> set[str]:
    query = "SELECT file_id FROM kept.feed_files WHERE study = ? AND service = ?"
    return {file_id for (file_id,) in db.execute(query, [study, service]).fetchall()}


def latest_points(
    db: Connection, study: str, service: str, inputs_id: str, until: datetime, position: int
) -> Points | None:
    """The points of a service's latest frame up to that time, if they are still kept."""
    [latest] = rows_of(
        db,
        f"""SELECT arg_max(slicing_id, observed_at) AS slicing_id FROM kept.frames
            ANTI JOIN kept.expiries USING (slicing_id)
            WHERE {_SAME_GROUND} AND observed_at <= $4""",
        *(study, service, inputs_id, stored_time(until)),
    )
    if latest["slicing_id"] is None:
        return None
    query = """SELECT x, y, demand_mbps FROM kept.slicing_points
               WHERE slicing_id = ? AND service = ? ORDER BY point"""
    x, y, demand_mbps = frame_of(db, query, latest["slicing_id"], service).to_numpy(float).T.copy()
    return Points(x, y, demand_mbps, np.full(len(x), position, np.int64))


def recent_frames(db: Connection, study: str, service: str, inputs_id: str, count: int) -> Frames:
    """Up to so many of the latest frames, of those that are still kept."""
    rows = frame_of(
        db,
        f"""WITH latest AS (
                FROM kept.frames WHERE {_SAME_GROUND} AND observed_at <= $5 ORDER BY observed_at DESC LIMIT $4
            )
            SELECT epoch_us(observed_at) / 1e6 AS time_s, demand_mbps, sketch, {", ".join(GRID_COLUMNS)}
            FROM latest JOIN kept.frame_sketches USING (slicing_id, service)
            JOIN kept.service_slicings USING (slicing_id, service) ORDER BY observed_at""",
        *(study, service, inputs_id, count, stored_time(latest_credible())),
    ).to_dict("records")
    grids = [Grid(*(row[name] for name in GRID_COLUMNS)) for row in rows]
    frames = [
        Raster(grid, row["sketch"].astype(float).reshape(grid.rows, grid.columns))
        for grid, row in zip(grids, rows, strict=True)
    ]
    times_s, totals_mbps = (
        np.array([row[name] for row in rows], float) for name in ("time_s", "demand_mbps")
    )
    return Frames(times_s, totals_mbps, frames)


def recent_satisfaction(db: Connection, selection_id: int, service: str, count: int) -> Floats:
    """The latest slicings of the feeds under this selection, newest first.

    The three rows are their times in seconds since 1970, the service's demand, and its satisfaction.
    """
    rows = frame_of(
        db,
        """SELECT epoch_us(observed_at) / 1e6, s.demand_mbps, s.satisfaction
           FROM service_slicings s JOIN kept.slicings USING (slicing_id)
           WHERE selection_id = ? AND service = ? AND path IS NULL AND observed_at <= ?
           ORDER BY observed_at DESC LIMIT ?""",
        *(selection_id, service, stored_time(latest_credible()), count),
    )
    return rows.to_numpy(float).T


def open_drifts(db: Connection, selection_id: int) -> list[Drift]:
    rows = rows_of(
        db, "FROM drifts WHERE selection_id = ? AND ended_at IS NULL ORDER BY run_id", selection_id
    )
    return [fitted(Drift, row) for row in rows]


def save_drifts(commit: Commit, began: Sequence[Drift], ended: Sequence[Drift]) -> None:
    commit.add_rows("drifts", map(vars, began), began=True)
    commit.add_rows("drifts", map(vars, ended), began=False)


def open_alerts(db: Connection, study: str) -> list[Alert]:
    rows = rows_of(db, "FROM alerts WHERE study = ? AND ended_at IS NULL ORDER BY run_id", study)
    return [fitted(Alert, row) for row in rows]


def save_alerts(commit: Commit, study: str, began: Sequence[Alert], ended: Sequence[Alert]) -> None:
    commit.add_rows("alerts", map(vars, began), study=study, began=True)
    commit.add_rows("alerts", map(vars, ended), study=study, began=False)
