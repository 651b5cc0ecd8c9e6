"""A service's series of steps, and its maps."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array

from vnbgeo.demand.history import History, Stream
from vnbgeo.demand.observed import POINTS_PER_STEP, Spread
from vnbgeo.demand.pixels import covered_share, pixel_mbps
from vnbgeo.model import Bools, Floats, Grid, Ints, Points, Problem, Raster, Region, Service
from vnbgeo.model.steps import Pixels, Positions, Series

_SLIVER = 1e-6  # of a pixel: with less than this in the region, it takes no demand
# For demand as observed: more points let a search tell closer stations apart, and slow each of its steps.
_POINTS_PER_STATION, _POINTS = 25, (400, 100_000)  # for each station that the busiest step fills; in all


def series_of_pixels(
    spread: Spread, steps: Iterable[Floats], count: int, grid: Grid, region: Region
) -> Series:
    """`count` maps of the pixels that `spread` stands for, as they lie on `grid`.

    Whichever are fewer are the places: the pixels of the maps, or those of the grid that they fall on.
    """
    on_grid = members(_pixel_of(spread.x, spread.y, grid, region), grid.rows * grid.columns)
    shares = csr_array(on_grid @ spread.shares)
    pixels, own = (np.flatnonzero(shares.sum(axis=axis)) for axis in (1, 0))
    if len(pixels) < len(own):
        to_places, shares = shares[pixels], members(pixels, shares.shape[0])
    else:
        to_places, shares = csr_array(members(own, shares.shape[1]).T), shares[:, own]
    mbps = np.empty((count, shares.shape[1]), np.float32)
    for row, step in zip(mbps, steps, strict=True):
        row[:] = to_places @ step.ravel()
    return Series(Pixels(grid, shares), mbps, np.arange(count))


def series_of_rows(steps: Iterable[Points]) -> Series:
    """Rows at one position share a place, in whichever steps they are."""
    at, mbps = zip(
        *((each.x + 1j * each.y, each.demand_mbps.astype(np.float32)) for each in steps), strict=True
    )
    positions, place = np.unique(np.concatenate(at), return_inverse=True)
    start = np.cumsum([0, *map(len, at)])
    by_step = csr_array((np.concatenate(mbps), place, start), (len(at), len(positions)))
    return Series(Positions(positions.real.copy(), positions.imag.copy()), by_step, np.arange(len(at)))


def every_series(problem: Problem) -> list[Series]:
    """One for each service of a problem that has steps. A service without times has its map in each."""
    assert problem.steps
    count = len(problem.steps)

    def unchanging(demand: Raster) -> Series:
        mbps = pixel_mbps(demand, problem.region).ravel()
        pixels = np.flatnonzero(mbps)
        places = Pixels(demand.grid, members(pixels, len(mbps)))
        return Series(places, mbps[None, pixels].astype(np.float32), np.zeros(count, np.int64))

    return [
        series or unchanging(service.demand)
        for service, series in zip(problem.services, problem.steps.series, strict=True)
    ]


def during(problem: Problem, which: Bools | Ints) -> Problem:
    """The problem in some of its steps alone, with each service's map made anew as their mean."""
    assert problem.steps
    steps, services = problem.steps.take(which), []
    for service, series in zip(problem.services, steps.series, strict=True):
        if series:
            mbps = series.mean(steps.durations_s)
            demand = map_of(series, mbps, service.demand.grid, problem.region)
            services.append(replace(service, demand=demand, total_mbps=float(mbps.sum())))
        else:
            services.append(service)
    return replace(problem, services=tuple(services), steps=steps)


def services_by_step(problem: Problem) -> list[tuple[Service, ...]]:
    """With a map for each step, so it is for a problem that has few."""
    assert problem.steps
    return [during(problem, np.array([step])).services for step in range(len(problem.steps))]


def with_resolution(problem: Problem) -> Problem:
    """With `points` set for each service that is taken as observed: how finely a search sees its steps."""
    if not any(each.as_observed for each in problem.services):
        return problem
    all_series, capacity_mbps = every_series(problem), problem.stations.capacity_mbps
    peak_mbps = np.sum([each.totals_mbps for each in all_series], axis=0).max()
    stations = peak_mbps / (float(np.median(capacity_mbps)) or np.inf) if len(capacity_mbps) else 0.0
    points = np.clip(_POINTS_PER_STATION * min(stations, len(capacity_mbps)), *_POINTS)

    def resolved(service: Service, series: Series) -> Service:
        count = max(_POINTS[0], round(points * series.totals_mbps.max() / peak_mbps))
        if isinstance(series.places, Positions):
            count = min(count, int((series.mbps != 0).sum(axis=1).max()))
        return replace(service, points=count) if service.as_observed else service

    return replace(problem, services=tuple(map(resolved, problem.services, all_series)))


