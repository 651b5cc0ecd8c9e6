"""A block's Benders cut under graded coverage, from the prices of slicing at fractional leases z.

Give each point any value v from 0 to 1. Then unserved + Σ a_s·z_s ≥ Σ d·v, where a_s is what s earns by
filling its capacity with the points of the highest v·u. The values that z violates most are those of the
optimal slicing, when station s has the capacity r_s·z_s and may serve d·z_s of a point.
"""

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import kernel
from vnbgeo.selection.exact.blocks import Blocks
from vnbgeo.slicing.graded.knapsack import fill
from vnbgeo.slicing.graded.solver import Snapshot, State, Supply, solve

_NEGLIGIBLE = 1e-10  # a lower value comes only from the tiny price of spare capacity, and counts as 0


@kernel
def price_cut(blocks: Blocks, price: Floats, block: int, z: Floats, slope: Floats) -> float:
    """Return the cut's level and fill `slope`. Slicing starts from `price`, which it updates."""
    leased, count = np.empty(len(z), np.int64), 0
    for station in range(len(z)):
        leased[count] = station
        count += z[station] > 0
    snapshot = _snapshot(blocks, block, leased[:count])
    by_slot, by_point = np.empty((3, count)), np.empty((4, len(snapshot.demand)))
    supply = Supply(by_slot[0], by_slot[0], by_slot[1])
    state = State(by_slot[2], np.full(len(snapshot.need), 0.0), by_point[0], by_point[1])
    for slot in range(count):
        station = leased[slot]
        supply.capacity[slot], supply.share[slot] = blocks.capacity[station] * z[station], z[station]
        state.price[slot] = price[station]
    solve(snapshot, supply, state)

    level, value, demand = 0.0, state.value, snapshot.demand
    for point in range(len(demand)):
        value[point] = min(value[point], 1.0) if value[point] > _NEGLIGIBLE else 0.0
        level += value[point] * demand[point]
    earnings, loads = by_point[2], by_point[3]  # of the points in one station's reach
    for station in range(len(z)):
        items, load, room = 0, 0.0, blocks.capacity[station]
        for link in range(blocks.first[block, station], blocks.first[block, station + 1]):
            point, need = blocks.point[link], blocks.need[link]
            if value[point] > 0:
                earnings[items], loads[items] = value[point] / need, demand[point] * need
                load += loads[items]
                items += 1
        slope[station], cutoff, _ = fill(earnings, loads, items, room)
        price[station] = cutoff if load > room else 0.0
    for slot in range(count):
        price[leased[slot]] = state.price[slot]
    return level


@kernel
def _snapshot(blocks: Blocks, block: int, leased: Ints) -> Snapshot:
    """The block's links to those stations, by point. Each station goes by its place in `leased`."""
    first, demand = blocks.first[block], blocks.demand[blocks.start[block] : blocks.start[block + 1]]
    start = np.full(len(demand) + 1, 0)
    for slot in range(len(leased)):
        for link in range(first[leased[slot]], first[leased[slot] + 1]):
            start[blocks.point[link]] += 1
    for point in range(len(demand)):
        start[point + 1] += start[point]
    # Each entry now marks its point's end. Filling backwards moves it to the beginning.
    station, need = np.empty(start[-1], np.int64), np.empty(start[-1])
    for slot in range(len(leased)):
        for link in range(first[leased[slot]], first[leased[slot] + 1]):
            start[blocks.point[link]] -= 1
            place = start[blocks.point[link]]
            station[place], need[place] = slot, blocks.need[link]
    return Snapshot(start, station, need, demand, np.full(len(demand), 1.0))
