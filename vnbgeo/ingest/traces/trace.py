"""Traffic logs as a grid of demand for each time step.

A step's demand is the mean over those of its intervals that have rows. An interval with no row at all is
taken for a gap in the log; a place with no row, in an interval that has others, had no traffic.
"""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pyproj import CRS

from vnbgeo.demand.pixels import covered_share
from vnbgeo.errors import InputError
from vnbgeo.files.geotiff import write_bands
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.rasters.read import DemandWindow, read_window
from vnbgeo.ingest.times import US_PER_S
from vnbgeo.ingest.traces.files import matching
from vnbgeo.ingest.traces.reading import Reading, interval_s, is_rate, read_files
from vnbgeo.ingest.traces.tally import scratch_database
from vnbgeo.model import Floats, Grid, Ints
from vnbgeo.runtime.limits import STEP_PIXELS, STEPS
from vnbgeo.study.demand import RasterDemand
from vnbgeo.study.traces import TraceSource

# Megabits in each volume, and Mbit/s in each rate.
_MEGA = {
    **{"bps": 1e-6, "kbps": 1e-3, "mbps": 1.0, "gbps": 1e3, "bits": 1e-6, "megabits": 1.0},
    **{"bytes": 8e-6, "kilobytes": 8e-3, "megabytes": 8.0, "gigabytes": 8e3},
}


@dataclass(frozen=True, eq=False)
class Trace:
    """Bands are Mbit/s per pixel, by [row, column], before the study's `scale`; NaN where there is no data.

    As in any raster, a pixel astride the region's boundary counts by its share in the region. It holds the
    density of that part, so that the region's total is exactly that of the rows inside it.
    """

    grid: Grid
    crs: CRS
    in_region: Floats  # the share of each pixel
    labels: list[str]  # each step's start in UTC, or "demand" if the rows have no times
    bands: Callable[[], Iterator[Floats]]
    understood: dict[str, str]

    def totals_mbps(self) -> Floats:
        return np.array([np.nansum(band * self.in_region) for band in self.bands()])

    def write(self, path: Path, scale: float = 1.0) -> None:
        write_bands(path, self.grid, self.crs, self.labels, (band * scale for band in self.bands()))


@contextmanager
def open_trace(source: TraceSource, region: Area | None, notes: Notes) -> Iterator[Trace]:
    """Its bands can be read within the block. They are made one at a time."""
    paths = matching(source.path)
    with tempfile.TemporaryDirectory(prefix="vnbgeo-") as name, scratch_database(Path(name)) as connection:
        yield _trace(read_files(paths, source, region, connection, notes), source, notes)


def read_trace_window(source: TraceSource, region: Area | None, notes: Notes) -> DemandWindow:
    """One map for all time steps: their mean, unless the study asks for the busiest."""
    with tempfile.TemporaryDirectory(prefix="vnbgeo-") as name:
        path = Path(name) / "trace.tif"
        with open_trace(source, region, notes) as trace:
            trace.write(path)
        over_time = (source.over_time or "mean") if len(trace.labels) > 1 else None
        raster = RasterDemand(kind="raster", path=path, unit="mbps_per_pixel", over_time=over_time)
        try:
            window = read_window(raster, region)
        except InputError as error:
            raise InputError(
                *(text.replace(str(raster.path), str(source.path)) for text in error.faults)
            ) from None
    return replace(window, path=source.path, understood=window.understood | trace.understood)


def _trace(reading: Reading, source: TraceSource, notes: Notes) -> Trace:
    tally, places = reading.tally, reading.places
    extent = tally.extent()
    if extent is None:
        if tally.outside == tally.rows:
            raise InputError(
                f"{source.path}: no row lies in the region; check the CRS and the order of the axes"
            )
        raise InputError(f"{source.path}: no demand in the region: every value there is zero")
    canvas = places.canvas(extent)
    grid = canvas.grid
    step_s = (source.step_s if source.kind == "trace" else None) or interval_s(source)
    intervals_us = tally.intervals_us()
    starts_us, intervals = np.unique(intervals_us - intervals_us % (step_s * US_PER_S), return_counts=True)
    STEPS.require(len(starts_us), source.path, "raise step_s")
    STEP_PIXELS.require(len(starts_us) * grid.rows * grid.columns, source.path, "raise step_s or pixel_m")
    in_region = (
        np.ones((grid.rows, grid.columns)) if places.region is None else covered_share(grid, places.region)
    )
    to_mbps = np.full_like(in_region, np.nan)
    np.divide(_mbps_per_value(source), in_region, out=to_mbps, where=canvas.has_data & (in_region > 0))

    def bands() -> Iterator[Floats]:
        sums = tally.sums(step_s * US_PER_S)
        piece = next(sums, None)
        for start_us, count in zip(starts_us, intervals, strict=True):
            band = np.zeros(in_region.size)
            while piece is not None and piece[0] == start_us:
                band += canvas.paint(*piece[1:])
                piece = next(sums, None)
            yield band.reshape(in_region.shape) * to_mbps / count

    # Days or hours that all start off UTC's beat are labelled with their own times.
    phase_us = (tally.phase_us() or 0) if step_s == interval_s(source) else 0
    labels = _labels(starts_us + phase_us) if reading.is_timed else ["demand"]
    notes.warnings.extend(f"{source.path}: {text}" for text in _warnings(reading, source))
    understood = reading.understood | {
        "rows": f"{tally.rows:,}, of which {tally.outside:,} outside the region",
        "unit": source.unit if source.kind == "trace" else "activity per square and 10 minutes",
        "steps": (
            f"{len(labels):,} of {step_s:,} s, from {labels[0]} to {labels[-1]}"
            if reading.is_timed
            else "1: there is no time column, so all rows add up"
        ),
    }
    return Trace(grid, places.crs, in_region, labels, bands, understood)


def _mbps_per_value(source: TraceSource) -> float:
    if source.kind == "telecom-italia":
        return 1.0
    return _MEGA[source.unit] / (1 if is_rate(source) else interval_s(source))


def _labels(times_us: Ints) -> list[str]:
    return [f"{datetime.fromtimestamp(int(each) // US_PER_S, UTC):%Y-%m-%dT%H:%M:%SZ}" for each in times_us]


def _warnings(reading: Reading, source: TraceSource) -> Iterator[str]:
    tally, length_s = reading.tally, interval_s(source)
    if tally.outside:
        yield f"{tally.outside:,} of {tally.rows:,} rows lie outside the region, and are left out"
    intervals_us = tally.intervals_us()
    spanned = (intervals_us[-1] - intervals_us[0]) // (length_s * US_PER_S) + 1
    if empty := spanned - len(intervals_us):
        yield (
            f"{empty:,} of {spanned:,} intervals of {length_s:,} s have no row, and are left out of means as "
            "gaps in the log" + ("; if it has none, raise interval_s" if source.kind == "trace" else "")
        )
    if source.kind == "telecom-italia":
        if source.scale == 1 and source.total_mbps is None:
            yield "activity has no unit, and is taken for Mbit/s as it stands; set scale or total_mbps"
    elif not is_rate(source):
        return
    elif not reading.is_timed and source.zones and tally.repeats_a_place(at_other_times=False):
        yield "some zones have several rows, whose rates are added; if they differ in time, set columns.time"
    elif tally.phase_us() is None and tally.repeats_a_place(at_other_times=True):
        yield (
            "some places have rates at several times within one interval, and these are added; if they are "
            "samples of one flow, set interval_s to the time between samples, and step_s to average them"
        )