def map_of(series: Series, mbps: Floats, grid: Grid, region: Region) -> Raster:
    """The density of that demand by place. `grid` is for places that are points; others have their own."""
    if isinstance(places := series.places, Pixels):
        grid, in_pixels = places.grid, places.shares @ mbps
    else:
        in_pixels = np.bincount(_pixel_of(places.x, places.y, grid, region), mbps, grid.rows * grid.columns)
    km2 = covered_share(grid, region) * grid.pixel_km2
    return Raster(grid, np.divide(in_pixels.reshape(km2.shape), km2, out=np.zeros(km2.shape), where=km2 > 0))


def by_pixel(series: Series, grid: Grid, region: Region) -> Series:
    """With places that are points summed by the pixels of `grid`. Other places stay as they are."""
    if isinstance(places := series.places, Pixels):
        return series
    pixels, place = np.unique(_pixel_of(places.x, places.y, grid, region), return_inverse=True)
    mbps = csr_array(series.mbps @ members(place, len(pixels)).T, dtype=np.float32)
    mbps.sort_indices()
    return Series(Pixels(grid, members(pixels, grid.rows * grid.columns)), mbps, series.row)


def as_history(problem: Problem) -> History:
    """A problem's steps, as observed."""
    steps = problem.steps
    assert steps
    starts, streams = [datetime.fromtimestamp(each, UTC) for each in steps.starts_s], []

    def by_place(series: Series, count: int) -> Iterator[Floats]:
        return map(series.at, range(count))

    for service, timed, series in zip(problem.services, steps.series, every_series(problem), strict=True):
        count, spread = len(steps) if timed else 1, spread_of(series, problem.region, POINTS_PER_STEP)
        own = steps.durations_s[:count], series.totals_mbps[:count], spread, partial(by_place, series, count)
        streams.append(Stream(service.name, starts if timed else [], *own))
    return History(streams, starts, steps.durations_s, [])


def middles(places: Pixels | Positions) -> Positions:
    if isinstance(places, Positions):
        return places
    grid = places.grid
    row, column = np.divmod(np.arange(grid.rows * grid.columns), grid.columns)
    x, y = grid.west + (column + 0.5) * grid.pixel_width_m, grid.south + (row + 0.5) * grid.pixel_height_m
    return Positions(x @ places.shares, y @ places.shares)


def spread_of(series: Series, region: Region, fineness: int) -> Spread:
    """Points that stand for the places of a series. `fineness` is as for `Spread.over`."""
    if isinstance(places := series.places, Positions):
        return Spread(places.x, places.y, members(np.arange(len(places.x)), len(places.x)))
    peak_share = np.zeros(series.mbps.shape[1])
    for step in np.unique(series.row, return_index=True)[1].tolist():
        np.maximum(peak_share, series.at(step) / (series.totals_mbps[step] or 1.0), out=peak_share)
    grid = places.grid
    spread = Spread.over(grid, region, (places.shares @ peak_share).reshape(grid.rows, -1), fineness)
    return replace(spread, shares=spread.shares @ places.shares)


def members(group: Ints, groups: int) -> csr_array:
    """As [group, member]."""
    return csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (groups, len(group)))


def _pixel_of(x: Floats, y: Floats, grid: Grid, region: Region) -> Ints:
    """The pixel that each point lies in, or else the nearest that is part of the region."""
    column = np.clip((x - grid.west) // grid.pixel_width_m, 0, grid.columns - 1).astype(np.int64)
    row = np.clip((y - grid.south) // grid.pixel_height_m, 0, grid.rows - 1).astype(np.int64)
    share = covered_share(grid, region)
    outside = share < _SLIVER * share.max()
    if outside[row, column].any():
        row, column = distance_transform_edt(outside, return_distances=False, return_indices=True)[
            :, row, column
        ]
    return row.astype(np.int64) * grid.columns + column
