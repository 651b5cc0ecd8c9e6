"""Branch and cut, depth first, for a given amount of work.

A node is a lower and an upper limit on each of the branching variables: z per station, then the counts of
leased stations in groups. It is closed only by a proven bound, or by slicing its one remaining selection.
Objectives here are in the scale of the LP's costs.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.runtime.records import Record, Records
from vnbgeo.selection.exact.blocks import Blocks
from vnbgeo.selection.exact.cuts import Scratch
from vnbgeo.selection.exact.pool import CutPool, hold_violated, separate
from vnbgeo.selection.exact.simplex import Lp, clear, optimise, proven_bound, release_slack_rows

_DOWN, _UP = 0, 1
_INTEGRALITY = 1e-6  # a value this near a whole number counts as whole
_DRIFT = 1e-5  # how far the tableau's objective may pass the proven bound before the tableau is rebuilt
_PIVOTS_BETWEEN_CLEARINGS = 20_000  # rebuilding sooner sheds rounding errors, but loses the warm start
_MOST_ROUNDS = 200  # at one node: more would tighten its bound, where branching is by then cheaper
# The share of a node's gap that a round of cuts must close to earn another. Lower gives fewer but dearer
# nodes. The root's cuts serve the whole tree, so it persists for much longer.
_WORTH_CUTTING, _WORTH_CUTTING_AT_ROOT = 0.3, 0.002
_LEAST_DISTANCE = 0.05  # a shorter branch is taken as this long, lest it inflate a pseudocost
_UP_FIRST = 0.4  # above this fraction a dive rounds up first: lower reaches leases sooner, but dearer ones
_PRIORITY = 1e12  # outweighs any difference in pseudocosts
_OVERHEAD = 20  # in the count of work: the fixed part of an LP solve, and the steps per link of slicing


class Node(Record):
    """An open node's bound, and the branch that made it."""

    bound: float
    variable: int  # the branching variable, or -1 at the root
    direction: int  # _DOWN or _UP
    distance: float  # how far the branch moved the variable; 0 once its pseudocost has been updated


class Limits(Record):
    lower: np.int32
    upper: np.int32


class Pseudocost(Record):
    """What branching on one variable in one direction has done for the bound."""

    gain: float  # the sum of the bound's rises, each per unit of distance
    branches: float


class Terms(Record):
    """The objective and the side constraint, as weights on the lease cost and on the unserved Mbit/s."""

    objective_per_cost: float
    objective_per_mbps: float
    constraint_per_cost: float
    constraint_per_mbps: float
    most: float  # that the constraint allows


class Progress(Record):
    incumbent: float  # the objective of the best selection so far
    closed_bound: float  # the least bound of a node closed in this dive
    work: float  # in arithmetic steps, roughly
    nodes: int


class Tree(NamedTuple):
    stack: Records[Node]  # the open nodes of one dive
    limits: Records[Limits]  # [node of the stack, branching variable]
    variable: Ints  # the LP's variable for each branching variable
    has_priority: Bools  # per branching variable
    pseudocosts: Records[Pseudocost]  # [branching variable, direction]
    lease_cost: Floats
    needs: Ints  # per station: a later one without which it cannot be leased, or -1
    terms: Terms
    best: Bools  # the incumbent's stations, if this dive found it
    z: Floats  # of the last LP
    progress: Progress


@kernel
def explore(
    tree: Tree, lp: Lp, pool: CutPool, blocks: Blocks, scratch: Scratch, gap: float, work: float
) -> int:
    """Search below the node at the bottom of the stack. Returns how many nodes are left open on it."""
    progress, stop, top = tree.progress, tree.progress.work + work, 0
    while 0 <= top < len(tree.stack) - 1 and progress.work < stop:
        node = tree.stack[top]
        inherited = node.bound
        if inherited < progress.incumbent * (1 - gap):
            _enter(tree, lp, top)
            node.bound = _bound(tree, lp, pool, blocks, scratch, node, gap, stop + work)
            _update_pseudocost(tree, node, min(node.bound, progress.incumbent) - inherited)
            if node.bound < progress.incumbent * (1 - gap):
                if progress.work >= stop + work and node.bound > inherited:
                    break  # its bound is still rising, so it is taken up again later
                _fix_by_reduced_cost(tree, lp, top)
                _branch(tree, lp, top)
                top += 1
                continue
        progress.closed_bound = min(progress.closed_bound, node.bound)
        top -= 1
    return top + 1


