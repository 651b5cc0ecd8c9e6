"""All that an export is made from, as read from the store."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.coverage.association import NO_SERVER, best_signal
from vnbgeo.model import Raster, Region, Service
from vnbgeo.outputs.antennas import Antennas
from vnbgeo.outputs.assumptions import Assumptions
from vnbgeo.outputs.backtests import Replay
from vnbgeo.outputs.ground import Ground, demand_ground
from vnbgeo.outputs.policies import Policies
from vnbgeo.outputs.schedule import Schedule
from vnbgeo.outputs.surfaces import Surface, total_demand
from vnbgeo.results import CertifyResult, CompareResult, SelectionResult, Slicing

_FARTHEST = 0.3  # of the region's size


@dataclass(frozen=True)
class ServiceRecord:
    """How a service fared over all the slicings of a selection."""

    service: str
    slicings: int
    satisfaction: float
    worst_satisfaction: float
    target_satisfaction: float | None
    missed: int  # slicings under the target


@dataclass(frozen=True, eq=False)
class Timeline:
    """Slicings in the order of their times. Each lasts from `observed_at` to `until`, both in UTC."""

    slicings: pd.DataFrame
    stations: pd.DataFrame  # a row for each slicing and leased station
    step: timedelta  # the usual time between two
    left_out: int  # earlier ones, for which there was no room

    @property
    def span(self) -> tuple[datetime, datetime]:
        return self.slicings["observed_at"].iloc[0], self.slicings["until"].iloc[-1]


@dataclass(frozen=True, eq=False)
class Moment:
    slicing: Slicing
    points: gpd.GeoDataFrame | None  # None once they have expired
    policies: Policies | None  # None for a slicing of store format 1


@dataclass(frozen=True, eq=False)
class Contents:
    selection: SelectionResult
    antennas: Antennas
    in_force: bool
    services: tuple[Service, ...]
    unserved: Raster
    certificate: CertifyResult | None
    schedule: Schedule
    assumptions: Assumptions
    change: CompareResult | None  # from the selection that it replaced, or else from the one in force
    records: list[ServiceRecord]
    timeline: Timeline | None  # None before the first slicing
    moment: Moment | None  # if the export is of one slicing, which is then all of the timeline
    replay: Replay | None  # the backtest that is exported, or else the selection's latest

    @property
    def result_id(self) -> int:
        return self.moment.slicing.slicing_id if self.moment else self.selection.selection_id

    @property
    def title(self) -> str:
        return f"{self.selection.study}: {'slicing' if self.moment else 'selection'} {self.result_id}"

    @property
    def region(self) -> Region:
        return self.selection.region.geometry.iloc[0]

    @property
    def crs(self) -> CRS:
        return self.selection.region.crs

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """Of the region and its leased stations, less any so far out that they would dwarf it."""
        west, south, east, north = self.region.bounds
        far_m, stations = _FARTHEST * max(east - west, north - south), self.selection.stations
        near = stations[stations["selected"]].cx[west - far_m : east + far_m, south - far_m : north + far_m]
        return shapely.GeometryCollection([self.region, *near.geometry]).bounds

    @cached_property
    def demands(self) -> dict[str, Surface]:
        return {service.name: Surface.within(service.demand, self.region) for service in self.services}

    @cached_property
    def total_demand(self) -> Surface:
        return total_demand(self.services, self.unserved.grid, self.selection.region)

    @cached_property
    def ground(self) -> Ground:
        """A slicing's points show where it went short, in place of what the plan expects."""
        return demand_ground(self.antennas, self.total_demand, None if self.moment else self.unserved)

    @cached_property
    def points(self) -> gpd.GeoDataFrame | None:
        """A slicing's demand points, and whether any station that was up reaches each."""
        if not self.moment or (points := self.moment.points) is None:
            return None
        leased = self.antennas.leased
        working = leased.take(~np.isin(leased.station_id, self.moment.slicing.down))
        server, _ = best_signal(points.geometry.x.to_numpy(), points.geometry.y.to_numpy(), working)
        return points.assign(in_reach=(server != NO_SERVER) | (points["served_mbps"] > 0))

    @cached_property
    def shortage(self) -> Surface:
        return Surface.within(self.unserved, self.region)

    @property
    def omissions(self) -> list[str]:
        """What a reader might look for and will not find."""
        if self.moment and self.moment.points is None:
            return ["the slicing's demand points have expired (retention.point_days); its station loads stay"]
        if self.timeline and self.timeline.left_out:
            return [
                f"only the latest {len(self.timeline.slicings):,} slicings play in QGIS; "
                f"{self.timeline.left_out:,} earlier ones are left out. Export any by its id, or query "
                "the view station_slicings"
            ]
        return []
