"""Traffic logs, and tables of population, as a grid of demand for each time step.

A step's demand is the mean over those of its intervals that have rows. An interval with no row at all is
taken for a gap in the log; a place with no row, in an interval that has others, had no traffic.
"""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.demand.pixels import covered_share
from vnbgeo.errors import InputError
from vnbgeo.files.geotiff import write_bands
from vnbgeo.ingest.coordinates import Area, project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.rasters.read import DemandWindow, bands_taken, read_window
from vnbgeo.ingest.times import US_PER_S, as_datetime
from vnbgeo.ingest.traces.counters import StationsNear
from vnbgeo.ingest.traces.double_counting import drop_duplicates
from vnbgeo.ingest.traces.files import matching
from vnbgeo.ingest.traces.reading import Reading, read_files
from vnbgeo.ingest.traces.remarks import understood, warnings
from vnbgeo.ingest.traces.tally import scratch_database
from vnbgeo.ingest.traces.units import interval_s, is_rate, mbps_per_value
from vnbgeo.model import Floats, Grid, Region
from vnbgeo.runtime.limits import STEP_PIXELS
from vnbgeo.study.demand import RasterDemand
from vnbgeo.study.feeds import Watched
from vnbgeo.study.traces import TraceSource

Sums = tuple[np.ndarray, np.ndarray, Floats]  # some places, by two numbers each, and their values


@dataclass(frozen=True, eq=False)
class Trace:
    """Bands are Mbit/s per pixel, by [row, column], before the study's `scale`; NaN where there is no data.

    As in any raster, a pixel astride the region's boundary counts by its share in the region. It holds the
    density of that part, so that the region's total is exactly that of the rows inside it.
    """

    grid: Grid
    crs: CRS
    in_region: Floats  # the share of each pixel
    starts: list[datetime]  # of each step, in UTC; empty if the rows have no times, and so make one band
    durations_s: Floats  # of each step. Local days differ in length when the clocks change
    bands: Callable[[], Iterator[Floats]]
    understood: dict[str, str]
    extent: Region | None  # the outline of its polygons, if that should be the region
    # If its rows are points: each step's x and y, in `crs`, and Mbit/s. Those at one position are summed.
    rows: Callable[[], Iterator[tuple[Floats, Floats, Floats]]] | None

    @property
    def labels(self) -> list[str]:
        return [f"{start:%Y-%m-%dT%H:%M:%SZ}" for start in self.starts] or ["demand"]

    def totals_mbps(self) -> Floats:
        return np.array([np.nansum(band * self.in_region) for band in self.bands()])

    def one_map(self, over_time: str | None) -> tuple[Floats, str]:
        """The busiest step, or else the mean over time; and which it is, for people."""
        count = len(self.durations_s)
        if over_time == "busiest":
            step, band = max(enumerate(self.bands()), key=lambda each: np.nansum(each[1] * self.in_region))
            when = f"{self.starts[step]:%Y-%m-%d %H:%M} UTC" if self.starts else self.labels[step]
            return band, f"{step + 1} ({when}), the busiest of {count:,}"
        weights, total = self.durations_s / self.durations_s.max(), np.zeros_like(self.in_region)
        for band, weight in zip(self.bands(), weights, strict=True):
            total += band * weight
        return total / weights.sum(), bands_taken(count, over_time)

    def write(self, path: Path, scale: float = 1.0) -> None:
        write_bands(path, self.grid, self.crs, self.labels, (band * scale for band in self.bands()))


@contextmanager
def open_trace(
    source: TraceSource, region: Area | None, notes: Notes, stations: StationsNear | None = None
) -> Iterator[Trace]:
    """Its bands can be read within the block. They are made one at a time.

    Parameters
    ----------
    stations
        Finds the study's stations, which tell counters from a grid, and say how far each cell reaches.
    """
    paths = matching(source.path)
    with tempfile.TemporaryDirectory(prefix="vnbgeo-") as name, scratch_database(Path(name)) as connection:
        yield _trace(read_files(paths, source, region, stations, connection, notes), source, notes)


