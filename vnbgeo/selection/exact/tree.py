"""Branch and cut, depth first, for a given amount of work.

A node is a lower and an upper limit on each of the branching variables: z per station, then the counts of
leased stations in groups. It is closed only by a proven bound, or by slicing its one remaining selection.
Objectives here are in the scale of the LP's costs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.selection.exact.cuts import Scratch
from vnbgeo.selection.exact.network import Network
from vnbgeo.selection.exact.pool import Pool, hold_violated, separate
from vnbgeo.selection.exact.simplex import (
    HEIGHT,
    PIVOTS,
    Lp,
    clear,
    optimise,
    proven_bound,
    release_slack_rows,
)

Limits = NDArray[np.int32]

BOUND, VARIABLE, WAY, DISTANCE = range(4)  # of a node: its bound, and the branch that made it
BEST, CLOSED, WORK, NODES = range(4)  # the best objective, the least bound of a closed node, and effort
_WHOLE = 1e-6
_PIVOTS_BETWEEN_CLEARINGS = 20_000
_DRIFT = 1e-5
_MOST_ROUNDS = 200
_WORTH_CUTTING = 0.3  # the share of a node's gap that a round of cuts must close to earn another
_WORTH_CUTTING_AT_ROOT = 0.002


class Tree(NamedTuple):
    limits: Limits  # the stack of open nodes: [node, lower or upper, branching variable]
    facts: Floats  # [node, BOUND ...]
    variable: Ints  # the LP's variable for each branching variable
    leading: Bools  # the branching variables to settle first
    gains: Floats  # [branching variable, way]: the sum of the bound's rises per unit of change
    trials: Floats  # and their number
    lease_cost: Floats
    terms: Floats  # [objective or limit, weight of the lease cost or of unserved Mbit/s or most allowed]
    best: Bools
    z: Floats  # scratch
    tally: Floats  # BEST ...


@kernel
def explore(
    tree: Tree, lp: Lp, pool: Pool, network: Network, scratch: Scratch, gap: float, work: float
) -> int:
    """Search below the node at the bottom of the stack. Returns how many nodes are left open on it."""
    tally, stop = tree.tally, tree.tally[WORK] + work
    top = 0
    while 0 <= top < len(tree.facts) - 1 and tally[WORK] < stop:
        inherited = tree.facts[top, BOUND]
        if inherited < tally[BEST] * (1 - gap):
            _enter(tree, lp, top)
            bound = _bound(tree, lp, pool, network, scratch, top, gap, stop + work)
            _learn(tree, top, min(bound, tally[BEST]) - inherited)
            tree.facts[top, BOUND] = bound
            if bound < tally[BEST] * (1 - gap):
                if tally[WORK] >= stop + work and bound > inherited:
                    break  # it is still gaining, and is taken up again later
                _fix_by_price(tree, lp, top)
                _branch(tree, lp, top)
                top += 1
                continue
        tally[CLOSED] = min(tally[CLOSED], tree.facts[top, BOUND])
        top -= 1
    return top + 1


@inlined
def _enter(tree: Tree, lp: Lp, node: int) -> None:
    tree.tally[NODES] += 1
    for each in range(len(tree.variable)):
        lp.lower[tree.variable[each]] = tree.limits[node, 0, each]
        lp.upper[tree.variable[each]] = tree.limits[node, 1, each]
    if lp.state[PIVOTS] > _PIVOTS_BETWEEN_CLEARINGS:
        clear(lp)


@kernel
def _bound(
    tree: Tree, lp: Lp, pool: Pool, network: Network, scratch: Scratch, node: int, gap: float, stop: float
) -> float:
    """Solve the node's LP, with new cuts for as long as they pay. Keeps any better selection it meets."""
    tally, bound, before_cuts = tree.tally, tree.facts[node, BOUND], -np.inf
    worth = _WORTH_CUTTING if tree.facts[node, VARIABLE] >= 0 else _WORTH_CUTTING_AT_ROOT
    if _settled(tree, lp):
        _read_z(tree, lp)
        _keep_if_better(tree, separate(lp, pool, network, scratch, tree.z)[1])
        release_slack_rows(lp)
        return np.inf
    for _ in range(_MOST_ROUNDS):
        cutoff, pivots = tally[BEST] * (1 - gap), lp.state[PIVOTS]
        objective = optimise(lp, cutoff + _DRIFT)
        tally[WORK] += (lp.state[PIVOTS] - pivots + 20) * (lp.state[HEIGHT] + 20) * len(lp.cost)
        release_slack_rows(lp)
        if objective < cutoff and tally[WORK] < stop and hold_violated(lp, pool):
            continue
        proven = proven_bound(lp)
        bound = max(bound, proven)
        if bound >= cutoff or tally[WORK] >= stop:
            break
        if not proven >= objective - _DRIFT and lp.state[PIVOTS] > len(lp.cost):
            clear(lp)
            continue
        whole = _read_z(tree, lp)
        if not whole and objective - before_cuts < worth * (cutoff - objective):
            break
        before_cuts = objective
        added, unserved_mbps = separate(lp, pool, network, scratch, tree.z)
        tally[WORK] += 20 * network.first[-1, -1]
        if whole:
            _keep_if_better(tree, unserved_mbps)
        if not added:
            break
    return bound


