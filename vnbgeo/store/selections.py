"""Selections, with their cells, history and validation, into the store and back."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from duckdb import DuckDBPyConnection as Connection
from pyproj import CRS

from vnbgeo.cells import CellLoads
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.problem import M2_PER_KM2, Region, Stations
from vnbgeo.results import SelectionResult, ServiceValidation, ValidationResult
from vnbgeo.selection import Selection
from vnbgeo.store.commit import Commit
from vnbgeo.store.inputs import load_region
from vnbgeo.store.inventories import load_inventory
from vnbgeo.store.rows import frame_of, lonlat_wkb, rows_of
from vnbgeo.validation import Estimate, Validation


def save_selection(
    commit: Commit, inputs_id: str, inputs: Inputs, selection: Selection, scenarios: int
) -> int:
    selection_id = commit.run_id
    commit.add_row(
        "selections",
        selection_id=selection_id,
        inputs_id=inputs_id,
        method=selection.method,
        status=selection.status,
        alpha=inputs.study.selection.alpha,
        lease_cost=selection.lease_cost,
        objective=selection.objective,
        lower_bound=selection.lower_bound,
        scenarios=scenarios,
        seconds=selection.seconds,
    )
    generations = [dict(vars(generation)) for generation in selection.generations]
    for row in generations:
        row["station_ids"] = inputs.problem.stations.station_id[list(row.pop("leased"))].tolist()
    commit.add_rows("generations", generations, selection_id=selection_id)
    stages = ({"position": position, **asdict(stage)} for position, stage in enumerate(selection.stages))
    commit.add_rows("stages", stages, selection_id=selection_id)
    return selection_id


def save_cells(
    commit: Commit, selection_id: int, leased: Stations, loads: CellLoads, shapes: Sequence[Region], crs: CRS
) -> None:
    if len(leased):
        columns = {
            "station_id": leased.station_id,
            "load_mbps": loads.load_mbps,
            "uncovered_mbps": loads.uncovered_mbps,
            # Loads are exact to 1e-9, so a station that is just full is not over.
            "overcapacity": loads.load_mbps > leased.capacity_mbps * (1 + 1e-9),
            "overcoverage": loads.overcoverage,
            "working_wkb": shapely.to_wkb(shapes),
            "geometry": lonlat_wkb(shapes, crs),
        }
        commit.add("leases", columns, selection_id=selection_id)


def save_validation(commit: Commit, selection_id: int, inputs: Inputs, validation: Validation) -> None:
    commit.add_row(
        "validations",
        selection_id=selection_id,
        scenarios=validation.scenarios,
        unserved_mbps=validation.unserved_mbps.mean,
        **_with_limits("objective", validation.objective),
        **_with_limits("satisfaction", validation.satisfaction),
    )
    services = (
        {
            "position": position,
            "service": service.name,
            "target_satisfaction": service.target_satisfaction,
            **_with_limits("satisfaction", validation.services[service.name]),
        }
        for position, service in enumerate(inputs.problem.services)
    )
    commit.add_rows("service_validations", services, selection_id=selection_id)


def _with_limits(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.mean, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def put_in_force(commit: Commit, study: str, selection_id: int, reason: str) -> None:
    commit.add_row("adoptions", study=study, selection_id=selection_id, reason=reason)


def selection_in_force(db: Connection, study: str) -> int | None:
    query = "SELECT arg_max(selection_id, run_id) FROM kept.adoptions WHERE study = ?"
    return db.execute(query, [study]).fetchall()[0][0]


def inputs_of(db: Connection, selection_id: int) -> str:
    query = "SELECT inputs_id FROM kept.selections WHERE selection_id = ?"
    return db.execute(query, [selection_id]).fetchall()[0][0]


def load_leased(db: Connection, selection_id: int) -> Stations:
    frame = frame_of(db, "FROM selected_stations WHERE selection_id = ? ORDER BY station_id", selection_id)
    texts = ("station_id", "status")
    return Stations(*(np.array(frame[f.name], str if f.name in texts else float) for f in fields(Stations)))


def load_selection(db: Connection, selection_id: int) -> SelectionResult:
    def rows(source: str) -> list[dict[str, Any]]:
        return rows_of(db, source, selection_id)

    [row] = rows("FROM selections WHERE selection_id = ?")
    [inputs] = rows_of(db, "FROM kept.inputs WHERE inputs_id = ?", row["inputs_id"])
    region, crs = load_region(db, row["inputs_id"])
    stations = load_inventory(db, inputs["inventory_id"], crs)
    cells = _load_cells(db, selection_id, crs)
    stations["selected"] = stations["station_id"].isin(cells["station_id"])
    warnings = rows_of(db, "FROM kept.warnings WHERE run_id = ? ORDER BY position", row["run_id"])
    stages = rows("FROM stages WHERE selection_id = ? ORDER BY position")
    return SelectionResult(
        **{field.name: row[field.name] for field in fields(SelectionResult) if field.name in row}
        | {"stations": stations},
        adopted=bool(rows("FROM kept.adoptions WHERE selection_id = ?")),
        station_ids=cells["station_id"].tolist(),
        stages={stage["stage"]: stage["objective"] for stage in stages},
        validation=_load_validation(db, selection_id),
        warnings=[warning["message"] for warning in warnings],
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


def _load_validation(db: Connection, selection_id: int) -> ValidationResult:
    [row] = rows_of(db, "FROM validations WHERE selection_id = ?", selection_id)
    services = rows_of(
        db,
        """SELECT v.* FROM service_validations v JOIN kept.service_validations USING (selection_id, service)
           WHERE selection_id = ? ORDER BY position""",
        selection_id,
    )
    return ValidationResult(
        scenarios=row["scenarios"],
        objective=row["objective"],
        objective_interval=(row["objective_low"], row["objective_high"]),
        satisfaction=row["satisfaction"],
        satisfaction_interval=(row["satisfaction_low"], row["satisfaction_high"]),
        unserved_mbps=row["unserved_mbps"],
        services={
            each["service"]: ServiceValidation(
                satisfaction=each["satisfaction"],
                satisfaction_interval=(each["satisfaction_low"], each["satisfaction_high"]),
                target_satisfaction=each["target_satisfaction"],
                target_met=each["target_met"],
            )
            for each in services
        },
    )
