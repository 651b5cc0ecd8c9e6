"""One search for the best selection: the open nodes, taken best first in short compiled dives."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Floats
from vnbgeo.selection.exact.cuts import Scratch, bundle_cut
from vnbgeo.selection.exact.groups import groups_of
from vnbgeo.selection.exact.network import Network
from vnbgeo.selection.exact.pool import Pool
from vnbgeo.selection.exact.program import Program
from vnbgeo.selection.exact.simplex import Lp, clear, empty_lp
from vnbgeo.selection.exact.tree import BEST, BOUND, CLOSED, NODES, WORK, Limits, Tree, explore
from vnbgeo.study.methods import Weights

ROUNDING = 1e-7  # the least relative gap that a search tries for
_NOTHING = 1e-12  # of the demand: an unserved rate that is only rounding
_CUTS_PER_BUNDLE = 60
_MOST_CUTS = 2000
_DEEPEST_DIVE = 128
_WORK_PER_DIVE = 3e7  # in arithmetic steps, roughly
_MOST_HEAP_BYTES = 2**28
_NODE_BYTES = 400  # besides its limits


class Limit(NamedTuple):
    """A selection is allowed if `weights` of its lease cost and unserved demand come to at most `most`."""

    weights: Weights
    most: float


class _Node(NamedTuple):
    bound: float
    order: int
    limits: Limits
    facts: Floats


class Search:
    """Minimises `weights` within `limit`. It must be offered an allowed selection before it advances."""

    def __init__(
        self, program: Program, network: Network, weights: Weights, limit: Limit, gap: float
    ) -> None:
        self._network, self._scratch, self._required = network, Scratch.of(network), program.required
        self._weights, self._limit, self._gap = weights, limit, max(gap, ROUNDING)
        groups, leading = groups_of(program, network)
        stations, bundles = len(program.cost), len(network.bundle_mbps)
        cuts = min(_CUTS_PER_BUNDLE * max(bundles, stations // 4), max(_MOST_CUTS, 4 * bundles))
        self._pool = Pool.of(len(groups) + 1, cuts, stations, bundles)
        self._lp = _master(program, network, groups, limit, cuts)
        self._tree = _tree(program, stations + bundles, leading, limit)
        self._negligible = (
            _NOTHING
            * weights.unserved_mbps
            * float(self._lp.upper[stations : stations + bundles] @ network.bundle_mbps)
        )
        self._scale = 0.0  # the objective that is 1 in the LP
        lower = np.append(program.required, (groups & program.required).sum(axis=1))
        upper = np.append(np.ones(stations), groups.sum(axis=1))
        self._order = count(1)
        self._root = _Node(0.0, 0, np.array([lower, upper], np.int32), np.array([0.0, -1, 0, 0]))
        self._heap: list[_Node] = [self._root]
        self._pile: list[_Node] = []  # searched depth first, while the heap is full
        self._closed, self._exhausted = np.inf, False
        self.leased, self.objective = program.required, np.inf
        self.bound = weights.lease_cost * float(program.cost[program.required].sum())

    @property
    def finished(self) -> bool:
        return self._exhausted or self.objective - self.bound <= self._gap * self.objective + self._negligible

    @property
    def work(self) -> float:
        return float(self._tree.tally[WORK])

    @property
    def nodes(self) -> int:
        return int(self._tree.tally[NODES])

    def unserved_mbps(self, leased: Bools) -> float:
        z, slope, total = leased.astype(np.float64), self._pool.slope, 0.0
        for bundle, mbps in enumerate(self._network.bundle_mbps.tolist()):
            level = bundle_cut(self._network, self._scratch, bundle, z, slope)
            total += mbps * max(0.0, level - float(slope[: len(z)] @ z))
        return total

    def offer(self, leased: Bools) -> None:
        """Keep this selection and the required stations, if that is allowed and the best yet."""
        leased = leased | self._required
        terms = float(self._tree.lease_cost[leased].sum()), self.unserved_mbps(leased)
        objective = self._weights.objective(*terms)
        if objective < self.objective and self._limit.weights.objective(*terms) <= self._limit.most:
            self.leased, self.objective = leased, objective

    def restart(self) -> None:
        """Begin again at the root, with the cuts, the bound and the record of branches so far."""
        self._heap, self._pile, self._closed = [self._root], [], np.inf

    def advance(self) -> None:
        """Dive below one open node, for some milliseconds."""
        if not self._scale / 2 < self.objective <= self._scale:
            self._rescale()
        tree, scale = self._tree, self._scale
        node = self._pile.pop() if self._pile else heapq.heappop(self._heap)
        tree.limits[0], tree.facts[0], tree.facts[0, BOUND] = node.limits, node.facts, node.bound / scale
        tree.tally[BEST], tree.tally[CLOSED] = self.objective / scale, np.inf
        work = max(_WORK_PER_DIVE, 2e4 * len(self._lp.cost))
        left = explore(tree, self._lp, self._pool, self._network, self._scratch, self._gap, work)
        if tree.tally[BEST] < self.objective / scale:
            self.leased, self.objective = tree.best.copy(), float(tree.tally[BEST]) * scale
        self._closed = min(self._closed, float(tree.tally[CLOSED]) * scale)
        self._shelve(left)
        if left:
            self.offer(self._rounded())
        least = min((each.bound for each in (*self._heap[:1], *self._pile)), default=np.inf)
        self.bound = min(max(self.bound, min(least, self._closed)), self.objective)
        self._exhausted = least == np.inf

    def _rounded(self) -> Bools:
        """The stations that the last LP leased most of, as many as it leased in all."""
        z = self._tree.z
        leased = np.zeros(len(z), np.bool_)
        leased[np.argsort(-z, kind="stable")[: round(z.sum())]] = True
        return leased

    def _shelve(self, left: int) -> None:
        tree = self._tree
        full = len(self._heap) * (tree.limits[0].nbytes + _NODE_BYTES) > _MOST_HEAP_BYTES
        for limits, facts in zip(tree.limits[:left], tree.facts, strict=False):
            node = _Node(float(facts[BOUND]) * self._scale, -next(self._order), limits.copy(), facts.copy())
            if full:
                self._pile.append(node)
            else:
                heapq.heappush(self._heap, node)

    def _rescale(self) -> None:
        """Keep the LP's objective near 1, which its tolerances assume."""
        self._tree.gains[:] *= self._scale / self.objective
        self._scale = self.objective
        per_cost, per_mbps = self._tree.terms[0, :2] = np.array(self._weights) / self._scale
        self._lp.cost[:] = np.append(per_cost * self._tree.lease_cost, per_mbps * self._network.bundle_mbps)
        clear(self._lp)


