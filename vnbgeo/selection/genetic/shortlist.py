"""Which candidates are worth having, by the prices that the mean-demand bound puts on demand."""

import math
from dataclasses import replace

import numpy as np
from shapely import box

from vnbgeo.model import Floats, Grid, Problem, Raster, Service
from vnbgeo.relaxation.lagrangian import Market
from vnbgeo.relaxation.subgradient import ascend
from vnbgeo.relaxation.tiles import tile_demand
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.moves import Atlas
from vnbgeo.selection.local_search.solution import Lease

LEAST_SHORTLIST = 250
_SHORTLIST_PER_STATION = 5  # leased
_LEAST_APPEAL = 0.1
_PIXELS_PER_STATION = 50  # leased
_PIXELS = 2_500, 40_000
_ROUNDS, _STEPS = 14, 20
_LAST_STRIDE = 0.008


def shortlisted(atlas: Atlas, lease: Lease, clock: Clock) -> tuple[Atlas, Floats]:
    """The atlas of the most appealing candidates, and a markup on each that steers a greedy choice."""
    size = max(LEAST_SHORTLIST, _SHORTLIST_PER_STATION * len(lease.members))
    if len(atlas.useful) <= size:
        return atlas, np.ones(len(atlas.useful))
    appeal = appeal_of(lease, clock)
    ranked = atlas.useful[np.argsort(-appeal[atlas.useful], kind="stable")]
    useful = ranked[(np.arange(len(ranked)) < size) | lease.leased[ranked]]
    return replace(atlas, useful=useful), np.clip(appeal[useful], _LEAST_APPEAL, 1.0) ** -3


def appeal_of(lease: Lease, clock: Clock) -> Floats:
    """What each station would earn for its cost, at prices that about clear the market: near 1 for the best.

    `lease` only suggests how fine to work and at what price to begin.
    """
    coverage = lease.coverage
    tiles = tile_demand(mean_problem(lease), lease.leased)
    budget = float(np.float32(coverage.budget / coverage.unit_cost)) if coverage.has_budget else None
    capacity, required = coverage.capacity.astype(float), coverage.stations.required
    market = Market(tiles.demand_mbps, tiles.reach, capacity, coverage.cost, required, 1.0, budget)

    paid = 1.0 if coverage.has_budget or not lease.cost else min(1.0, lease.cost / tiles.demand_mbps.sum())
    for response in ascend(market, np.full(len(tiles.demand_mbps), paid), _ROUNDS, _STEPS, _LAST_STRIDE):
        appeal = response.appeal
        if clock.expired:
            break
    return appeal


def mean_problem(lease: Lease) -> Problem:
    """The scenarios' own mean, in the search's units: they may be fixed, or weighted by service."""
    coverage, leased_count = lease.coverage, len(lease.members)
    real = coverage.demand > 0
    x, y, rate = coverage.x[real], coverage.y[real], (coverage.demand * coverage.probability[:, None])[real]
    width_m, height_m = float(np.ptp(x)) + 1.0, float(np.ptp(y)) + 1.0
    side_m = math.sqrt(width_m * height_m / np.clip(_PIXELS_PER_STATION * leased_count, *_PIXELS))
    grid = Grid(x.min(), y.min(), side_m, side_m, math.ceil(width_m / side_m), math.ceil(height_m / side_m))
    row, column = ((y - grid.south) / side_m).astype(np.int64), ((x - grid.west) / side_m).astype(np.int64)
    total = np.bincount(row * grid.columns + column, rate, grid.rows * grid.columns)
    demand = Raster(grid, total.reshape(grid.rows, grid.columns) / grid.pixel_km2)
    return Problem(box(*grid.bounds), coverage.stations, (Service("mean", demand, float(rate.sum()), 1),))
