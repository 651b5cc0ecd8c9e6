"""A planning problem: a region, the stations that reach it, and the services."""

from dataclasses import dataclass

from vnbgeo.model.rasters import Region
from vnbgeo.model.services import Service
from vnbgeo.model.stations import Stations


@dataclass(frozen=True, eq=False)
class Problem:
    region: Region
    stations: Stations  # those that reach the region, sorted by id
    services: tuple[Service, ...]

    @property
    def total_mbps(self) -> float:
        return sum(service.total_mbps for service in self.services)
