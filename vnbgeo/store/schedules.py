"""Reads what a selection leases, and what was assumed in choosing it."""

import geopandas as gpd
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.outputs.assumptions import Assumptions, StationDefault, StoredSource
from vnbgeo.outputs.schedule import Schedule
from vnbgeo.results import SelectionResult
from vnbgeo.store.inputs import load_study_of
from vnbgeo.store.rows import frame_of, rows_of
from vnbgeo.store.selections import inputs_of


def load_schedule(db: Connection, selection: SelectionResult) -> Schedule:
    stations = frame_of(
        db,
        """SELECT dense_rank() OVER (ORDER BY provider, site_id, if(site_id IS NULL, station_id, '')) AS site,
                  s.* EXCLUDE (selection_id, attributes, geometry), bill
           FROM selected_stations s JOIN (SELECT selection_id, station_id, bill FROM station_bills)
           USING (selection_id, station_id) WHERE selection_id = ? ORDER BY site, station_id""",
        selection.selection_id,
    )
    places = gpd.points_from_xy(stations.pop("x"), stations.pop("y"), crs=selection.region.crs).to_crs(
        "OGC:CRS84"
    )
    return Schedule(stations.assign(longitude=places.x, latitude=places.y))


def load_assumptions(db: Connection, selection: SelectionResult) -> Assumptions:
    inputs_id = inputs_of(db, selection.selection_id)
    sources = rows_of(
        db,
        "SELECT study_key, path, understood FROM kept.sources WHERE inputs_id = ? ORDER BY rowid",
        inputs_id,
    )
    defaults = rows_of(
        db,
        """SELECT study_key, station_column, assumed_value, offered, station_ids FROM assumptions
           WHERE selection_id = ? ORDER BY position""",
        selection.selection_id,
    )
    query = "SELECT count(beamwidth_deg) AS sectors FROM candidates WHERE selection_id = ?"
    [pool] = rows_of(db, query, selection.selection_id)
    is_recorded = selection.validation.demand_mbps is not None  # both came with store format 4
    return Assumptions(
        load_study_of(db, inputs_id),
        [StoredSource(**row) for row in sources],
        [StationDefault(**row) for row in defaults] if is_recorded else None,
        has_sectors=bool(pool["sectors"]),
    )