@inlined
def _settled(tree: Tree, lp: Lp) -> bool:
    """Whether the node leaves no station open. If so, the LP's values are set to its selection."""
    for station in range(len(tree.z)):
        if lp.lower[station] < lp.upper[station]:
            return False
    for station in range(len(tree.z)):
        lp.value[station] = lp.lower[station]
    return True


@kernel
def _read_z(tree: Tree, lp: Lp) -> bool:
    """Copy the LP's z, free of dust, and tell whether it is whole."""
    whole = True
    for station in range(len(tree.z)):
        z = lp.value[station]
        tree.z[station] = 1.0 if z > 1 - _WHOLE else z if z > _WHOLE else 0.0
        whole &= not _WHOLE < z <= 1 - _WHOLE
    return whole


@kernel
def _keep_if_better(tree: Tree, unserved_mbps: float) -> None:
    lease_cost, terms = 0.0, tree.terms
    for station in range(len(tree.z)):
        lease_cost += tree.lease_cost[station] * tree.z[station]
    objective = terms[0, 0] * lease_cost + terms[0, 1] * unserved_mbps
    if objective < tree.tally[BEST] and terms[1, 0] * lease_cost + terms[1, 1] * unserved_mbps <= terms[1, 2]:
        tree.tally[BEST] = objective
        for station in range(len(tree.z)):
            tree.best[station] = tree.z[station] > 0


@inlined
def _learn(tree: Tree, node: int, rise: float) -> None:
    """Note what the branch that made the node has done for the bound."""
    each, way = int(tree.facts[node, VARIABLE]), int(tree.facts[node, WAY])
    if each >= 0 and tree.facts[node, DISTANCE] > 0:
        tree.gains[each, way] += max(0.0, rise) / max(tree.facts[node, DISTANCE], 0.05)
        tree.trials[each, way] += 1
        tree.facts[node, DISTANCE] = 0.0


@inlined
def _fix_by_price(tree: Tree, lp: Lp, node: int) -> None:
    """Settle each station whose other value would take the bound past the best objective."""
    room = tree.tally[BEST] - proven_bound(lp)
    for station in range(len(tree.z)):
        if abs(lp.reduced[station]) > room and lp.lower[station] < lp.upper[station]:
            tree.limits[node, 0, station] = tree.limits[node, 1, station] = lp.reduced[station] < 0


@inlined
def _choose(tree: Tree, lp: Lp, node: int) -> int:
    """The open variable whose two branches promise most, by their record; or -1 if none is fractional."""
    best, best_score = -1, 0.0
    usual = (tree.gains.sum() + 1e-6) / (tree.trials.sum() + 1)
    for each in range(len(tree.variable)):
        value = lp.value[tree.variable[each]]
        if tree.limits[node, 0, each] + _WHOLE < value < tree.limits[node, 1, each] - _WHOLE:
            part = value - np.floor(value)
            if _WHOLE < part < 1 - _WHOLE:
                down = part * (tree.gains[each, 0] + usual) / (tree.trials[each, 0] + 1)
                up = (1 - part) * (tree.gains[each, 1] + usual) / (tree.trials[each, 1] + 1)
                score = down * up * (1e12 if tree.leading[each] else 1.0)
                if score > best_score:
                    best, best_score = each, score
    return best


@kernel
def _branch(tree: Tree, lp: Lp, node: int) -> None:
    """Put the node's two children in its place, the more promising on top."""
    limits, facts = tree.limits, tree.facts
    chosen, below, part = _choose(tree, lp, node), 0.0, 0.0
    if chosen >= 0:
        below = np.floor(lp.value[tree.variable[chosen]])
        part = lp.value[tree.variable[chosen]] - below
    else:  # rounding has kept a whole solution from closing the node: any open station will do
        for station in range(len(tree.z)):
            if limits[node, 0, station] < limits[node, 1, station] and (chosen < 0 or tree.z[station] > 0):
                chosen = station
    for each in range(limits.shape[2]):
        limits[node + 1, 0, each], limits[node + 1, 1, each] = limits[node, 0, each], limits[node, 1, each]
    up, down = (node + 1, node) if part > 0.4 else (node, node + 1)
    facts[node + 1, BOUND] = facts[node, BOUND]
    if chosen < 0:  # prices have settled every station: keep one copy, to be sliced
        facts[node, BOUND], facts[node + 1, DISTANCE] = np.inf, 0.0
        return
    limits[down, 1, chosen], limits[up, 0, chosen] = below, below + 1
    facts[down, VARIABLE], facts[down, WAY], facts[down, DISTANCE] = chosen, 0, part
    facts[up, VARIABLE], facts[up, WAY], facts[up, DISTANCE] = chosen, 1, 1 - part if part else 0.0
