"""Every step of a study's demand, as observed.

Pixels are spread in their file's own grid, and only the points are projected, so no regridding blurs them.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import compress, pairwise

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.demand import pixel_mbps
from vnbgeo.demand.history import History, Stream, durations_between_s
from vnbgeo.demand.observed import Spread
from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import Area, project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.rasters.arrays import ArrayDataset
from vnbgeo.ingest.rasters.bands import BandMaps
from vnbgeo.ingest.rasters.files import RasterFile, open_raster
from vnbgeo.ingest.rasters.read import check_unit
from vnbgeo.ingest.rasters.scan import ROUNDING_SHARE
from vnbgeo.ingest.region import read_region
from vnbgeo.ingest.services import place_service
from vnbgeo.ingest.times import times_in
from vnbgeo.ingest.traces.counters import StationsNear
from vnbgeo.ingest.traces.trace import Trace, open_trace
from vnbgeo.model import Floats, Grid, Points, Region
from vnbgeo.runtime import limits
from vnbgeo.study import Study
from vnbgeo.study.demand import RasterDemand
from vnbgeo.study.schema import ServiceSettings


@contextmanager
def open_streams(
    study: Study, wanted: Sequence[ServiceSettings], planned: Area, notes: Notes, stations: StationsNear
) -> Iterator[History]:
    """Its steps can be read within the block. Every value has been checked before that begins.

    Parameters
    ----------
    study
        Its demand counts within its region, or with none, wherever there is any.
    wanted
        Those of its services to read.
    planned
        The region that a selection was made for. Points come in its CRS, and it bounds synthetic demand if
        the study has no region.
    stations
        As for `open_trace`.
    """
    region = read_region(study.region, study.crs) if study.region else None
    errors, services = ErrorCollector(), []
    with ExitStack() as stack:
        for service in wanted:
            source = service.demand
            with errors.gather():
                if source.kind == "sslt":
                    services.append(_synthetic(service, region or planned, planned.crs, study.seed, notes))
                    continue
                if source.kind == "raster":
                    file = stack.enter_context(open_raster(source.path))
                    series = _of_raster(service.name, source, file, region, planned.crs, notes)
                else:
                    trace = stack.enter_context(open_trace(source, region, notes, stations))
                    series = _of_trace(service.name, trace, region, planned.crs)
                services.append(_scaled(series, source.scale, source.total_mbps, source.over_time))
        errors.raise_any()
        history = History.of(services)
        notes.warnings.extend(history.warnings)
        yield history


@dataclass(eq=False)
class _Survey:
    """What a first pass over the steps finds, to spread their pixels by."""

    totals_mbps: list[float]
    peak_share: Floats

    @classmethod
    def of(cls, steps: Iterator[Floats], grid: Grid) -> "_Survey":
        survey = cls([], np.zeros((grid.rows, grid.columns)))
        for mbps in steps:
            survey.totals_mbps.append(total := float(mbps.sum()))
            np.maximum(survey.peak_share, mbps / (total or 1.0), out=survey.peak_share)
        return survey

    def spread(self, service: str, grid: Grid, region: Region) -> Spread:
        key, count = f"services.{service}.demand", int(np.count_nonzero(self.peak_share))
        if not count:
            raise InputError(f"{key}: no demand in the region in any step; check the file and the region")
        limits.OBSERVED_PIXELS.require(count, key, "set pixel_m to merge them, or give a smaller [region]")
        return Spread.over(grid, region, self.peak_share)


def _of_raster(
    service: str, source: RasterDemand, file: RasterFile, region: Area | None, crs: CRS, notes: Notes
) -> Stream:
    bands = file.bands if source.band is None else [file.band(source.band)]
    check_unit(file, bands, source.unit)
    starts, bands = _by_time(file, bands, source.timezone, notes) if len(bands) > 1 else ([], bands)
    maps = BandMaps.of(file, file.crs(source.crs), source.unit, region, source.pixel_m)
    lattice, pixels_with_data = maps.lattice, list[float]()
    grid = Grid(0, 0, 1.0, 1.0, lattice.columns, lattice.rows)
    survey = _Survey.of(maps.read(bands, pixels_with_data), grid)
    spread = survey.spread(service, grid, maps.outline).moved(lambda x, y: tuple(lattice.placed(x, y, crs).T))

    # A band with no data at all is a gap in the series, rather than a time without demand.
    has_data = np.array(pixels_with_data) > 0
    durations_s = durations_between_s(starts) if starts else np.ones(1)
    fewer = has_data & (np.array(pixels_with_data) < max(pixels_with_data) * (1 - ROUNDING_SHARE))
    for which, told in (
        (~has_data, "have no data in the region, and are left out"),
        (fewer, "have data in fewer pixels than the rest; a pixel without data counts as having no demand"),
    ):
        if which.any():
            notes.warnings.append(f"{file.path}: {which.sum():,} of {len(bands):,} bands {told}")
    steps = partial(maps.read, list(compress(bands, has_data)))
    totals_mbps = np.array(survey.totals_mbps)[has_data]
    return Stream(
        service, list(compress(starts, has_data)), durations_s[has_data], totals_mbps, spread, steps
    )


def _by_time(
    file: RasterFile, bands: list[int], timezone: str | None, notes: Notes
) -> tuple[list[datetime], list[int]]:
    descriptions = file.dataset.descriptions
    times = times_in([descriptions[band - 1] or "" for band in bands], timezone, file.path, notes)
    if untimed := [band for band, time in zip(bands, times, strict=True) if time is None]:
        how = "in times, give for each" if isinstance(file.dataset, ArrayDataset) else "describe each band by"
        raise InputError(
            f"{file.path}: no time is given for band {file.named(untimed)}; {how} the start of "
            "its step, such as 2024-03-31T18:40Z, or choose one with band"
        )
    ordered = sorted(zip(filter(None, times), bands, strict=True))
    for (time, band), (next_time, other) in pairwise(ordered):
        if time == next_time:
            raise InputError(f"{file.path}: bands {file.named([band, other])} have the same time; keep one")
    return [time for time, _ in ordered], [band for _, band in ordered]


def _of_trace(service: str, trace: Trace, region: Area | None, crs: CRS) -> Stream:
    starts = trace.starts if len(trace.starts) > 1 else []
    if rows := trace.rows:

        def as_points() -> Iterator[Points]:
            for x, y, mbps in rows():
                limits.POINTS.require(len(x), f"services.{service}.demand", "lower step_s")
                yield Points(*project(x, y, trace.crs, crs), mbps, np.zeros(len(x), np.int64))

        totals_mbps = np.array([points.demand_mbps.sum() for points in as_points()])
        return Stream(service, starts, trace.durations_s, totals_mbps, None, as_points)

    def steps() -> Iterator[Floats]:
        return (np.nan_to_num(band * trace.in_region) for band in trace.bands())

    survey = _Survey.of(steps(), trace.grid)
    outline = region.in_crs(trace.crs) if region else shapely.box(*trace.grid.bounds)
    spread = survey.spread(service, trace.grid, outline).moved(lambda x, y: project(x, y, trace.crs, crs))
    return Stream(service, starts, trace.durations_s, np.array(survey.totals_mbps), spread, steps)


def _synthetic(service: ServiceSettings, area: Area, crs: CRS, seed: int, notes: Notes) -> Stream:
    region = area.in_crs(crs)
    raster = place_service(service, None, region, crs, seed, notes).demand
    mbps = pixel_mbps(raster, region)
    survey = _Survey.of(iter([mbps]), raster.grid)
    spread = survey.spread(service.name, raster.grid, region)
    return Stream(service.name, [], np.ones(1), np.array(survey.totals_mbps), spread, lambda: iter([mbps]))


def _scaled(series: Stream, scale: float, total_mbps: float | None, over_time: str | None) -> Stream:
    """As for planning, `total_mbps` is that of the busiest step if the study plans on that, else the mean."""
    if total_mbps:
        totals = series.totals_mbps
        own_mbps = totals.max() if over_time == "busiest" else np.average(totals, weights=series.durations_s)
        scale = total_mbps / float(own_mbps)

    def steps() -> Iterator[Floats | Points]:
        for step in series.steps():
            yield (
                replace(step, demand_mbps=step.demand_mbps * scale)
                if isinstance(step, Points)
                else step * scale
            )

    return replace(series, totals_mbps=series.totals_mbps * scale, steps=steps)
