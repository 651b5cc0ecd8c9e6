"""Simulated annealing on probed cells, in one kernel: for sectors, signal rasters and shared fees."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Floats
from vnbgeo.runtime.kernels import kernel
from vnbgeo.selection.on_cells.energy import Leg, Load, Walked, cost_energy, served_and_asked_mbps
from vnbgeo.selection.on_cells.probed import TOUCHED, Pool, ProbedCells, conclude, follow, settle, switch
from vnbgeo.selection.on_cells.probed_moves import Choice, propose
from vnbgeo.slicing.best_server.overload import Scratch, scratch_for


class _Served(NamedTuple):
    kept_mbps: Floats  # per server
    tried_mbps: Floats
    mbps: Floats  # spare room, by service
    group_mbps: Floats
    scratch: Scratch


@dataclass(frozen=True, eq=False)
class ProbedWalker:
    pool: Pool

    def walk(self, leg: Leg, load: Load, rng: np.random.Generator) -> Walked:
        cells, count = ProbedCells.vacant(self.pool), len(leg.leased)
        cells.in_group[leg.paid] = 1
        may_go, is_changed, best = ~leg.leased, np.zeros(count, np.bool_), leg.leased.copy()
        may_go[leg.movable] = True
        droppable, changed = np.zeros((2, count), np.int64)
        choice = Choice(leg.movable, leg.barred, may_go, droppable, changed, is_changed)
        (kept, tried), (mbps, group_mbps) = np.zeros((2, len(cells.up))), np.zeros((2, len(load.points)))
        served = _Served(kept, tried, mbps, group_mbps, scratch_for(load.points))
        paid = float(self.pool.fees.fee[leg.paid].sum())
        served_mbps = _anneal(cells, self.pool, choice, served, load, leg, paid, best, rng)
        return Walked(cells.leased, best, load.total_mbps - served_mbps)


@kernel
def _anneal(
    cells: ProbedCells,
    pool: Pool,
    choice: Choice,
    served: _Served,
    load: Load,
    leg: Leg,
    cost: float,
    best: Bools,
    rng: np.random.Generator,
) -> float:
    """Walk from `leg.leased`, in vacant cells. Returns what `best` serves, or −∞ if none was affordable."""
    prices, count, droppable = leg.prices, 0, 0
    for station in range(len(best)):
        if leg.leased[station]:
            choice.changed[count], count = station, count + 1
    mbps, best_mbps, best_energy = 0.0, -np.inf, np.inf

    for step in range(-1, len(leg.temperatures)):  # the first step is from nothing to `leg.leased`
        if step >= 0:
            count = propose(cells, pool, choice, droppable, rng)
        new_cost, least_gain = cost, -np.inf
        for station in choice.changed[:count]:
            new_cost += switch(cells, pool, station)
        if step >= 0:
            allowed = -leg.temperatures[step] * np.log(1.0 - rng.random())
            least_gain = cost_energy(prices, new_cost) - cost_energy(prices, cost) - allowed
            for place in range(count - 1, -1, -1):  # the new stations first, so that few probes move twice
                follow(cells, pool, pool.servers.of_station[choice.changed[place]])
        else:
            settle(cells, pool)
        gain = _gain_mbps(cells, pool, served, load, least_gain)
        keep = gain >= least_gain
        for server in cells.touched[: cells.counts[TOUCHED] if keep else 0]:
            served.kept_mbps[server] = served.tried_mbps[server]
        for station in choice.changed[:count]:
            if keep:
                droppable = _relisted(cells, choice, droppable, station)
            else:
                switch(cells, pool, station)
        conclude(cells, pool, keep)
        if keep:
            cost, mbps = new_cost, mbps + gain
            if cost <= prices.budget and prices.per_cost * cost - mbps < best_energy:
                best_energy, best_mbps = prices.per_cost * cost - mbps, mbps
                for station in range(len(best)):
                    best[station] = cells.leased[station]
    return best_mbps


@kernel
def _relisted(cells: ProbedCells, choice: Choice, count: int, station: int) -> int:
    """Put a station on the list of the droppable, or take it off. Returns the list's new length."""
    if cells.leased[station]:
        choice.droppable[count] = station
        return count + int(choice.may_go[station])
    for place in range(count):
        if choice.droppable[place] == station:
            choice.droppable[place] = choice.droppable[count - 1]
    return count - 1


@kernel
def _gain_mbps(cells: ProbedCells, pool: Pool, served: _Served, load: Load, least_gain: float) -> float:
    """How much more the touched servers serve than before, or any number under `least_gain` if that is less.

    A cell serves at most its mean demand and its capacity. Most changes fail by that alone.
    """
    touched, gain = cells.touched[: cells.counts[TOUCHED]], 0.0
    for server in touched:
        most_mbps = 0.0
        for group in range(len(load.weight) if server < len(cells.up) - 1 else 0):
            mean = 0.0
            for service in range(len(load.points)):
                mean += load.member[group, service] * pool.probe_mbps[service] * cells.held[server, service]
            most_mbps += load.weight[group] * min(mean, cells.pooled_mbps[server])
        served.tried_mbps[server] = most_mbps
        gain += most_mbps - served.kept_mbps[server]
    for server in touched:
        if gain >= least_gain and served.tried_mbps[server] > 0:
            for service in range(len(load.points)):
                served.mbps[service] = pool.probe_mbps[service] * cells.held[server, service]
            capacity_mbps = cells.pooled_mbps[server]
            mbps, _ = served_and_asked_mbps(
                served.mbps, capacity_mbps, load, served.group_mbps, served.scratch
            )
            gain += mbps - served.tried_mbps[server]
            served.tried_mbps[server] = mbps
    return gain
