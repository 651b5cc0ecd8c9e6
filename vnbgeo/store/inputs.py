"""A study and all that was read for it, into the store and back. The same content is stored once."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np
import shapely
from duckdb import DuckDBPyConnection as Connection
from pyproj import CRS

from vnbgeo.demand.pixels import covered_share
from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.ingest.stations.arrays import station_arrays
from vnbgeo.model import M2_PER_KM2, Floats, Grid, Problem, Raster, Region, Scenarios, Service, Stations
from vnbgeo.store.commit import Commit
from vnbgeo.store.histories import load_steps, save_history
from vnbgeo.store.inventories import load_station_rows, save_inventory
from vnbgeo.store.rows import GRID_COLUMNS, frame_of, lonlat_wkb, rows_of
from vnbgeo.study import Study


def save_inputs(commit: Commit, inputs: Inputs) -> str:
    problem = inputs.problem
    names = [service.name for service in problem.services]
    parts = {
        "study_id": save_study(commit, inputs.study),
        "region_id": _save_region(commit, problem.region, inputs.crs),
        "inventory_id": save_inventory(commit, inputs.inventory),
        "points_id": save_points(commit, inputs.fixed_scenarios, names) if inputs.fixed_scenarios else None,
        "history_id": save_history(commit, problem, inputs.crs) if problem.steps else None,
    }
    services = [
        {
            "position": position,
            "service": service.name,
            "raster_id": save_raster(commit, service.demand, problem.region, inputs.crs),
            "total_mbps": float(service.total_mbps),
            "points": service.points,
            "priority": service.priority,
            "target_satisfaction": service.target_satisfaction,
        }
        for position, service in enumerate(problem.services)
    ]
    sources = [
        {"study_key": each.key, "path": each.file and str(each.file), "understood": each.facts}
        for each in inputs.sources
    ]
    rejections = [{"path": str(r.path), "file_row": r.row, "reason": r.reason} for r in inputs.rejections]
    assumed = [
        {"study_key": source.key, "station_column": column, "assumed_value": value, "station_ids": ids}
        for source in inputs.sources
        for column, value, ids in source.assumptions
    ]
    inputs_id = fingerprint(parts, services, sources, rejections, *assumed)
    if commit.lacks("inputs", inputs_id=inputs_id):
        commit.add_row("inputs", inputs_id=inputs_id, **parts)
        commit.add_rows("services", services, inputs_id=inputs_id)
        commit.add_rows("sources", sources, inputs_id=inputs_id)
        numbered = ({"position": position, **row} for position, row in enumerate(assumed))
        commit.add_rows("assumptions", numbered, inputs_id=inputs_id)
        commit.add_rows("rejections", rejections, inputs_id=inputs_id)
    commit.add_row("readings", inputs_id=inputs_id)
    return inputs_id


def save_study(commit: Commit, study: Study) -> str:
    definition = study.model_dump_json()
    study_id = fingerprint(definition)
    if commit.lacks("studies", study_id=study_id):
        commit.add_row("studies", study_id=study_id, study=study.name, seed=study.seed, definition=definition)
    return study_id


def save_points(commit: Commit, scenarios: Scenarios, service_names: Sequence[str]) -> str:
    points, sizes = scenarios.points, np.diff(scenarios.start)
    columns = {
        "point": np.arange(len(points)),
        "scenario": np.repeat(np.arange(len(scenarios)), sizes),
        "probability": np.repeat(scenarios.probability, sizes),
        "service": np.array(service_names)[points.service],
        "x": points.x,
        "y": points.y,
        "demand_mbps": points.demand_mbps,
    }
    points_id = fingerprint(*columns.values())
    if commit.lacks("points", points_id=points_id):
        commit.add("points", columns, points_id=points_id)
    return points_id


def save_raster(commit: Commit, raster: Raster, region: Region, crs: CRS) -> str:
    grid = raster.grid
    raster_id = fingerprint(np.array(astuple(grid)), raster.mbps_per_km2, region.wkb, crs.to_wkt())
    if commit.lacks("rasters", raster_id=raster_id):
        commit.add_row("rasters", raster_id=raster_id, **dict(zip(GRID_COLUMNS, astuple(grid), strict=True)))
        lons, lats = _along_rows(grid, crs)
        rows = {
            "densities": raster.mbps_per_km2,
            "shares": covered_share(grid, region),
            "lons": lons,
            "lats": lats,
        }
        columns = {name: list(values) for name, values in rows.items()}
        commit.add("raster_rows", {"pixel_row": range(grid.rows), **columns}, raster_id=raster_id)
    return raster_id


def _along_rows(grid: Grid, crs: CRS) -> list[Floats]:
    """Longitude and latitude as parabolas through each row's ends and middle."""
    west, south, east, _ = grid.bounds
    x, y = np.meshgrid(
        [west, (west + east) / 2, east], south + (np.arange(grid.rows) + 0.5) * grid.pixel_height_m
    )
    ends = (np.unwrap(degrees, period=360).T for degrees in project(x, y, crs, LON_LAT))
    return [
        np.column_stack([middle, (last - first) / 2, (last + first) / 2 - middle])
        for first, middle, last in ends
    ]