def read_trace_window(
    source: TraceSource, region: Area | None, notes: Notes, stations: StationsNear | None = None
) -> DemandWindow:
    """One map for all time steps: their mean, unless the study asks for the busiest."""
    with open_trace(source, region, notes, stations) as trace:
        band, which = trace.one_map(source.over_time)
    with tempfile.TemporaryDirectory(prefix="vnbgeo-") as name:
        raster = RasterDemand(kind="raster", path=(path := Path(name) / "trace.tif"), unit="mbps_per_pixel")
        write_bands(path, trace.grid, trace.crs, ["demand"], [band])
        try:
            window = read_window(raster, region)
        except InputError as error:
            raise InputError(*(text.replace(str(path), str(source.path)) for text in error.faults)) from None
    # The raster is only a box around the rows, so its size and its empty corners say nothing of the file.
    del window.understood["raster"]
    if region is None:
        window = replace(window, gap_share=0.0)
    said = window.understood | ({"band": which} if len(trace.starts) > 1 else {}) | trace.understood
    extent = Area(trace.extent, trace.crs, str(source.path)) if trace.extent else None
    return replace(window, path=source.path, understood=said, extent=extent, steps=len(trace.durations_s))


def _trace(reading: Reading, source: TraceSource, notes: Notes) -> Trace:
    tally, is_feed = reading.tally, isinstance(source, Watched)
    canvas = reading.places.canvas(tally)
    grid, steps = canvas.grid, reading.timeline.steps(is_feed)
    STEP_PIXELS.require(
        len(steps.starts_us) * grid.rows * grid.columns, source.path, "raise step_s or pixel_m"
    )
    tally.keep_steps(steps)
    told, count = [], len(steps.starts_us)
    if getattr(source, "duplicates", None) == "drop" and (dropped := drop_duplicates(tally)):
        told.append(f"{dropped:,} of {tally.rows:,} rows repeat earlier ones, and are left out")
    if is_feed and steps.are_sessions:
        # A frame is sliced once, and the next file holds most of the steps into which these sessions run on.
        (last_us,) = tally.ask("SELECT max(time_us) FROM tally")
        count = int(np.searchsorted(steps.starts_us, last_us, side="right"))
        if count < len(steps.starts_us):
            told.append(
                "some sessions run on past the last step in which any starts; that part of them is left out"
            )
    told += warnings(reading, source, canvas, steps)
    notes.warnings.extend(f"{source.path}: {text}" for text in told)

    in_region = (
        np.ones((grid.rows, grid.columns)) if canvas.region is None else covered_share(grid, canvas.region)
    )
    to_mbps = np.full_like(in_region, np.nan)
    np.divide(mbps_per_value(source), in_region, out=to_mbps, where=canvas.has_data & (in_region > 0))

    def sums_by_step(by_own_place: bool) -> Iterator[tuple[float, list[Sums]]]:
        """With the number of intervals that each step covers."""
        sums = tally.sums(steps, interval_s(source) * US_PER_S if is_rate(source) else None, by_own_place)
        piece = next(sums, None)
        for step in range(count):
            pieces = []
            while piece is not None and piece[0] == step:
                pieces.append(piece[1:])
                piece = next(sums, None)
            yield steps.covered[step], pieces

    def bands() -> Iterator[Floats]:
        for covered, pieces in sums_by_step(canvas.by_own_place):
            band = sum((canvas.paint(*piece) for piece in pieces), np.zeros(in_region.size))
            yield band.reshape(in_region.shape) * to_mbps / covered

    def rows() -> Iterator[tuple[Floats, Floats, Floats]]:
        for covered, pieces in sums_by_step(by_own_place=True):
            own_x, own_y, values = np.hstack([np.zeros((3, 0)), *map(np.array, pieces)])
            x, y = project(own_x, own_y, canvas.points_crs or canvas.crs, canvas.crs)
            inside = np.isfinite(x + y) & (
                canvas.region is None or shapely.intersects_xy(canvas.region, x, y)
            )
            yield x[inside], y[inside], values[inside] * mbps_per_value(source) / covered

    starts = list(map(as_datetime, steps.starts_us[:count])) if reading.is_timed else []
    durations_s, said = steps.durations_us[:count] / US_PER_S, understood(reading, source, canvas, steps)
    return Trace(
        grid,
        canvas.crs,
        in_region,
        starts,
        durations_s,
        bands,
        said,
        canvas.extent,
        rows if canvas.points_crs else None,
    )
