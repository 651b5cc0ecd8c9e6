"""Reads all that an export shows of a selection or a slicing."""

from datetime import timedelta

import geopandas as gpd
from duckdb import DuckDBPyConnection as Connection
from pyproj import CRS

from vnbgeo.outputs.antennas import Antennas
from vnbgeo.outputs.contents import Contents, Moment, ServiceRecord, Timeline
from vnbgeo.results import SelectionResult, ServiceSlicing, Slicing
from vnbgeo.store.backtests import load_replay
from vnbgeo.store.certificates import load_certificate
from vnbgeo.store.comparisons import compared_with_in_force
from vnbgeo.store.inputs import load_services, load_stations, load_study_of
from vnbgeo.store.policies import load_policies
from vnbgeo.store.rows import fitted, frame_of, rows_of
from vnbgeo.store.schedules import load_assumptions, load_schedule
from vnbgeo.store.selections import inputs_of, load_selection, load_unserved

MOST_STATION_ROWS = 100_000  # slicings × leased stations: about 20 MB of GeoPackage
MOST_SLICINGS = 2016  # two weeks, at one every ten minutes
_LONE_STEP = timedelta(minutes=10)


def load_contents(db: Connection, result_id: int) -> Contents | None:
    """None if no selection, slicing or backtest has that id. A backtest comes with its selection."""
    [tested] = rows_of(
        db,
        """SELECT max(backtest_id) AS backtest_id, max(selection_id) AS selection_id
           FROM kept.backtests WHERE ? IN (backtest_id, selection_id)""",
        result_id,
    )
    result_id = tested["selection_id"] or result_id
    sliced = rows_of(db, "SELECT selection_id FROM kept.slicings WHERE slicing_id = ?", result_id)
    selection_id = sliced[0]["selection_id"] if sliced else result_id
    query = """SELECT inputs_id, in_force,
                      (SELECT max(run_id) FROM kept.certificates WHERE selection_id = $1) AS certified
               FROM selections WHERE selection_id = $1"""
    if not (found := rows_of(db, query, selection_id)):
        return None
    [row], selection = found, load_selection(db, selection_id)
    records = _load_records(db, selection_id)
    timeline = _load_timeline(db, result_id, len(selection.station_ids)) if records else None
    return Contents(
        selection=selection,
        antennas=load_antennas(db, selection),
        in_force=row["in_force"],
        services=load_services(db, row["inputs_id"]),
        unserved=load_unserved(db, selection_id),
        certificate=load_certificate(db, row["certified"]) if row["certified"] else None,
        schedule=load_schedule(db, selection),
        assumptions=load_assumptions(db, selection),
        change=compared_with_in_force(db, selection),
        records=records,
        timeline=timeline,
        moment=_load_moment(db, result_id, selection.region.crs) if sliced else None,
        replay=load_replay(db, tested["backtest_id"]) if tested["backtest_id"] else None,
    )


def load_antennas(db: Connection, selection: SelectionResult) -> Antennas:
    inputs_id, rows = inputs_of(db, selection.selection_id), selection.stations
    edges = [each.signal or each.link_budget for each in load_study_of(db, inputs_id).inventories]
    edges_dbm = {each.edge_dbm for each in edges if each}
    # A radius that was given says nothing of the signal at its edge.
    is_known = len(edges_dbm) == 1 and all(edges) and (rows["coverage_source"] != "radius").all()
    return Antennas(selection, load_stations(db, inputs_id), edges_dbm.pop() if is_known else None)


def _load_records(db: Connection, selection_id: int) -> list[ServiceRecord]:
    rows = rows_of(
        db,
        """SELECT service, count(*) AS slicings, min(satisfaction) AS worst_satisfaction,
                  coalesce(sum(served_mbps) / nullif(sum(demand_mbps), 0), 1) AS satisfaction,
                  max(target_satisfaction) AS target_satisfaction, count(*) FILTER (NOT target_met) AS missed
           FROM satisfaction_history WHERE selection_id = ? GROUP BY service ORDER BY service""",
        selection_id,
    )
    return [fitted(ServiceRecord, row) for row in rows]


def _load_timeline(db: Connection, result_id: int, leased: int) -> Timeline:
    """That slicing, or as many of that selection's latest as there is room for."""
    slicings = frame_of(
        db,
        """FROM (
               SELECT slicing_id, observed_at, demand_mbps, served_mbps, satisfaction,
                      count(*) OVER () AS stored
               FROM slicings WHERE $1 IN (selection_id, slicing_id)
               ORDER BY observed_at DESC, slicing_id DESC LIMIT $2
           ) ORDER BY observed_at, slicing_id""",
        result_id,
        max(1, min(MOST_SLICINGS, MOST_STATION_ROWS // max(1, leased))),
    )
    left_out = int(slicings.pop("stored").iloc[0]) - len(slicings)
    times = slicings["observed_at"] = slicings["observed_at"].dt.floor("s")  # all that QGIS tells apart
    gaps = times.drop_duplicates().diff().dropna()
    step = gaps.quantile(0.5, "lower").to_pytimedelta() if len(gaps) else _LONE_STEP
    slicings.insert(2, "until", times.shift(-1).fillna(times.iloc[-1] + step))
    ids = slicings["slicing_id"]
    loads = frame_of(
        db,
        """SELECT slicing_id, station_id, rate_mbps, utilisation, is_down FROM station_slicings
           WHERE slicing_id BETWEEN ? AND ? AND slicing_id IN (SELECT unnest(?)) ORDER BY station_id""",
        *(int(ids.min()), int(ids.max()), ids.tolist()),
    )
    return Timeline(slicings, slicings[["slicing_id", "observed_at", "until"]].merge(loads), step, left_out)


def _load_moment(db: Connection, slicing_id: int, crs: CRS) -> Moment:
    [row] = rows_of(db, "FROM slicings WHERE slicing_id = ?", slicing_id)
    services = rows_of(db, "FROM service_slicings WHERE slicing_id = ? ORDER BY service", slicing_id)
    slicing = fitted(
        Slicing, row, services={each["service"]: fitted(ServiceSlicing, each) for each in services}
    )
    policies = load_policies(db, slicing_id)
    if rows_of(db, "FROM kept.expiries WHERE slicing_id = ?", slicing_id):
        return Moment(slicing, None, policies)
    points = frame_of(
        db,
        # A millionth of a point's demand is rounding, not a shortage.
        """SELECT service, demand_mbps, least(sum(rate_mbps), demand_mbps) AS served_mbps,
                  if(served_mbps < demand_mbps * (1 - 1e-6), demand_mbps - served_mbps, 0) AS short_mbps, x, y
           FROM point_slices WHERE slicing_id = ?
           GROUP BY point, service, demand_mbps, x, y ORDER BY point""",
        slicing_id,
    )
    places = gpd.points_from_xy(points.pop("x"), points.pop("y"), crs=crs)
    return Moment(slicing, gpd.GeoDataFrame(points, geometry=places), policies)
