"""Simulated annealing on the exact cells of round coverage, in one kernel.

A step drops and adds a station or two, and measures the cells that this touches, the new ones first. The
step's threshold is drawn beforehand, so most bad steps are given up after one or two cells.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from vnbgeo.coverage.cells.heap import heap_for
from vnbgeo.coverage.cells.shapes import Workspace, has_spilled, workspace
from vnbgeo.coverage.cells.tessellation import (
    VACANT,
    Layers,
    Tessellation,
    copy_slots,
    layers_of,
    leads,
    measure,
    regroup,
    vacant_tessellation,
)
from vnbgeo.coverage.links import as_floats
from vnbgeo.model import Bools, Floats, Ints, Problem, Scenarios
from vnbgeo.runtime.kernels import kernel
from vnbgeo.selection.on_cells.candidates import similar_stations
from vnbgeo.selection.on_cells.energy import Leg, Load, Prices, Walked, cost_energy, served_and_asked_mbps
from vnbgeo.slicing.best_server.overload import Scratch, scratch_for

# The chances of a step's kinds, as running sums: swap, add, drop, two for one, one for two. Swaps are taken
# most often, and only the others change the number of stations.
_SWAP, _ADD, _DROP, _MERGE = 0.72, 0.82, 0.84, 0.92
_FAR = (
    0.3  # the share of additions that are drawn from all candidates, and not from a leased one's neighbours
)


class Offer(NamedTuple):
    """The stations, in arrays."""

    x: Floats
    y: Floats
    radius_m: Floats
    capacity_mbps: Floats
    cost: Floats
    similar: Ints  # [station, rank]: candidates for its place, the most promising first
    layers: Layers  # and the demand, by service


class Walk(NamedTuple):
    """A walk's state, which the kernel changes in place."""

    cells: Tessellation
    trial: Tessellation  # the same, but within a step
    leased: Bools
    best: Bools  # the best selection within the budget that it has met
    scratch: Scratch


class _Room(NamedTuple):
    touched: Ints
    waiting: Floats
    mbps: Floats  # by service
    group_mbps: Floats


@dataclass(frozen=True, eq=False)
class ExactWalker:
    """For round coverage with no shared fees."""

    offer: Offer

    @classmethod
    def of(cls, problem: Problem, scenarios: Scenarios) -> Self:
        stations = problem.stations
        x, y, radius_m, capacity_mbps, cost = map(
            as_floats, (stations.x, stations.y, stations.radius_m, stations.capacity_mbps, stations.cost)
        )
        similar, layers = similar_stations(stations, scenarios), layers_of(problem.region, problem.densities)
        return cls(Offer(x, y, radius_m, capacity_mbps, cost, similar, layers))

    def walk(self, leg: Leg, load: Load, rng: np.random.Generator) -> Walked:
        room = math.ceil(1.1 * leg.leased.sum()) + 10
        cells, trial = vacant_tessellation(room), vacant_tessellation(room)
        walk = Walk(cells, trial, leg.leased.copy(), leg.leased.copy(), scratch_for(load.points))
        unserved_mbps = anneal(walk, self.offer, load, leg.prices, leg.movable, leg.temperatures, rng)
        return Walked(walk.leased, walk.best, unserved_mbps)


@kernel
def anneal(
    walk: Walk,
    offer: Offer,
    load: Load,
    prices: Prices,
    movable: Ints,
    temperatures: Floats,
    rng: np.random.Generator,
) -> float:
    """Measure `walk.leased` in vacant tessellations, and then take one step at each of the `temperatures`.

    Of the leased stations only the `movable` are dropped. Those that are added become movable. Returns the
    unserved Mbit/s of `walk.best`, which is infinite if no selection was within the budget.
    """
    cells, trial, leased, best, scratch = walk
    services = len(load.points)
    room = _Room(
        np.empty(len(cells.slots), np.int64), heap_for(cells.spots), np.empty(services), np.empty(services)
    )
    touched, may_go, spills = room.touched, np.zeros(len(cells.slots), np.bool_), 0
    work = workspace(spills)
    count = filled = 0
    cost = served = demand = 0.0
    for station in range(len(leased)):
        if leased[station]:
            count = _occupy(trial, filled, station, offer, touched, count)
            cost, filled = cost + offer.cost[station], filled + 1
    for station in movable:
        for slot in range(filled if leased[station] else 0):
            may_go[slot] |= trial.slots[slot].station == station
    best_energy = best_unserved = np.inf

    for step in range(-1, len(temperatures)):  # the first step is from nothing to `leased`
        new_cost, least_served = cost, -np.inf
        if step >= 0:
            count, change = _propose(trial, offer, leased, may_go, movable, touched, rng)
            new_cost += change
            allowed = -temperatures[step] * np.log(1.0 - rng.random())
            least_served = served + cost_energy(prices, new_cost) - cost_energy(prices, cost) - allowed
        while True:
            new_served, new_demand = _remeasure(
                cells, trial, count, served, demand, least_served, offer.layers, load, work, room, scratch
            )
            if not has_spilled(work):
                break
            spills += 1
            work = workspace(spills)
        if new_served < least_served:
            copy_slots(cells, trial, touched, count)
            continue
        for slot in touched[: count if step >= 0 else 0]:
            before, after = cells.slots[slot].station, trial.slots[slot].station
            if before != after:
                leased[max(before, after)] = may_go[slot] = after != VACANT
        copy_slots(trial, cells, touched, count)
        cost, served, demand = new_cost, new_served, new_demand
        if cost <= prices.budget and prices.per_cost * cost - served < best_energy:
            best_energy, best_unserved = prices.per_cost * cost - served, load.total_mbps - served
            for station in range(len(leased)):
                best[station] = leased[station]
    return best_unserved


