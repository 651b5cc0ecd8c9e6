"""One search for the best selection: the open nodes, taken best first in short compiled dives."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Ints
from vnbgeo.runtime.records import Records
from vnbgeo.selection.exact.blocks import Blocks, most_unserved
from vnbgeo.selection.exact.groups import groups_of
from vnbgeo.selection.exact.pool import CutPool
from vnbgeo.selection.exact.program import Program
from vnbgeo.selection.exact.search import ROUNDING, Search, SideConstraint
from vnbgeo.selection.exact.simplex import Lp, clear, empty_lp
from vnbgeo.selection.exact.tree import Limits, Node, Progress, Pseudocost, Terms, Tree, explore
from vnbgeo.study.methods import Weights

# A larger pool spares slicing again for cuts that were evicted, but is scanned after every LP solve.
_CUTS_PER_BUNDLE, _MOST_CUTS = 60, 2000
# Longer dives spend less time in Python, but stray further from best-first order and answer Ctrl-C later.
_DEEPEST_DIVE = 128
_WORK_PER_DIVE, _WORK_PER_COLUMN = 3e7, 2e4  # in arithmetic steps, roughly; the larger counts
_WORK_BEFORE_RESTART = 3e8  # later gives better pseudocosts, but throws more of the tree away
_MOST_HEAP_BYTES = 2**28  # beyond this the search goes depth first, which is slower to raise the bound
_NODE_BYTES = 400  # besides its limits


class _OpenNode(NamedTuple):
    """A node between dives, with its bound in the objective's own units."""

    bound: float
    order: int
    limits: Records[Limits]
    record: Records[Node]  # one, as the stack had it