def _master(program: Program, network: Network, groups: Bools, limit: Limit, cuts: int) -> Lp:
    """The LP with its fixed rows: one per group, and then the limit."""
    stations, columns = len(program.cost), len(program.cost) + len(network.bundle_mbps)
    lp = empty_lp(columns, len(groups) + 1 + cuts)
    block_demand = np.diff(np.append(0.0, network.demand.cumsum())[network.start])
    lp.upper[stations:columns] = np.add.reduceat(network.share * block_demand, network.bundle_start[:-1])
    lp.upper[stations:columns] *= 1 + ROUNDING
    lp.rows[: len(groups), :stations] = groups
    row = np.append(
        limit.weights.lease_cost * program.cost, limit.weights.unserved_mbps * network.bundle_mbps
    )
    size = float(row.max()) or 1.0
    lp.rows[len(groups)], lp.upper[columns + len(groups)] = row / size, limit.most / size
    return lp


def _tree(program: Program, columns: int, leading: Bools, limit: Limit) -> Tree:
    stations = len(program.cost)
    variable = np.append(np.arange(stations), columns + np.arange(len(leading)))
    return Tree(
        limits=np.zeros((_DEEPEST_DIVE, 2, len(variable)), np.int32),
        facts=np.zeros((_DEEPEST_DIVE, 4)),
        variable=variable,
        leading=np.append(np.zeros(stations, np.bool_), leading),
        gains=np.zeros((len(variable), 2)),
        trials=np.zeros((len(variable), 2)),
        lease_cost=program.cost.astype(np.float64),
        terms=np.array([[0.0, 0.0, 0.0], [*limit.weights, limit.most]]),
        best=np.zeros(stations, np.bool_),
        z=np.zeros(stations),
        tally=np.zeros(4),
    )
