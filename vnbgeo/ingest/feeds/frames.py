"""A feed's files as frames: one observed moment of one service each. Each is read only when it is wanted."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area, project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.points import FEWER_POINTS, note_outside, read_point_rows, sorted_points
from vnbgeo.ingest.rasters.bands import read_bands
from vnbgeo.ingest.rasters.files import open_raster
from vnbgeo.ingest.rasters.read import check_unit
from vnbgeo.ingest.services import placed_window
from vnbgeo.ingest.tables.skipping import usable_rows
from vnbgeo.ingest.time_columns import table_times
from vnbgeo.ingest.times import as_datetime, times_in
from vnbgeo.ingest.traces.trace import open_trace
from vnbgeo.model import Floats, Points, Raster, Region, Stations
from vnbgeo.runtime import limits, seeds
from vnbgeo.study.feeds import FileFeed, PointsFeed, RasterFeed, SimulatedFeed, TelecomItaliaFeed, TraceFeed
from vnbgeo.study.in_memory import InMemory, Origin

_DAY_S = 86_400
_SIMULATED_NOISE = 0.03


@dataclass(frozen=True, eq=False)
class Frame:
    observed_at: datetime
    read: Callable[[Notes], Raster | Points]
    rows: Callable[[], Floats] | None = None  # the x, y and Mbit/s that a trace's map was made from


@dataclass(frozen=True, eq=False)
class StudyArea:
    """What frames are placed on: the region and CRS of the selection in force."""

    region: Region
    crs: CRS
    service_names: Sequence[str]
    stations: Stations  # those that the selection was made from

    @property
    def area(self) -> Area:
        return Area(self.region, self.crs, "the region")

    def stations_near(self, area: Area) -> Floats:
        return np.c_[*project(self.stations.x, self.stations.y, self.crs, area.crs), self.stations.radius_m]


def frames_in(
    path: Path, feed: FileFeed, service: int, area: StudyArea, scratch: Path, notes: Notes
) -> list[Frame]:
    """`scratch` is a folder that must last until the frames are read."""
    if feed.kind == "raster":
        return _raster_frames(path, path, feed, area, notes)
    if feed.kind != "points":
        return _trace_frames(path, feed, area, scratch, notes)
    frames = []
    for observed_at, points in read_moments(path, area, feed, notes, service).items():
        own = points.take(points.service == service)
        if len(own):
            frames.append(
                Frame(observed_at, partial(_given, replace(own, demand_mbps=own.demand_mbps * feed.scale)))
            )
    return frames


def read_moments(
    path: Origin, area: StudyArea, feed: PointsFeed | None, notes: Notes, service: int | None = None
) -> dict[datetime, Points]:
    """A point file by time, oldest first. `service` is whose it is, if it has no column to say."""
    table, points = read_point_rows(path, area.crs, area.service_names, service, notes, feed)
    note_outside(path, points, area.region, area.crs, notes)
    feed = feed or PointsFeed(kind="points", path=Path())  # for its defaults
    times_us = table_times(table, feed.columns.time, feed.timezone, feed.time_format, notes)
    usable = usable_rows(table, feed.skip_bad_rows, notes)
    if times_us is None:
        moments = {_time_of_file(path, feed.timezone, notes): sorted_points(points)}
    else:
        moments = {
            as_datetime(us): sorted_points(points.take(times_us == us)) for us in np.unique(times_us[usable])
        }
    limits.POINTS.require(max(map(len, moments.values())), path, FEWER_POINTS)
    return moments


def simulated_frames(
    feed: SimulatedFeed, demand: Callable[[], Raster], seed: int, name: str
) -> Iterator[Frame]:
    """One for each step of the last day."""

    def read(at_s: int, notes: Notes) -> Raster:
        daily = (2 + math.cos(2 * math.pi * (at_s / _DAY_S - feed.peak_hour / 24))) / 3
        noise = seeds.stream(seed, "simulated", name, at_s).lognormal(0.0, _SIMULATED_NOISE)
        return demand().scaled(feed.peak * daily * noise)

    last_s = int(time.time()) // feed.step_s * feed.step_s
    for at_s in range(last_s, last_s - _DAY_S, -feed.step_s):
        yield Frame(datetime.fromtimestamp(at_s, UTC), partial(read, at_s))


def _given(points: Points, notes: Notes) -> Points:
    return points


def _raster_frames(path: Path, named: Path, feed: RasterFeed, area: StudyArea, notes: Notes) -> list[Frame]:
    """`named` is the user's file, which `path` may have been made from."""
    with open_raster(path) as file:
        crs, bands = file.crs(feed.crs), file.bands if feed.band is None else [file.band(feed.band)]
        check_unit(file, bands, feed.unit)
        descriptions = file.dataset.descriptions
        times = times_in([descriptions[band - 1] or "" for band in bands], feed.timezone, named, notes)
    if len(bands) > 1 and len(set(times) - {None}) < len(bands):
        raise InputError(
            f"{named}: each of its {len(bands):,} bands needs a time of its own as its description, such as "
            "2024-03-31T18:40Z; or choose one with band"
        )

    def read(band: int, notes: Notes) -> Raster:
        with open_raster(path) as file:
            window = read_bands(file, crs, [band], feed.unit, area.area, feed.pixel_m)
        if not window.has_data.any():
            raise InputError(f"{named}: band {band} has no data in the region; check the file")
        return placed_window(replace(window, path=named), area.region, area.crs, notes)[0].scaled(feed.scale)

    return [
        Frame(moment or _time_of_file(named, feed.timezone, notes), partial(read, band))
        for band, moment in zip(bands, times, strict=True)
    ]


def _trace_frames(
    path: Path, feed: TraceFeed | TelecomItaliaFeed, area: StudyArea, scratch: Path, notes: Notes
) -> list[Frame]:
    bands = Path(mkdtemp(dir=scratch)) / "trace.tif"
    with open_trace(feed.model_copy(update={"path": path}), area.area, notes, area.stations_near) as trace:
        trace.write(bands, feed.scale)
        # A stated pixel_m asks for the rows to be spread over their pixels.
        kept = []
        for step, (x, y, mbps) in enumerate(trace.rows() if trace.rows and not feed.pixel_m else ()):
            kept.append(bands.with_name(f"{step}.npy"))
            np.save(kept[-1], [*project(x, y, trace.crs, area.crs), mbps * feed.scale])
    as_raster = RasterFeed(kind="raster", path=bands, unit="mbps_per_pixel", timezone=feed.timezone)
    frames = _raster_frames(bands, path, as_raster, area, notes)
    return [
        replace(frame, rows=partial(np.load, rows)) for frame, rows in zip(frames, kept, strict=False)
    ] or frames


def _time_of_file(path: Origin, timezone: str | None, notes: Notes) -> datetime:
    if isinstance(path, InMemory):
        return datetime.now(UTC)
    [named] = times_in([path.name], timezone, path, notes)
    return named or datetime.fromtimestamp(path.stat().st_mtime, UTC)