@inlined
def _enter(tree: Tree, lp: Lp, top: int) -> None:
    """Give the LP the node's limits."""
    tree.progress.nodes += 1
    for each in range(len(tree.variable)):
        lp.lower[tree.variable[each]] = tree.limits[top, each].lower
        lp.upper[tree.variable[each]] = tree.limits[top, each].upper
    if lp.tableau.pivots > _PIVOTS_BETWEEN_CLEARINGS:
        clear(lp)


@inlined
def _bound(
    tree: Tree,
    lp: Lp,
    pool: CutPool,
    blocks: Blocks,
    scratch: Scratch,
    node: Node,
    gap: float,
    stop: float,
) -> float:
    """Solve the node's LP, with new cuts for as long as they pay. Keeps any better selection it meets."""
    progress, tableau, bound, before_cuts = tree.progress, lp.tableau, node.bound, -np.inf
    worth = _WORTH_CUTTING if node.variable >= 0 else _WORTH_CUTTING_AT_ROOT
    if _is_leaf(tree, lp):
        _read_z(tree, lp)
        _keep_if_better(tree, separate(lp, pool, blocks, scratch, tree.z)[1])
        release_slack_rows(lp)
        return np.inf
    for _ in range(_MOST_ROUNDS):
        cutoff, pivots = progress.incumbent * (1 - gap), tableau.pivots
        objective = optimise(lp, cutoff + _DRIFT)
        progress.work += (tableau.pivots - pivots + _OVERHEAD) * (tableau.height + _OVERHEAD) * len(lp.cost)
        release_slack_rows(lp)
        if objective < cutoff and progress.work < stop and hold_violated(lp, pool):
            continue
        proven = proven_bound(lp)
        bound = max(bound, proven)
        if bound >= cutoff or progress.work >= stop:
            break
        if not proven >= objective - _DRIFT and tableau.pivots > len(lp.cost):
            clear(lp)
            continue
        whole = _read_z(tree, lp)
        if not whole and objective - before_cuts < worth * (cutoff - objective):
            break
        before_cuts = objective
        added, unserved_mbps = separate(lp, pool, blocks, scratch, tree.z)
        progress.work += _OVERHEAD * blocks.first[-1, -1]
        if whole:
            _keep_if_better(tree, unserved_mbps)
        if not added:
            break
    return bound


@inlined
def _is_leaf(tree: Tree, lp: Lp) -> bool:
    """Whether the node fixes every station. If so, the LP's values are set to its selection."""
    for station in range(len(tree.z)):
        if lp.lower[station] < lp.upper[station]:
            return False
    for station in range(len(tree.z)):
        lp.value[station] = lp.lower[station]
    return True


@kernel
def _read_z(tree: Tree, lp: Lp) -> bool:
    """Copy the LP's z, rounding what is nearly whole, and tell whether all of it is whole."""
    whole = True
    for station in range(len(tree.z)):
        z = lp.value[station]
        tree.z[station] = 1.0 if z > 1 - _INTEGRALITY else z if z > _INTEGRALITY else 0.0
        whole &= not _INTEGRALITY < z <= 1 - _INTEGRALITY
    return whole


@kernel
def _keep_if_better(tree: Tree, unserved_mbps: float) -> None:
    lease_cost, terms = 0.0, tree.terms
    for station in range(len(tree.z)):
        if tree.needs[station] >= 0 and tree.z[station] > 0:  # the LP may not hold that row yet
            tree.z[tree.needs[station]] = 1.0
        lease_cost += tree.lease_cost[station] * tree.z[station]
    objective = terms.objective_per_cost * lease_cost + terms.objective_per_mbps * unserved_mbps
    constrained = terms.constraint_per_cost * lease_cost + terms.constraint_per_mbps * unserved_mbps
    if objective < tree.progress.incumbent and constrained <= terms.most:
        tree.progress.incumbent = objective
        for station in range(len(tree.z)):
            tree.best[station] = tree.z[station] > 0


