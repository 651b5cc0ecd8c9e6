"""Reads everything that a study names, and reports all its errors together."""

import numpy as np
from geopandas import GeoDataFrame
from pyproj import CRS

from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import Area, parse_crs, working_crs
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.points import place_scenarios, read_point_table
from vnbgeo.ingest.rasters.read import read_window
from vnbgeo.ingest.rasters.window import DemandWindow
from vnbgeo.ingest.region import place_region, read_region
from vnbgeo.ingest.services import place_service
from vnbgeo.ingest.stations.arrays import station_arrays
from vnbgeo.ingest.stations.fees import unknown_providers
from vnbgeo.ingest.stations.inventories import Inventory, read_inventory
from vnbgeo.ingest.stations.pool import place_stations, pool_stations
from vnbgeo.ingest.stations.screening import Vicinity
from vnbgeo.ingest.steps import with_steps
from vnbgeo.ingest.traces.trace import read_trace_window
from vnbgeo.model import Floats, Problem, Region, Service, Stations
from vnbgeo.study import Study
from vnbgeo.study.schema import ServiceSettings


class InventoryReader:
    """The study's inventories. Traces ask for them too, so each vicinity's are read only once."""

    def __init__(self, study: Study) -> None:
        self._study = study
        # No dict: a CRS that has been through a GeoTIFF equals its old self, but has another hash.
        self._read: list[tuple[Vicinity | None, list[Inventory], Notes]] = []

    def near(self, vicinity: Vicinity | None, notes: Notes) -> list[Inventory]:
        if all(each[0] != vicinity for each in self._read):
            own_notes = Notes()
            self._read.append((vicinity, _read_inventories(self._study, vicinity, own_notes), own_notes))
        _, inventories, own_notes = next(each for each in self._read if each[0] == vicinity)
        notes.extend(own_notes)
        return inventories

    def stations_near(self, area: Area) -> Floats:
        """Rows of x, y and radius, in the area's CRS. There are none if the inventories have errors."""
        study, notes = self._study, Notes()
        try:
            inventories = self.near(Vicinity.of(area.shape, area.crs), notes)
            pool = pool_stations(inventories, study, notes)
            placed = place_stations(pool, inventories, area.shape, area.crs, study, notes)
        except InputError:  # they are reported where the stations themselves are read
            return np.zeros((0, 3))
        return np.c_[placed.geometry.x, placed.geometry.y, placed["radius_m"]]


def read_inputs(study: Study) -> Inputs:
    """Files are first read in their own CRS, then placed in the working one.

    An error holds back only the checks that depend on what it spoils.
    """
    errors, notes = ErrorCollector(), Notes()
    pool = setting = fixed = None
    on_offer = InventoryReader(study)
    with errors.gather():
        setting = _read_setting(study, on_offer, notes)
    with errors.gather():
        vicinity = Vicinity.of(setting[1], setting[0]) if setting else None
        inventories = on_offer.near(vicinity, notes)
        pool = pool_stations(inventories, study, notes)
        # A long inventory's far rows are never seen, and the provider may be among them.
        tell = notes.warnings.append if any(each.dropped for each in inventories) else errors.add
        for message in unknown_providers(pool, study.providers):
            tell(message)
    with errors.gather():
        if study.scenarios.path:
            fixed = read_point_table(study.scenarios.path, study.scenarios, "scenarios")
    if setting is None:
        errors.raise_any()
    assert setting is not None
    crs, region, windows = setting

    services: list[Service] = []
    for settings in study.services:
        with errors.gather():
            services.append(
                place_service(settings, windows.get(settings.name), region, crs, study.seed, notes)
            )
    if pool is not None:
        with errors.gather():
            inventory = place_stations(pool, inventories, region, crs, study, notes)
    scenarios = None
    if fixed is not None:
        with errors.gather():
            names = [service.name for service in study.services]
            scenarios = place_scenarios(fixed, study.scenarios, crs, names, region, notes)
    errors.raise_any()

    problem = Problem(region, as_stations(inventory, study), tuple(services), study.scenarios.sampling)
    problem = with_steps(problem, study, crs, notes, on_offer.stations_near)
    told = tuple(notes.sources), tuple(notes.rejections), tuple(notes.warnings)
    several = {name for name, window in windows.items() if window.steps > 1}
    collapsed = tuple(each.name for each in study.services if each.name in several and not each.has_history)
    return Inputs(study, crs, problem, inventory, scenarios, *told, collapsed)


def read_stations(study: Study, region: Region, crs: CRS) -> GeoDataFrame:
    """The inventories alone, for a region that is settled already."""
    notes = Notes()
    inventories = InventoryReader(study).near(Vicinity.of(region, crs), notes)
    pool = pool_stations(inventories, study, notes)
    return place_stations(pool, inventories, region, crs, study, notes)


def read_demand(study: Study, service: ServiceSettings, region: Region, crs: CRS) -> Service:
    """One service's demand alone, likewise."""
    notes = Notes()
    window = _read_window(service, Area(region, crs, "the region"), InventoryReader(study), notes)
    return place_service(service, window, region, crs, study.seed, notes)


def as_stations(inventory: GeoDataFrame, study: Study) -> Stations:
    return station_arrays(inventory, inventory.geometry.x, inventory.geometry.y, study.coverage.rules)


def _read_window(
    service: ServiceSettings, region: Area | None, on_offer: InventoryReader, notes: Notes
) -> DemandWindow | None:
    if service.demand.kind == "sslt":
        return None
    if service.demand.kind == "raster":
        return read_window(service.demand, region)
    return read_trace_window(service.demand, region, notes, on_offer.stations_near)


def _read_inventories(study: Study, vicinity: Vicinity | None, notes: Notes) -> list[Inventory]:
    errors = ErrorCollector()
    inventories = []
    for position, source in enumerate(study.inventories):
        with errors.gather():
            inventories.append(read_inventory(source, f"inventories.{position}", vicinity, notes))
    errors.raise_any()
    return inventories


def _read_setting(
    study: Study, on_offer: InventoryReader, notes: Notes
) -> tuple[CRS, Region, dict[str, DemandWindow]]:
    """The working CRS, the region in it, and each service's window of demand, which settle both."""
    errors = ErrorCollector()
    wanted_crs = given = None
    with errors.gather():
        wanted_crs = parse_crs(study.crs, "crs") if study.crs else None
    with errors.gather():
        given = read_region(study.region, study.crs) if study.region else None
    windows = {}
    for service in study.services:
        with errors.gather():
            if window := _read_window(service, given, on_offer, notes):
                windows[service.name] = window
    if study.region is None and all(service.demand.kind == "sslt" for service in study.services):
        errors.add("sslt demand needs a region: add [region] with a path, or with bounds and a crs")
    errors.raise_any()

    if len(windows) == 1 and (extent := next(iter(windows.values())).extent):
        # Its pixels astride that outline are made anew, to keep the total.
        [service] = (each for each in study.services if each.name in windows)
        given, window = extent, _read_window(service, extent, on_offer, Notes())
        windows = {service.name: window} if window else windows
    areas: list[Area] = [given] if given else [window.footprint() for window in windows.values()]
    own_crs = [window.crs for window in windows.values()] + [areas[0].crs]
    crs = working_crs(areas, wanted_crs, own_crs, notes)
    return crs, place_region(areas, crs, study.region, notes), windows
