"""The selection in force as it stands today: its stations, less those that the inventory says are down."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from vnbgeo.errors import InputError
from vnbgeo.ingest.feeds.frames import StudyArea
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.read import read_stations
from vnbgeo.jobs.in_force import require_in_force
from vnbgeo.model import Points, Problem, Stations
from vnbgeo.slicing import slice_points
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_problem, load_region
from vnbgeo.store.selections import inputs_of, load_leased_ids
from vnbgeo.store.slicings import Sliced
from vnbgeo.study import Study


@dataclass(frozen=True, eq=False)
class LeasedNetwork:
    study: Study
    selection_id: int
    inputs_id: str
    planned: Problem  # what the selection was made for
    area: StudyArea
    leased_ids: list[str]
    pool: Stations  # today's inventory
    warnings: list[str]

    @classmethod
    def in_force(cls, study: Study, store: Store) -> "LeasedNetwork":
        selection_id = require_in_force(store, study)
        with store.reading() as db:
            inputs_id, leased_ids = inputs_of(db, selection_id), load_leased_ids(db, selection_id)
            planned, (region, crs) = load_problem(db, inputs_id), load_region(db, inputs_id)
        try:
            pool, warnings = read_stations(study, region, crs), []
        except InputError as error:  # slicing must go on
            pool = planned.stations
            warnings = [
                f"the inventory cannot be read, so the stations are taken as they were leased: {error}"
            ]
        if gone := sorted(set(leased_ids) - set(pool.station_id.tolist())):
            warnings.append(f"leased, but no longer in the inventory, and so sliced around: {listed(gone)}")
        area = StudyArea(region, crs, [service.name for service in study.services])
        return cls(study, selection_id, inputs_id, planned, area, leased_ids, pool, warnings)

    @cached_property
    def up(self) -> Stations:
        """A station that is excluded since it was leased still serves, until the next selection."""
        return self.pool.take(np.isin(self.pool.station_id, self.leased_ids) & (self.pool.status != "down"))

    def slice(self, points: Points, observed_at: datetime, path: Path | None = None) -> Sliced:
        down = sorted(set(self.leased_ids) - set(self.up.station_id.tolist()))
        slices = slice_points(points, self.up, self.study.services)
        return Sliced(self.selection_id, observed_at, path, self.up, down, self.area.crs, points, slices)