class BranchAndCut(Search):
    """On the dense simplex."""

    def __init__(
        self, program: Program, blocks: Blocks, weights: Weights, constraint: SideConstraint, gap: float
    ) -> None:
        super().__init__(program, blocks, weights, constraint, gap)
        groups, has_priority = groups_of(program, blocks)
        stations, bundles = len(program.cost), len(blocks.bundle_mbps)
        cuts = min(_CUTS_PER_BUNDLE * max(bundles, stations // 4), max(_MOST_CUTS, 4 * bundles))
        self._lp = _master(program, blocks, groups, constraint, cuts)
        self._pool = CutPool.of(len(self._lp.rows) - cuts, cuts, stations, bundles)
        self._tree = _tree(program, stations + bundles, has_priority, constraint)
        self._scale = 0.0  # the objective that is 1 in the LP
        self._order = count(1)
        self._root = _root(program, groups)
        self._heap: list[_OpenNode] = [self._root]
        self._overflow: list[_OpenNode] = []  # searched depth first, while the heap is full
        self._closed, self._restarted = np.inf, False

    @property
    def work(self) -> float:
        return float(self._tree.progress.work)

    @property
    def nodes(self) -> int:
        return int(self._tree.progress.nodes)

    def advance(self) -> None:
        """Dive below one open node, for some milliseconds."""
        # The first branches matter most, and were chosen before there were any pseudocosts.
        if not self._restarted and self.work > _WORK_BEFORE_RESTART:
            self._heap, self._overflow, self._closed, self._restarted = [self._root], [], np.inf, True
        if not self._scale / 2 < self.objective <= self._scale:
            self._rescale()
        tree, scale = self._tree, self._scale
        node = self._overflow.pop() if self._overflow else heapq.heappop(self._heap)
        tree.limits[:1], tree.stack[:1] = node.limits, node.record
        tree.stack[0].bound = node.bound / scale
        to_beat = self._to_beat
        gap = self._gap if to_beat == self.objective else max(ROUNDING, 1 - self._cutoff / to_beat)
        tree.progress.incumbent, tree.progress.closed_bound = to_beat / scale, np.inf
        work = max(_WORK_PER_DIVE, _WORK_PER_COLUMN * len(self._lp.cost))
        left = explore(tree, self._lp, self._pool, self._blocks, self._scratch, gap, work)
        if tree.progress.incumbent < to_beat / scale:
            self.leased, self.objective = tree.best.copy(), float(tree.progress.incumbent) * scale
        self._closed = min(self._closed, float(tree.progress.closed_bound) * scale)
        self._shelve(left)
        if left:
            self.offer(self._rounded(tree.z))
        least = min((each.bound for each in (*self._heap[:1], *self._overflow)), default=np.inf)
        self._prove(min(least, self._closed))
        self._exhausted = least == np.inf

    def _shelve(self, left: int) -> None:
        """Keep the nodes that a dive left open."""
        tree = self._tree
        full = len(self._heap) * (self._root.limits.nbytes + _NODE_BYTES) > _MOST_HEAP_BYTES
        for place, bound in enumerate(tree.stack["bound"][:left].tolist()):
            limits, record = tree.limits[place : place + 1].copy(), tree.stack[place : place + 1].copy()
            node = _OpenNode(bound * self._scale, -next(self._order), limits, record)
            if full:
                self._overflow.append(node)
            else:
                heapq.heappush(self._heap, node)

    def _rescale(self) -> None:
        """Keep the LP's objective near 1, which its tolerances assume."""
        self._tree.pseudocosts["gain"] *= self._scale / self.objective
        self._scale = self.objective
        per_cost, per_mbps = np.array(self._weights) / self._scale
        self._tree.terms.objective_per_cost, self._tree.terms.objective_per_mbps = per_cost, per_mbps
        self._lp.cost[:] = np.append(per_cost * self._tree.lease_cost, per_mbps * self._blocks.bundle_mbps)
        clear(self._lp)


def _master(program: Program, blocks: Blocks, groups: Bools, constraint: SideConstraint, cuts: int) -> Lp:
    """The LP with its fixed rows: one per group, the side constraint, and one per need."""
    stations, columns = len(program.cost), len(program.cost) + len(blocks.bundle_mbps)
    needs = _needs(program)
    needy = np.flatnonzero(needs >= 0)
    lp = empty_lp(columns, len(groups) + 1 + len(needy) + cuts)
    rows = len(groups) + 1 + np.arange(len(needy))
    lp.rows[rows, needs[needy]], lp.rows[rows, needy] = 1.0, -1.0
    lp.upper[stations:columns] = most_unserved(blocks) * (1 + ROUNDING)
    lp.rows[: len(groups), :stations] = groups
    row = np.append(
        constraint.weights.lease_cost * program.cost, constraint.weights.unserved_mbps * blocks.bundle_mbps
    )
    size = float(row.max()) or 1.0
    lp.rows[len(groups)], lp.upper[columns + len(groups)] = row / size, constraint.most / size
    return lp


def _needs(program: Program) -> Ints:
    return (
        np.full(len(program.cost), -1)
        if program.prerequisite is None
        else program.prerequisite.astype(np.int64)
    )


def _root(program: Program, groups: Bools) -> _OpenNode:
    limits, record = Limits.zeros(1, len(program.cost) + len(groups)), Node.zeros(1)
    limits["lower"] = np.append(program.required, (groups & program.required).sum(axis=1))
    limits["upper"] = np.append(np.ones(len(program.cost)), groups.sum(axis=1))
    record["variable"] = -1
    return _OpenNode(0.0, 0, limits, record)


def _tree(program: Program, columns: int, has_priority: Bools, constraint: SideConstraint) -> Tree:
    stations = len(program.cost)
    variable = np.append(np.arange(stations), columns + np.arange(len(has_priority)))
    per_cost, per_mbps = constraint.weights
    return Tree(
        stack=Node.zeros(_DEEPEST_DIVE),
        limits=Limits.zeros(_DEEPEST_DIVE, len(variable)),
        variable=variable,
        has_priority=np.append(np.zeros(stations, np.bool_), has_priority),
        pseudocosts=Pseudocost.zeros(len(variable), 2),
        lease_cost=program.cost.astype(np.float64),
        needs=_needs(program),
        terms=Terms.of(constraint_per_cost=per_cost, constraint_per_mbps=per_mbps, most=constraint.most),
        best=np.zeros(stations, np.bool_),
        z=np.zeros(stations),
        progress=Progress.of(),
    )