@inlined
def _update_pseudocost(tree: Tree, node: Node, rise: float) -> None:
    """Note what the branch that made the node has done for the bound."""
    if node.variable >= 0 and node.distance > 0:
        pseudocost = tree.pseudocosts[node.variable, node.direction]
        pseudocost.gain += max(0.0, rise) / max(node.distance, _LEAST_DISTANCE)
        pseudocost.branches += 1
        node.distance = 0.0


@inlined
def _fix_by_reduced_cost(tree: Tree, lp: Lp, top: int) -> None:
    """Fix each station whose other value would take the bound past the incumbent."""
    room = tree.progress.incumbent - proven_bound(lp)
    for station in range(len(tree.z)):
        if abs(lp.reduced[station]) > room and lp.lower[station] < lp.upper[station]:
            limits = tree.limits[top, station]
            limits.lower = limits.upper = np.int32(lp.reduced[station] < 0)


@inlined
def _branching_variable(tree: Tree, lp: Lp, top: int) -> int:
    """The fractional variable with the best product of its two pseudocosts, or -1 if there is none."""
    best, best_score, gain, branches = -1, 0.0, 0.0, 0.0
    for each in range(len(tree.variable)):
        for direction in range(2):
            gain += tree.pseudocosts[each, direction].gain
            branches += tree.pseudocosts[each, direction].branches
    mean = (gain + 1e-6) / (branches + 1)  # counts as one more branch of each, for those that have had few
    for each in range(len(tree.variable)):
        value, limits = lp.value[tree.variable[each]], tree.limits[top, each]
        fraction = value - np.floor(value)
        inside = limits.lower + _INTEGRALITY < value < limits.upper - _INTEGRALITY
        if inside and _INTEGRALITY < fraction < 1 - _INTEGRALITY:
            down, up = tree.pseudocosts[each, _DOWN], tree.pseudocosts[each, _UP]
            down_rise = fraction * (down.gain + mean) / (down.branches + 1)
            up_rise = (1 - fraction) * (up.gain + mean) / (up.branches + 1)
            score = down_rise * up_rise * (_PRIORITY if tree.has_priority[each] else 1.0)
            if score > best_score:
                best, best_score = each, score
    return best


@kernel
def _branch(tree: Tree, lp: Lp, top: int) -> None:
    """Put the node's two children in its place, the more promising on top."""
    stack, limits = tree.stack, tree.limits
    chosen, below, fraction = _branching_variable(tree, lp, top), 0.0, 0.0
    if chosen >= 0:
        below = np.floor(lp.value[tree.variable[chosen]])
        fraction = lp.value[tree.variable[chosen]] - below
    else:  # rounding has kept a whole solution from closing the node: any free station will do
        for station in range(len(tree.z)):
            free = limits[top, station].lower < limits[top, station].upper
            if free and (chosen < 0 or tree.z[station] > 0):
                chosen = station
    for each in range(len(tree.variable)):
        limits[top + 1, each] = limits[top, each]
    stack[top + 1].bound = stack[top].bound
    if chosen < 0:  # reduced costs have fixed every station: keep one copy, to be sliced
        stack[top].bound, stack[top + 1].distance = np.inf, 0.0
        return
    up, down = (top + 1, top) if fraction > _UP_FIRST else (top, top + 1)
    limits[down, chosen].upper, limits[up, chosen].lower = np.int32(below), np.int32(below + 1)
    stack[down].variable, stack[down].direction, stack[down].distance = chosen, _DOWN, fraction
    stack[up].variable, stack[up].direction = chosen, _UP
    stack[up].distance = 1 - fraction if fraction else 0.0
