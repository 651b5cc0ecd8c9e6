"""Slices each new frame of the feeds exactly once.

A moment's slicing and the record of its frames are one commit, and only one job of a study runs at a time. So
whenever a job dies, each frame is either sliced and known, or neither.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from vnbgeo.demand.recent import sketch, sketch_grid
from vnbgeo.ingest.feeds.arrivals import Arrival
from vnbgeo.ingest.notes import Notes
from vnbgeo.jobs.inbox import Delivery, Waiting, gather
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.jobs.run import Executor, Run, running
from vnbgeo.model import Points, Raster, Service
from vnbgeo.results import Slicing
from vnbgeo.runtime.progress import track
from vnbgeo.slicing.observed import Observer
from vnbgeo.store import Commit, Store
from vnbgeo.store.frames import latest_points, save_frame
from vnbgeo.store.slicings import Sliced


@dataclass(frozen=True, eq=False)
class _Observed:
    file: Arrival | None
    points: Points
    sketch: Raster
    are_rows: bool


@dataclass(frozen=True, eq=False)
class FeedJob:
    network: LeasedNetwork
    store: Store
    executor: Executor
    notes: Notes
    heard: set[str] = field(default_factory=set)  # the services that have brought a frame

    def run(self) -> list[Slicing]:
        with self.store.scratch_of(self.network.study.name) as scratch:
            inbox = self.executor.call(
                "gather", lambda: gather(self.network, self.store, scratch, self.notes)
            )
            slicings = []
            with track("Slicing", len(inbox.by_time)) as report:
                for done, moment in enumerate(sorted(inbox.by_time), start=1):
                    slicings += self._slice_moment(moment, inbox.by_time[moment])
                    report(done, f"{moment:%Y-%m-%d %H:%M}")
        left = [each for each in inbox.deliveries if not (each.recorded or each.postponed)]
        for delivery in (each for each in left if each.errors):
            self._record([delivery], "\n".join(delivery.errors))
            self.notes.warnings.extend(f"left out: {message}" for message in delivery.errors)
        if nothing_new := [each for each in left if not each.errors]:
            self._record(nothing_new, None)
        return slicings

    def _slice_moment(self, moment: datetime, waiting: list[Waiting]) -> list[Slicing]:
        study, inputs_id = self.network.study, self.network.inputs_id
        with running("slice", study, self.store, self.executor) as run:
            run.warnings += self.network.warnings
            observed = self._observe(run, moment, waiting)
            if not observed:
                return []
            sliced = run.step("slice", lambda: self._slice(moment, observed))
            deliveries = [each.delivery for each in waiting if each.delivery]
            finished = [
                each for each in deliveries if not (each.frames_left or each.errors or each.postponed)
            ]

            def save(commit: Commit) -> Slicing:
                slicing = self.network.save(commit, sliced)
                for position, each in observed.items():
                    name = study.services[position].name
                    save_frame(
                        commit,
                        study.name,
                        name,
                        inputs_id,
                        slicing.slicing_id,
                        moment,
                        each.file,
                        each.sketch,
                    )
                for delivery in finished:
                    delivery.record(commit, study.name)
                return slicing

            slicing = run.keep(save)
        for delivery in finished:
            delivery.recorded = True
        self.heard.update(study.services[position].name for position in observed)
        return [slicing]

    def _observe(self, run: Run, moment: datetime, waiting: list[Waiting]) -> dict[int, _Observed]:
        """By service. Of two frames for one service and time, the first that can be read counts."""
        observed: dict[int, _Observed] = {}
        notes = Notes()
        for each in waiting:
            if each.delivery is None:
                observed[each.service] = self._placed(each, each.frame.read(notes), None)
                continue
            arrival = each.delivery.arrival
            each.delivery.frames_left -= 1
            if each.service in observed:
                notes.warnings.append(
                    f"{arrival.path} repeats the frame of {moment:%Y-%m-%d %H:%M}, which counts once"
                )
                continue
            with each.delivery.guarded(notes):
                demand = each.frame.read(notes)
                if not arrival.unchanged:
                    raise OSError("it changed while it was read")
                observed[each.service] = self._placed(each, demand, arrival)
        run.warnings += notes.warnings
        self.notes.warnings.extend(notes.warnings)
        return observed

    def _placed(self, waiting: Waiting, demand: Raster | Points, file: Arrival | None) -> _Observed:
        region, planned = self.network.area.region, self._planned[waiting.service]
        observer = self._observers[waiting.service]
        if rows := waiting.frame.rows:
            points = observer.of_rows(*rows())
        else:
            points = observer.of_map(demand) if isinstance(demand, Raster) else demand
        return _Observed(
            file, points, sketch(demand, sketch_grid(planned.demand.grid, region), region), bool(rows)
        )

    def _slice(self, moment: datetime, observed: dict[int, _Observed]) -> Sliced:
        parts = [
            observed[position].points if position in observed else self._stand_in(position, moment)
            for position in range(len(self._planned))
        ]
        private = tuple(position for position, each in observed.items() if each.are_rows)
        return replace(self.network.slice(Points.joined(parts), moment), private=private)

    def _stand_in(self, position: int, moment: datetime) -> Points:
        """For a service with no new frame at this time: its latest one, or else its planning demand."""
        study, service = self.network.study, self._planned[position]
        if study.services[position].feed:
            with self.store.reading() as db:
                points = latest_points(db, study.name, service.name, self.network.inputs_id, moment, position)
            if points is not None:
                return points
        return self._observers[position].of_map(service.demand)

    @cached_property
    def _observers(self) -> list[Observer]:
        network = self.network
        return [Observer(at, network.area.region, network.up) for at in range(len(network.study.services))]

    @cached_property
    def _planned(self) -> list[Service]:
        """The study's services, with the demand that the selection was made for, if it knew of them."""
        network = self.network
        stored = {service.name: service for service in network.planned.services}
        return [
            stored[each.name] if each.name in stored else network.read_demand(each)
            for each in network.study.services
        ]

    def _record(self, deliveries: list[Delivery], error: str | None) -> None:
        """A bad file is a failed run. Those that held nothing new are only noted."""
        study = self.network.study

        def save(commit: Commit) -> None:
            for delivery in deliveries:
                delivery.record(commit, study.name)

        with running("slice", study, self.store, self.executor) as run:
            run.keep(save, "failed" if error else "done", error)
