"""Selections, with their cells, history and validation, into the store and back."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from datetime import datetime
from typing import Any

import geopandas as gpd
import shapely
from duckdb import DuckDBPyConnection as Connection
from pyproj import CRS

from vnbgeo.coverage.cells import CellLoads
from vnbgeo.demand.holding_out import DAY_S
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.ingest.stations.optional import shown
from vnbgeo.model import M2_PER_KM2, Problem, Raster, Region, Stations
from vnbgeo.model.coverage import Association
from vnbgeo.results import Interval, SelectionResult, ServiceValidation, ValidationResult
from vnbgeo.selection import Generation, Selection, Stage
from vnbgeo.store.backtests import load_backtest
from vnbgeo.store.commit import Commit
from vnbgeo.store.inputs import load_raster, load_region, load_study_of, save_raster
from vnbgeo.store.inventories import load_inventory
from vnbgeo.store.observations import load_observations
from vnbgeo.store.rows import fitted, frame_of, lonlat_wkb, rows_of
from vnbgeo.store.runs import load_warnings
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation import Estimate, Validation
from vnbgeo.validation.unserved import Unserved
from vnbgeo.validation.usage import Usage


def save_selection(
    commit: Commit,
    selection_id: int,
    inputs_id: str,
    problem: Problem,
    settings: SelectionSettings,
    selection: Selection,
    scenarios: int,
) -> None:
    commit.add_row(
        "selections",
        selection_id=selection_id,
        inputs_id=inputs_id,
        method=selection.method,
        status=selection.status,
        goal=settings.goal.name,
        alpha=selection.alpha,
        budget=settings.budget,
        demand_margin=selection.demand_margin,
        lease_cost=selection.lease_cost,
        objective=selection.objective,
        lower_bound=selection.lower_bound,
        scenarios=scenarios,
        seconds=selection.seconds,
    )

    def row(milestone: Generation | Stage) -> dict[str, Any]:
        values = dict(vars(milestone))
        values["station_ids"] = problem.stations.station_id[list(values.pop("leased"))].tolist()
        return values

    commit.add_rows("generations", map(row, selection.generations), selection_id=selection_id)
    stages = ({"position": position, **row(stage)} for position, stage in enumerate(selection.stages))
    commit.add_rows("stages", stages, selection_id=selection_id)


def save_leases(
    commit: Commit,
    selection_id: int,
    inputs: Inputs,
    leased: Stations,
    loads: CellLoads,
    cells: Sequence[Region],
    usage: Usage,
) -> None:
    if not len(leased):
        return
    columns = {
        "station_id": leased.station_id,
        "load_mbps": loads.load_mbps,
        "uncovered_mbps": loads.uncovered_mbps,
        # Loads are exact to 1e-9, so a station that is just full is not over.
        "overcapacity": loads.load_mbps > leased.capacity_mbps * (1 + 1e-9),
        "overcoverage": loads.overcoverage,
        "mean_utilisation": usage.mean_utilisation,
        "p95_utilisation": usage.p95_utilisation,
        "failure_loss_mbps": usage.failure_loss_mbps,
        "working_wkb": shapely.to_wkb(cells),
        "geometry": lonlat_wkb(cells, inputs.crs),
    }
    commit.add("leases", columns, selection_id=selection_id)
    for service, used_mbps, bill in zip(
        inputs.problem.services, usage.used_mbps.T, usage.bill.T, strict=True
    ):
        charges = {"station_id": leased.station_id, "used_mbps": used_mbps, "bill": bill}
        commit.add("charges", charges, selection_id=selection_id, service=service.name)


def save_validation(
    commit: Commit,
    selection_id: int,
    inputs: Inputs,
    validation: Validation,
    by_association: Mapping[Association, float],
    lower_bound: float,
    usage: Usage,
    shortfalls: Sequence[str],
) -> None:
    steps = inputs.problem.steps
    commit.add_row(
        "validations",
        selection_id=selection_id,
        scenarios=validation.scenarios,
        unserved_mbps=validation.unserved_mbps.mean,
        lower_bound=lower_bound,
        shortfalls=list(shortfalls),
        basis=validation.basis,
        held_out_days=steps and float(steps.durations_s[steps.held_out].sum()) / DAY_S,
        association=inputs.problem.stations.coverage.association,
        satisfaction_any=by_association["any"],
        satisfaction_best_server=by_association["best-server"],
        raster_id=save_raster(commit, usage.unserved, inputs.problem.region, inputs.crs),
        **_with_limits("objective", validation.objective),
        **_with_limits("satisfaction", validation.satisfaction),
    )
    services = (
        {
            "position": position,
            "service": service.name,
            "target_satisfaction": service.target_satisfaction,
            **_with_limits("satisfaction", validation.services[service.name]),
            "target_availability": service.target_availability,
            **_with_limits("availability", validation.availability.get(service.name)),
        }
        for position, service in enumerate(inputs.problem.services)
    )
    commit.add_rows("service_validations", services, selection_id=selection_id)


def save_unserved(commit: Commit, selection_id: int, causes: Mapping[str, Unserved]) -> None:
    rows = ({"service": service, **each._asdict()} for service, each in causes.items())
    commit.add_rows("unserved_demand", rows, selection_id=selection_id)


def _with_limits(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    values = astuple(estimate) if estimate else (None,) * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def put_in_force(commit: Commit, study: str, selection_id: int, cause: str, reason: str) -> None:
    commit.add_row("adoptions", study=study, selection_id=selection_id, cause=cause, reason=reason)


def last_adopted(db: Connection, study: str, cause: str | None = None) -> datetime | None:
    query = "SELECT max(began_at) AS last FROM tenures WHERE study = ? AND cause = coalesce(?, cause)"
    return rows_of(db, query, study, cause)[0]["last"]


def last_refused(db: Connection, study: str) -> tuple[int, datetime] | None:
    """The latest unattended selection, and its time, if none has gone into force since it was made."""
    rows = rows_of(
        db,
        """SELECT selection_id, created_at FROM kept.selections JOIN kept.runs r USING (run_id)
           WHERE study = $1 AND kind = 'reselect' AND r.status = 'done'
             AND run_id > (SELECT max(run_id) FROM kept.adoptions WHERE study = $1)
           ORDER BY run_id DESC LIMIT 1""",
        study,
    )
    return (rows[0]["selection_id"], rows[0]["created_at"]) if rows else None


def selection_in_force(db: Connection, study: str) -> int | None:
    query = "SELECT arg_max(selection_id, run_id) FROM kept.adoptions WHERE study = ?"
    return db.execute(query, [study]).fetchall()[0][0]


def inputs_of(db: Connection, selection_id: int) -> str:
    query = "SELECT inputs_id FROM kept.selections WHERE selection_id = ?"
    return db.execute(query, [selection_id]).fetchall()[0][0]


def load_leased_ids(db: Connection, selection_id: int) -> list[str]:
    rows = rows_of(db, "SELECT station_id FROM kept.leases WHERE selection_id = ?", selection_id)
    return [row["station_id"] for row in rows]


def load_unserved(db: Connection, selection_id: int) -> Raster:
    [row] = rows_of(db, "SELECT raster_id FROM kept.validations WHERE selection_id = ?", selection_id)
    return load_raster(db, row["raster_id"])


def load_selection(db: Connection, selection_id: int) -> SelectionResult:
    def rows(source: str) -> list[dict[str, Any]]:
        return rows_of(db, source, selection_id)

    [row] = rows("FROM selections WHERE selection_id = ?")
    [inputs] = rows_of(db, "FROM kept.inputs WHERE inputs_id = ?", row["inputs_id"])
    region, crs = load_region(db, row["inputs_id"])
    stations = shown(load_inventory(db, inputs["inventory_id"], crs, signals=False))
    cells = _load_cells(db, selection_id, crs)
    stations["selected"] = stations["station_id"].isin(cells["station_id"])
    stages = rows("FROM stages WHERE selection_id = ? ORDER BY position")
    [validation] = rows("SELECT shortfalls FROM validations WHERE selection_id = ?")

    def bills(payer: str) -> dict[str, float]:
        billed = rows(f"FROM {payer}_bills WHERE selection_id = ? ORDER BY {payer}")
        return {each[payer] or "": each["bill"] for each in billed}

    return fitted(
        SelectionResult,
        row,
        stations=stations,
        service_bills=bills("service"),
        provider_bills=bills("provider"),
        shortfalls=validation["shortfalls"],
        adopted=bool(rows("FROM kept.adoptions WHERE selection_id = ?")),
        station_ids=cells["station_id"].tolist(),
        stages={stage["stage"]: stage["objective"] for stage in stages},
        validation=load_validation(db, selection_id),
        backtest=load_backtest(db, selection_id),
        observed=load_observations(db, selection_id, row["study"]),
        timezone=load_study_of(db, row["inputs_id"]).timezone,
        warnings=load_warnings(db, row["run_id"]),
        cells=cells,
        region=gpd.GeoDataFrame(
            {"study": [row["study"]], "area_km2": [region.area / M2_PER_KM2]}, geometry=[region], crs=crs
        ),
    )


def _load_cells(db: Connection, selection_id: int, crs: CRS) -> gpd.GeoDataFrame:
    frame = frame_of(
        db,
        """SELECT station_id, provider, capacity_mbps,
                  l.* EXCLUDE (run_id, selection_id, station_id, geometry)
           FROM kept.leases l JOIN candidates USING (selection_id, station_id)
           WHERE selection_id = ? ORDER BY station_id""",
        selection_id,
    )
    geometry = [shapely.from_wkb(bytes(wkb)) for wkb in frame.pop("working_wkb")]
    return gpd.GeoDataFrame(frame, geometry=geometry, crs=crs)


def load_validation(db: Connection, selection_id: int) -> ValidationResult:
    [row] = rows_of(db, "FROM validations WHERE selection_id = ?", selection_id)
    services = rows_of(
        db,
        """SELECT v.*, demand_mbps, unreachable_mbps, overflow_mbps
           FROM service_validations v JOIN kept.service_validations USING (selection_id, service)
           LEFT JOIN kept.unserved_demand USING (selection_id, service)
           WHERE selection_id = ? ORDER BY position""",
        selection_id,
    )
    if services[0]["demand_mbps"] is not None:
        row |= {name: sum(each[name] for each in services) for name in Unserved._fields}
    return fitted(
        ValidationResult,
        row,
        objective_interval=_interval("objective", row),
        satisfaction_interval=_interval("satisfaction", row),
        services={
            each["service"]: fitted(
                ServiceValidation,
                each,
                satisfaction_interval=_interval("satisfaction", each),
                availability_interval=None
                if each["availability"] is None
                else _interval("availability", each),
            )
            for each in services
        },
    )


def _interval(name: str, row: dict[str, Any]) -> Interval:
    return row[f"{name}_low"], row[f"{name}_high"]
