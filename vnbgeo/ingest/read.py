"""Reads everything that a study names, and reports all its faults together."""

from dataclasses import replace

from geopandas import GeoDataFrame
from pyproj import CRS

from vnbgeo.errors import ErrorCollector
from vnbgeo.ingest.coordinates import Area, parse_crs, working_crs
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.points import place_scenarios, read_point_table
from vnbgeo.ingest.rasters.read import read_window
from vnbgeo.ingest.rasters.window import DemandWindow
from vnbgeo.ingest.region import place_region, read_region
from vnbgeo.ingest.services import place_service
from vnbgeo.ingest.stations.inventories import Inventory, read_inventory
from vnbgeo.ingest.stations.pool import place_stations, pool_stations, station_arrays
from vnbgeo.ingest.stations.screening import Vicinity
from vnbgeo.ingest.traces.trace import read_trace_window
from vnbgeo.model import Problem, Region, Service, Stations
from vnbgeo.study import Study
from vnbgeo.study.schema import ServiceSettings


def read_inputs(study: Study) -> Inputs:
    """Files are first read in their own CRS, then placed in the working one.

    A fault holds back only the checks that depend on what it spoils.
    """
    faults, notes = ErrorCollector(), Notes()
    pool = ground = fixed = None
    with faults.gather():
        ground = _read_ground(study, notes)
    with faults.gather():
        vicinity = Vicinity(ground[1].bounds, ground[0]) if ground else None
        inventories = _read_inventories(study, vicinity, notes)
        pool = pool_stations(inventories, study.selection, notes)
    with faults.gather():
        fixed = (
            read_point_table(study.scenarios.path, study.scenarios, "scenarios")
            if study.scenarios.path
            else None
        )
    if ground is None:
        faults.raise_any()
    assert ground is not None
    crs, region, windows = ground

    services: list[Service] = []
    for settings in study.services:
        with faults.gather():
            services.append(
                place_service(settings, windows.get(settings.name), region, crs, study.seed, notes)
            )
    if pool is not None:
        with faults.gather():
            inventory = place_stations(pool, inventories, region, crs, study.selection, notes)
    scenarios = None
    if fixed is not None:
        with faults.gather():
            names = [service.name for service in study.services]
            scenarios = place_scenarios(fixed, study.scenarios, crs, names, region, notes)
    faults.raise_any()

    problem = Problem(region, as_stations(inventory, study), tuple(services), study.scenarios.sampling)
    told = tuple(notes.sources), tuple(notes.rejections), tuple(notes.warnings)
    return Inputs(study, crs, problem, inventory, scenarios, *told)


def read_stations(study: Study, region: Region, crs: CRS) -> GeoDataFrame:
    """The inventories alone, on ground that is settled already."""
    notes = Notes()
    inventories = _read_inventories(study, Vicinity(region.bounds, crs), notes)
    pool = pool_stations(inventories, study.selection, notes)
    return place_stations(pool, inventories, region, crs, study.selection, notes)


def read_demand(study: Study, service: ServiceSettings, region: Region, crs: CRS) -> Service:
    """One service's demand alone, likewise."""
    notes = Notes()
    window = _read_window(service, Area(region, crs, "the region"), notes)
    return place_service(service, window, region, crs, study.seed, notes)


def as_stations(inventory: GeoDataFrame, study: Study) -> Stations:
    return replace(station_arrays(inventory), coverage=study.coverage.rules)


def _read_window(service: ServiceSettings, region: Area | None, notes: Notes) -> DemandWindow | None:
    if service.demand.kind == "sslt":
        return None
    if service.demand.kind == "raster":
        return read_window(service.demand, region)
    return read_trace_window(service.demand, region, notes)


def _read_inventories(study: Study, vicinity: Vicinity | None, notes: Notes) -> list[Inventory]:
    faults = ErrorCollector()
    inventories = []
    for position, source in enumerate(study.inventories):
        with faults.gather():
            inventories.append(read_inventory(source, f"inventories.{position}", vicinity, notes))
    faults.raise_any()
    return inventories


def _read_ground(study: Study, notes: Notes) -> tuple[CRS, Region, dict[str, DemandWindow]]:
    """The working CRS, the region in it, and each service's window of demand, which settle both."""
    faults = ErrorCollector()
    wanted_crs = given = None
    with faults.gather():
        wanted_crs = parse_crs(study.crs, "crs") if study.crs else None
    with faults.gather():
        given = read_region(study.region, study.crs) if study.region else None
    windows = {}
    for service in study.services:
        with faults.gather():
            if window := _read_window(service, given, notes):
                windows[service.name] = window
    if study.region is None and all(service.demand.kind == "sslt" for service in study.services):
        faults.add("sslt demand needs a region: add [region] with a path, or with bounds and a crs")
    faults.raise_any()

    areas: list[Area] = [given] if given else [window.footprint() for window in windows.values()]
    own_crs = [window.crs for window in windows.values()] + [areas[0].crs]
    crs = working_crs(areas, wanted_crs, own_crs, notes)
    return crs, place_region(areas, crs, study.region, notes), windows
