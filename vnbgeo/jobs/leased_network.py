"""The selection in force as it stands today: its stations, less those that the inventory says are down."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from vnbgeo.ingest.feeds.frames import StudyArea
from vnbgeo.ingest.feeds.settling import files_named, settled
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.read import read_demand
from vnbgeo.ingest.traces.places import DEFAULT_PIXEL_M
from vnbgeo.jobs.in_force import require_in_force
from vnbgeo.jobs.inventory import LiveInventory
from vnbgeo.model import Points, Problem, Service, Stations
from vnbgeo.policies import minimum_ratios, served_under_ratios_mbps
from vnbgeo.results import Slicing
from vnbgeo.slicing import slice_points
from vnbgeo.slicing.observed import summed_by_square
from vnbgeo.store import Commit, Store
from vnbgeo.store.frames import is_late
from vnbgeo.store.inputs import load_mean_problem, load_region
from vnbgeo.store.policies import Ratios, last_issued, load_minima
from vnbgeo.store.selections import inputs_of, load_leased_ids
from vnbgeo.store.slicings import Sliced, save_slicing
from vnbgeo.study import Study
from vnbgeo.study.in_memory import Origin
from vnbgeo.study.schema import ServiceSettings


@dataclass(frozen=True, eq=False)
class LeasedNetwork:
    study: Study
    selection_id: int
    inputs_id: str
    planned: Problem  # what the selection was made for, without its history
    area: StudyArea
    leased_ids: list[str]
    inventory: LiveInventory

    @classmethod
    def in_force(cls, study: Study, store: Store, settle_s: float = 0.0) -> "LeasedNetwork":
        """The inventory counts once it has stood unchanged for `settle_s`."""
        selection_id = require_in_force(store, study)
        with store.reading() as db:
            inputs_id, leased_ids = inputs_of(db, selection_id), load_leased_ids(db, selection_id)
            planned, (region, crs) = load_mean_problem(db, inputs_id), load_region(db, inputs_id)
        area = StudyArea(region, crs, [service.name for service in study.services], planned.stations)
        inventory = LiveInventory.read(
            study, store, selection_id, planned.stations, leased_ids, area, settle_s
        )
        return cls(study, selection_id, inputs_id, planned, area, leased_ids, inventory)

    @cached_property
    def warnings(self) -> list[str]:
        warnings = [alert.message for alert in self.inventory.alerts]
        if gone := sorted(set(self.leased_ids) - set(self.inventory.pool.station_id.tolist())):
            warnings.append(f"leased, but no longer in the inventory, and so sliced around: {listed(gone)}")
        return warnings

    @cached_property
    def up(self) -> Stations:
        """A station that is excluded since it was leased still serves, until the next selection."""
        pool = self.inventory.pool
        return pool.take(np.isin(pool.station_id, self.leased_ids) & (pool.status != "down"))

    def read_demand(self, service: ServiceSettings) -> Service:
        """The study's own demand of that service, as its files have it today."""
        settle_s = self.study.schedule.settle_s
        with settled(files_named(service), settle_s, patience_s=settle_s):
            return read_demand(self.study, service, self.area.region, self.area.crs)

    def slice(self, points: Points, observed_at: datetime, path: Origin | None = None) -> Sliced:
        down = sorted(set(self.leased_ids) - set(self.up.station_id.tolist()))
        slices = slice_points(points, self.up, self.study.services)
        return Sliced(self.selection_id, observed_at, path, self.up, down, self.area.crs, points, slices)

    def save(self, commit: Commit, sliced: Sliced) -> Slicing:
        """With its ratios. They follow from the last ones, so they are worked out within the commit."""
        study, points, slices = self.study, sliced.points, sliced.slices
        station_ids = [*self.up.station_id.tolist(), *sliced.down]
        ratios_id = last_issued(commit.db, study.name, sliced.observed_at)
        previous, previous_mbps = load_minima(commit.db, ratios_id, station_ids, self.area.service_names)
        minima = minimum_ratios(points, self.up, study.services, slices, previous, previous_mbps)
        replayed = (
            served_under_ratios_mbps(points, self.up, slices, previous[: len(self.up)]) if ratios_id else None
        )
        issued = sliced.path is not None or not is_late(commit.db, study.name, sliced.observed_at)
        self.inventory.save(commit)
        if sliced.private:
            is_private = np.isin(points.service, sliced.private)
            points, slices = summed_by_square(points, slices, is_private, DEFAULT_PIXEL_M)
            sliced = replace(sliced, points=points, slices=slices)
        return save_slicing(commit, study, sliced, Ratios(station_ids, minima, issued, ratios_id, replayed))
