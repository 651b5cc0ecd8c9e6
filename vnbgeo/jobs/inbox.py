"""The feeds' frames that have not been sliced yet.

A file is recorded once all its frames are, by its path, size and time and the feed's settings. So it is not
opened again until one of those changes. That only saves work: a frame is known by its service and its time.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

from vnbgeo.errors import InputError, is_passing
from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.ingest.feeds.arrivals import Arrival, arrivals, latest_credible
from vnbgeo.ingest.feeds.frames import Frame, frames_in, simulated_frames
from vnbgeo.ingest.feeds.settling import files_named, settled
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.store import Commit, Store
from vnbgeo.store.frames import known_files, sliced_times
from vnbgeo.study.feeds import FileFeed

# A frame that is dated up to this far ahead, as by a wrong time zone, waits for its time. A later one is bad.
_LONGEST_LEAD = timedelta(days=1)


@dataclass(eq=False)
class Delivery:
    """One file, for one service."""

    service: str
    arrival: Arrival
    file_id: str
    frames_left: int = 0
    errors: list[str] = field(default_factory=list)
    postponed: bool = False  # it will be looked at again by the next job
    recorded: bool = False

    @contextmanager
    def guarded(self, notes: Notes) -> Iterator[None]:
        """Whatever is wrong with one file must not hold up the rest."""
        try:
            yield
        except Exception as error:
            path = self.arrival.path
            if not self.arrival.unchanged or is_passing(error) or not _readable(path):
                self.postponed = True
                notes.warnings.append(f"{path} cannot be read just now, and waits: {error}")
            else:
                self.errors += error.faults if isinstance(error, InputError) else [f"{path}: {error!r}"]

    def due(self, frames: list[Frame], notes: Notes) -> list[Frame]:
        """Those whose time has come. One from the future would pass for the latest, and hide the others."""
        now = latest_credible()
        for moment in sorted({frame.observed_at for frame in frames if frame.observed_at > now})[:1]:
            dated = f"{self.arrival.path}: a frame is dated {moment:%Y-%m-%d %H:%M} UTC, in the future"
            if moment > now + _LONGEST_LEAD:
                self.errors.append(f"{dated}; correct its time")
            else:
                self.postponed = True
                notes.warnings.append(f"{dated}, and waits until then; check the feed's timezone")
        return [frame for frame in frames if frame.observed_at <= now]

    def record(self, commit: Commit, study: str) -> None:
        error = "\n".join(self.errors) or None
        commit.add_row(
            "feed_files",
            study=study,
            service=self.service,
            file_id=self.file_id,
            path=str(self.arrival.path),
            error=error,
        )


@dataclass(frozen=True)
class Waiting:
    service: int
    frame: Frame
    delivery: Delivery | None  # None if it is simulated


@dataclass
class Inbox:
    by_time: dict[datetime, list[Waiting]] = field(default_factory=lambda: defaultdict(list))
    deliveries: list[Delivery] = field(default_factory=list)


def gather(network: LeasedNetwork, store: Store, scratch: Path, notes: Notes) -> Inbox:
    study, inbox = network.study, Inbox()
    for position, service in enumerate(study.services):
        if service.feed is None:
            continue
        with store.reading() as db:
            seen, known = (
                sliced_times(db, study.name, service.name),
                known_files(db, study.name, service.name),
            )
        if service.feed.kind == "simulated":
            demand = cache(lambda service=service: network.read_demand(service).demand)
            found = [
                Waiting(position, each, None)
                for each in simulated_frames(service.feed, demand, study.seed, service.name)
            ]
        else:
            found = []
            for delivery in _deliveries(service.name, service.feed, known, notes):
                inbox.deliveries.append(delivery)
                frames = _frames_of(delivery, service.feed, position, network, scratch, notes)
                found += [Waiting(position, frame, delivery) for frame in frames]
        _queue(inbox, found, seen, notes)
    return inbox


def _frames_of(
    delivery: Delivery, feed: FileFeed, service: int, network: LeasedNetwork, scratch: Path, notes: Notes
) -> list[Frame]:
    path = delivery.arrival.path
    with delivery.guarded(notes):
        with settled(files_named(feed.model_copy(update={"path": path})), feed.settle_s):
            frames = frames_in(path, feed, service, network.area, scratch, notes)
        return delivery.due(frames, notes)
    return []


def _deliveries(service: str, feed: FileFeed, known: set[str], notes: Notes) -> list[Delivery]:
    settings = feed.model_dump_json(exclude={"silent_s"})

    def file_id(arrival: Arrival) -> str:
        return fingerprint(settings, str(arrival.path), arrival.size, arrival.modified_ns)

    complete, unfinished = arrivals(feed.path, feed.settle_s, lambda arrival: file_id(arrival) in known)
    if unfinished:
        notes.warnings.append(f"still being written, and left for the next run: {listed(unfinished)}")
    if not (known or complete or unfinished):
        notes.warnings.append(f"no file matches the feed of {service} yet: {feed.path}")
    return [Delivery(service, arrival, file_id(arrival)) for arrival in complete]


def _queue(inbox: Inbox, found: list[Waiting], seen: set[datetime], notes: Notes) -> None:
    repeated = []
    for waiting in found:
        if waiting.frame.observed_at not in seen:
            inbox.by_time[waiting.frame.observed_at].append(waiting)
            if waiting.delivery:
                waiting.delivery.frames_left += 1
        elif waiting.delivery:
            repeated.append(waiting.delivery.arrival.path)
    if repeated:
        notes.warnings.append(
            f"{len(repeated):,} frames were sliced before, in {listed(dict.fromkeys(repeated))}"
        )


def _readable(path: Path) -> bool:
    """GDAL and DuckDB report a failing disk as a bad file, so the bytes are read once more to tell."""
    try:
        with path.open("rb") as file:
            while file.read(2**20):
                pass
    except OSError:
        return False
    return True