def _save_region(commit: Commit, region: Region, crs: CRS) -> str:
    region_id = fingerprint(crs.to_wkt(), region.wkb)
    if commit.lacks("regions", region_id=region_id):
        commit.add_row(
            "regions",
            region_id=region_id,
            crs=crs.to_wkt(),
            area_km2=region.area / M2_PER_KM2,
            working_wkb=region.wkb,
            geometry=lonlat_wkb([region], crs)[0],
        )
    return region_id


def load_study_of(db: Connection, inputs_id: str) -> Study:
    query = "SELECT definition FROM kept.inputs JOIN kept.studies USING (study_id) WHERE inputs_id = ?"
    [row] = rows_of(db, query, inputs_id)
    return Study.model_validate_json(row["definition"])


def load_problem(db: Connection, inputs_id: str) -> Problem:
    """With its history, if it has one."""
    problem = load_mean_problem(db, inputs_id)
    return replace(problem, steps=load_steps(db, inputs_id, problem.services))


def load_mean_problem(db: Connection, inputs_id: str) -> Problem:
    """Without its history, which may be large. Each service has its mean map."""
    region, sampling = load_region(db, inputs_id)[0], load_study_of(db, inputs_id).scenarios.sampling
    return Problem(region, load_stations(db, inputs_id), load_services(db, inputs_id), sampling)


def load_stations(db: Connection, inputs_id: str) -> Stations:
    [row] = rows_of(db, "SELECT inventory_id FROM kept.inputs WHERE inputs_id = ?", inputs_id)
    rows = load_station_rows(db, row["inventory_id"])
    return station_arrays(rows, rows["x"], rows["y"], load_study_of(db, inputs_id).coverage.rules)


def load_region(db: Connection, inputs_id: str) -> tuple[Region, CRS]:
    query = "SELECT working_wkb, crs FROM kept.inputs JOIN kept.regions USING (region_id) WHERE inputs_id = ?"
    [row] = rows_of(db, query, inputs_id)
    return shapely.from_wkb(row["working_wkb"]), CRS.from_wkt(row["crs"])


def load_services(db: Connection, inputs_id: str) -> tuple[Service, ...]:
    settings = {each.name: each for each in load_study_of(db, inputs_id).services}
    return tuple(
        Service(
            row["service"],
            load_raster(db, row["raster_id"]),
            row["total_mbps"],
            row["points"],
            row["priority"],
            row["target_satisfaction"],
            settings[row["service"]].target_availability,
            as_observed=settings[row["service"]].points is None,
        )
        for row in rows_of(db, "FROM kept.services WHERE inputs_id = ? ORDER BY position", inputs_id)
    )


def load_raster(db: Connection, raster_id: str) -> Raster:
    [header] = rows_of(db, "FROM kept.rasters WHERE raster_id = ?", raster_id)
    rows = frame_of(
        db, "SELECT densities FROM kept.raster_rows WHERE raster_id = ? ORDER BY pixel_row", raster_id
    )
    return Raster(Grid(*(header[name] for name in GRID_COLUMNS)), np.stack(rows["densities"].to_list()))