@kernel
def _occupy(cells: Tessellation, slot: int, station: int, offer: Offer, touched: Ints, count: int) -> int:
    own = cells.slots[slot]
    own.station, own.x, own.y = station, offer.x[station], offer.y[station]
    own.radius_m, own.capacity_mbps = offer.radius_m[station], offer.capacity_mbps[station]
    return regroup(cells, slot, touched, count)


@kernel
def _propose(
    trial: Tessellation,
    offer: Offer,
    leased: Bools,
    may_go: Bools,
    movable: Ints,
    touched: Ints,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """Make a random change. Returns how many slots it touched, and the change in the lease cost."""
    slots, kind = trial.slots, rng.random()
    drops = 0 if _SWAP <= kind < _ADD else 2 if _DROP <= kind < _MERGE else 1
    adds = 0 if _ADD <= kind < _DROP else 2 if kind >= _MERGE else 1
    slot = _any_of(may_go, rng.random())
    if slot == VACANT or (drops == 0 and rng.random() < _FAR):
        near, drops = movable[int(rng.random() * len(movable))], 0
    else:
        near = slots[slot].station
    count, change, added = 0, 0.0, VACANT
    for _ in range(drops):
        if slot != VACANT:
            change -= offer.cost[slots[slot].station]
            slots[slot].station = VACANT
            count = regroup(trial, slot, touched, count)
            slot = _neighbour(trial, may_go, touched, count, rng.random())
    free = 0
    for _ in range(adds):
        station = offer.similar[near, int(rng.random() ** 2 * offer.similar.shape[1])]
        while free < len(slots) and (slots[free].station != VACANT or slots[free].touched):
            free += 1
        if free < len(slots) and not leased[station] and station != added:
            count, added = _occupy(trial, free, station, offer, touched, count), station
            change += offer.cost[station]
    return count, change


@kernel
def _any_of(flags: Bools, draw: float) -> int:
    """One of the positions that are set, all equally likely, or VACANT."""
    count = 0
    for flag in flags:
        count += flag
    left = int(draw * count)
    for at in range(len(flags)):
        left -= flags[at]
        if left < 0:
            return at
    return VACANT


@kernel
def _neighbour(trial: Tessellation, may_go: Bools, touched: Ints, count: int, draw: float) -> int:
    """A touched slot whose station may be dropped, or VACANT."""
    for offset in range(count):
        slot = touched[(int(draw * count) + offset) % count]
        if may_go[slot] and trial.slots[slot].station != VACANT:
            return slot
    return VACANT


@kernel
def _remeasure(
    cells: Tessellation,
    trial: Tessellation,
    count: int,
    served: float,
    demand: float,
    least_served: float,
    layers: Layers,
    load: Load,
    work: Workspace,
    room: _Room,
    scratch: Scratch,
) -> tuple[float, float]:
    """The trial's demand served and in reach, from those of `cells`; or -∞ if under `least_served`."""
    touched, waiting, mbps, group_mbps = room
    pending_mbps = 0.0
    for slot in touched[:count]:
        served, demand = served - cells.slots[slot].served, demand - cells.slots[slot].demand
        pending_mbps += trial.slots[slot].pooled_mbps if leads(trial, slot) else 0.0
    for place in range(count - 1, -1, -1):
        if served + min(pending_mbps, load.total_mbps - demand) < least_served:
            return -np.inf, demand
        own = trial.slots[touched[place]]
        own.served = own.demand = 0.0
        if leads(trial, touched[place]):
            measure(trial, touched[place], layers, work, waiting, mbps)
            own.served, own.demand = served_and_asked_mbps(mbps, own.pooled_mbps, load, group_mbps, scratch)
            served, demand, pending_mbps = (
                served + own.served,
                demand + own.demand,
                pending_mbps - own.pooled_mbps,
            )
    return served, demand
