"""A planning problem: a region, the stations that reach it, and the services."""

from dataclasses import dataclass
from typing import Literal

from vnbgeo.model.rasters import Raster, Region
from vnbgeo.model.services import Service
from vnbgeo.model.stations import Stations
from vnbgeo.model.steps import Steps

Sampling = Literal["pixel", "accept-reject"]


@dataclass(frozen=True, eq=False)
class Problem:
    region: Region
    stations: Stations  # those that reach the region, sorted by id
    services: tuple[Service, ...]
    sampling: Sampling = "pixel"  # how scenarios are drawn from the services' demand
    steps: Steps | None = None  # if demand has a history. The services' maps are then its mean over time

    @property
    def densities(self) -> list[Raster]:
        """The mean demand, by service."""
        return [service.demand for service in self.services]

    @property
    def scenario_points(self) -> int:
        """How many points one drawn scenario has."""
        return sum(service.points for service in self.services)

    @property
    def total_mbps(self) -> float:
        return sum(service.total_mbps for service in self.services)
