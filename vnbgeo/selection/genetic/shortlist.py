"""Which candidates are worth having, by their benefit-cost ratios in the Lagrangian relaxation."""

import math
from dataclasses import replace

import numpy as np
from shapely import box

from vnbgeo.model import Floats, Grid, Problem, Raster, Service
from vnbgeo.relaxation.headroom import Headroom
from vnbgeo.relaxation.lagrangian import Relaxation
from vnbgeo.relaxation.shared_fees import with_fees
from vnbgeo.relaxation.subgradient import subgradient_method
from vnbgeo.relaxation.tiles import tile_demand
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.solution import SlicedSolution

# A longer shortlist misses fewer good stations, and dilutes the search.
LEAST_SHORTLIST = 250
_SHORTLIST_PER_STATION = 5  # leased
_LEAST_RATIO = 0.1  # lower ratios get the same markup
# Finer pixels and more steps rank the stations better, in more time.
_PIXELS_PER_STATION = 50  # leased
_PIXELS = 2_500, 40_000
_ROUNDS, _STEPS = 14, 20
_LAST_STEP_SIZE = 0.008


def shortlisted(
    index: NeighbourIndex, solution: SlicedSolution, clock: Clock
) -> tuple[NeighbourIndex, Floats]:
    """The index of the best candidates, and a markup on each that steers a greedy choice."""
    size = max(LEAST_SHORTLIST, _SHORTLIST_PER_STATION * len(solution.members))
    if len(index.useful) <= size:
        return index, np.ones(len(index.useful))
    ratio = benefit_cost_ratios(solution, clock)
    ranked = index.useful[np.argsort(-ratio[index.useful], kind="stable")]
    kept = (np.arange(len(ranked)) < size) | solution.leased[ranked]
    if fees := index.instance.fees:  # the search may yet want any provider, and any station of a leased site
        kept |= fees.at_sites_of(solution.positions, ranked)
        for provider in np.unique(fees.provider):
            kept[np.flatnonzero(fees.provider[ranked] == provider)[:size]] = True
    useful = ranked[kept]
    return replace(index, useful=useful), np.clip(ratio[useful], _LEAST_RATIO, 1.0) ** -3


def benefit_cost_ratios(solution: SlicedSolution, clock: Clock) -> Floats:
    """Each station's benefit over its cost, at nearly optimal multipliers: near 1 for the best.

    `solution` only suggests the size of the tiles and the first multipliers.
    """
    instance = solution.instance
    tiles = tile_demand(mean_problem(solution), solution.leased)
    budget = instance.goal.budget and float(np.float32(instance.goal.budget / instance.unit_cost))
    capacity, required = instance.table.capacity.astype(float), instance.stations.required
    relaxation = Relaxation(
        tiles.demand_mbps, tiles.reach, Headroom.none(capacity), instance.cost, required, 1.0, budget
    )
    if fees := instance.fees:  # providers are chosen by trial, so their fees play no part in the ranks
        relaxation = with_fees(relaxation, fees._replace(provider=0 * fees.provider))

    paid = (
        1.0 if instance.has_budget or not solution.cost else min(1.0, solution.cost / tiles.demand_mbps.sum())
    )
    for relaxed in subgradient_method(
        relaxation, np.full(len(tiles.demand_mbps), paid), _ROUNDS, _STEPS, _LAST_STEP_SIZE
    ):
        ratio = relaxed.ratio
        if clock.expired:
            break
    return ratio


def mean_problem(solution: SlicedSolution) -> Problem:
    """The scenarios' own mean, in the search's units: they may be fixed, or weighted by service."""
    instance, leased_count = solution.instance, len(solution.members)
    real = instance.table.demand > 0
    x, y, rate = (
        instance.table.x[real],
        instance.table.y[real],
        (instance.table.demand * instance.table.probability[:, None])[real],
    )
    width_m, height_m = float(np.ptp(x)) + 1.0, float(np.ptp(y)) + 1.0
    side_m = math.sqrt(width_m * height_m / np.clip(_PIXELS_PER_STATION * leased_count, *_PIXELS))
    grid = Grid(x.min(), y.min(), side_m, side_m, math.ceil(width_m / side_m), math.ceil(height_m / side_m))
    row, column = ((y - grid.south) / side_m).astype(np.int64), ((x - grid.west) / side_m).astype(np.int64)
    total = np.bincount(row * grid.columns + column, rate, grid.rows * grid.columns)
    demand = Raster(grid, total.reshape(grid.rows, grid.columns) / grid.pixel_km2)
    return Problem(box(*grid.bounds), instance.stations, (Service("mean", demand, float(rate.sum()), 1),))
