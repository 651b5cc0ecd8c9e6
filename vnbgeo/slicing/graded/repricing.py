"""Kernels that slice again after stations are added or dropped, and bound what a candidate would gain.

Links are read from the table's bitsets each time, and u from a curve, so no candidate's links are stored.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from vnbgeo.coverage.bitsets import WORD_BITS, Bands, Words
from vnbgeo.coverage.margin import ROUND, Footprint, Footprints, footprint, known_round
from vnbgeo.coverage.rates import share_on_curve
from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.slicing.graded.batches import guess_prices
from vnbgeo.slicing.graded.knapsack import fill
from vnbgeo.slicing.graded.solver import Snapshot, State, Supply, solve

NEW = -1  # the old slot of a station that was not leased
_ONE = np.uint64(1)
_FIRST_LOOK = 0.7  # of a station's cutoff in the scenario before: cheaper points are tried only if need be


class Demand(NamedTuple):
    """A run of the table's scenarios, as [scenario, point] or [scenario, word]."""

    x: Floats
    y: Floats
    rate: Ints
    reach: Words


class Sites(NamedTuple):
    """Some of the table's stations. Each goes by its slot, which is its place here."""

    bands: Bands
    footprints: Footprints
    capacity: Floats
    curve: Floats  # of u


class Slicings(NamedTuple):
    """One optimal slicing for each scenario, as pieces: so much of one point's demand, served by one slot."""

    price: Floats  # [scenario, slot]
    value: NDArray[np.float32]  # [scenario, point]
    unserved: Floats
    used: Ints  # how many pieces
    point: NDArray[np.int32]  # [scenario, piece], ascending
    slot: NDArray[np.int32]
    rate: Floats


@kernel
def reslice(demand: Demand, sites: Sites, old_slot: Ints, old: Slicings, new: Slicings, warm: bool) -> bool:
    """Fill `new`. False if its pieces ran out of room.

    If `warm`, each scenario starts from its own slicing in `old`, and otherwise from the prices of the last.
    """
    points, count = demand.rate.shape[1], len(old_slot)
    supply, worth = Supply(sites.capacity, sites.capacity, np.empty(0)), np.full(points, 1.0)
    unserved, value, items = np.empty(points), np.empty(points), np.empty((2, points))
    for row in range(len(demand.rate)):
        snapshot = _snapshot(demand, row, sites, worth)
        state = State(new.price[row], np.full(len(snapshot.need), 0.0), unserved, value)
        for slot in range(count):
            if not warm:
                state.price[slot] = new.price[row - 1, slot] if row else 0.0
            elif old_slot[slot] == NEW:
                state.price[slot] = _earnings(demand, row, old.value[row], sites, slot, items, 0.0)[1]
            else:
                state.price[slot] = old.price[row, old_slot[slot]]
        start, station, rate = snapshot.start, snapshot.station, state.rate
        for piece in range(old.used[row] if warm else 0):
            for link in range(start[old.point[row, piece]], start[old.point[row, piece] + 1]):
                if old_slot[station[link]] == old.slot[row, piece]:
                    rate[link] = old.rate[row, piece]
        if not warm and not row:
            guess_prices(snapshot, supply, state)
        solve(snapshot, supply, state)

        used, new.unserved[row] = 0, 0.0
        for point in range(points):
            new.value[row, point] = value[point]
            new.unserved[row] += unserved[point]
            for link in range(start[point], start[point + 1]):
                if rate[link] > 0:
                    if used == new.rate.shape[1]:
                        return False
                    new.point[row, used], new.slot[row, used], new.rate[row, used] = (
                        point,
                        station[link],
                        rate[link],
                    )
                    used += 1
        new.used[row] = used
    return True


@kernel
def _snapshot(demand: Demand, row: int, sites: Sites, worth: Floats) -> Snapshot:
    x, y, reach, points = demand.x[row], demand.y[row], demand.reach[row], len(worth)
    (first, end, origin), curve = sites.bands, sites.curve
    start, rate = np.full(points + 1, 0), np.empty(points)
    for slot in range(len(first)):
        for word in range(first[slot], end[slot]):
            bits = reach[origin[slot] + word]
            while bits:
                start[np.uint64(word * WORD_BITS) + trailing_zeros(bits)] += 1
                bits &= bits - _ONE
    for each in range(points):
        start[each + 1] += start[each]
        rate[each] = demand.rate[row, each]
    # Each entry now marks its point's end. Filling backwards moves it to the beginning.
    station, need = np.empty(start[points], np.int64), np.empty(start[points])
    for slot in range(len(first)):
        own = footprint(sites.footprints, slot)
        for word in range(first[slot], end[slot]):
            bits = reach[origin[slot] + word]
            while bits:
                point = np.uint64(word * WORD_BITS) + trailing_zeros(bits)
                bits &= bits - _ONE
                start[point] -= 1
                link = np.uint64(start[point])
                station[link], need[link] = slot, 1 / share_on_curve(curve, own, x[point], y[point])
    return Snapshot(start, station, need, rate, worth)


@kernel
def gain_bounds(demand: Demand, sites: Sites, weight: Floats, slicings: Slicings) -> Floats:
    """The most that each of `sites` could add to the served rate: what it earns at the points' values."""
    bounds, cutoff = np.full(len(sites.capacity), 0.0), np.full(len(sites.capacity), 0.0)
    items = np.empty((2, demand.rate.shape[1]))
    for row in range(len(weight)):
        value, unserved = slicings.value[row], slicings.unserved[row]
        for slot in range(len(bounds) if unserved else 0):
            earned, cutoff[slot] = _earnings(
                demand, row, value, sites, slot, items, _FIRST_LOOK * cutoff[slot]
            )
            bounds[slot] += weight[row] * min(earned, unserved)
    return bounds


@inlined
def _offers(
    demand: Demand,
    row: int,
    value: NDArray[np.float32],
    sites: Sites,
    own: Footprint,
    prices: Floats,
    amounts: Floats,
    least: float,
) -> int:
    """List value × u and value × demand for the points in reach where the first is over `least`."""
    x, y, rate, reach, curve, slot = demand.x, demand.y, demand.rate, demand.reach, sites.curve, own.station
    count = np.uint64(0)
    for word in range(sites.bands.first[slot], sites.bands.end[slot]):
        bits = reach[row, sites.bands.origin[slot] + word]
        while bits:
            point = np.uint64(word * WORD_BITS) + trailing_zeros(bits)
            bits &= bits - _ONE
            prices[count] = value[point] * share_on_curve(curve, own, x[row, point], y[row, point])
            amounts[count] = value[point] * rate[row, point]
            count += np.uint64(prices[count] > least)
    return int(np.int64(count))


@kernel
def _earnings(
    demand: Demand, row: int, value: NDArray[np.float32], sites: Sites, slot: int, items: Floats, least: float
) -> tuple[float, float]:
    """What the station earns from the points of the highest value × u, and the lowest of those if it is full.

    `least` is a guess below that lowest.
    """
    own, room, prices, amounts = footprint(sites.footprints, slot), sites.capacity[slot], items[0], items[1]
    while True:
        if own.shape == ROUND:
            count = _offers(demand, row, value, sites, known_round(own), prices, amounts, least)
        else:
            count = _offers(demand, row, value, sites, own, prices, amounts, least)
        wanted = 0.0
        for item in range(np.uint64(count)):
            amounts[item] /= prices[item]
            wanted += amounts[item]
        if wanted >= room or least == 0:
            earned, cutoff, _ = fill(prices, amounts, count, room)
            return earned, cutoff if wanted >= room else 0.0
        least = 0.0
