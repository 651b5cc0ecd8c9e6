"""Branch and cut on the HiGHS master, with the same cuts and branching as on the dense simplex."""

import heapq
from collections.abc import Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.selection.exact.blocks import Blocks
from vnbgeo.selection.exact.groups import groups_of
from vnbgeo.selection.exact.highs_master import HighsMaster, LpSolution
from vnbgeo.selection.exact.program import Program
from vnbgeo.selection.exact.search import ROUNDING, Search, SideConstraint
from vnbgeo.study.methods import Weights

_INTEGRALITY = 1e-6  # a value this near a whole number counts as whole
_WORTH_CUTTING = 0.3  # the share of a node's gap that a round of cuts must close to earn another
_LEAST_DISTANCE = 0.05  # a shorter branch is taken as this long, lest it inflate a pseudocost
_UP_FIRST = 0.4  # above this fraction a dive rounds up first
_DIVE_SHARE = 0.1  # of what is leased in part, made whole at once: more is quicker, and finds worse
_PRIORITY = 1e12  # outweighs any difference in pseudocosts
# The root is sliced between the LP's z and a centre that follows it. A smaller step towards z zigzags less,
# and takes longer to arrive. The root ends after so many rounds in a row that close so little of its gap.
_STEP, _PATIENCE, _WORTHWHILE = 0.2, 5, 0.002


class _Node(NamedTuple):
    """A branch, below its parent's."""

    bound: float
    order: int
    parent: "_Node | None" = None
    variable: int = -1  # of the LP
    up: bool = False
    limit: float = 0.0
    distance: float = 0.0  # how far the branch moved the variable
    barred: Ints | None = None  # the stations that its reduced costs rule out, once it is bounded


class HighsSearch(Search):
    def __init__(
        self, program: Program, blocks: Blocks, weights: Weights, constraint: SideConstraint, gap: float
    ) -> None:
        super().__init__(program, blocks, weights, constraint, gap)
        # With a cut for each point, as in set cover, the first cuts are all that there are.
        self._is_complete = self._ample and np.diff(blocks.start[blocks.bundle_start]).max() <= 1
        no_groups = np.zeros((0, len(program.cost)), np.bool_), np.zeros(0, np.bool_)
        groups, has_priority = no_groups if self._is_complete else groups_of(program, blocks)
        self._master = master = HighsMaster(program, blocks, groups, weights, constraint)
        variables = master.columns + len(groups)
        self._lower, self._upper = master.lower[:variables].copy(), master.upper[:variables].copy()
        self._weight = np.zeros(variables)  # in branching
        self._weight[: master.stations], self._weight[master.columns :] = 1.0, _PRIORITY**has_priority
        self._gain, self._branches = np.zeros((2, 2, variables))  # pseudocosts, by [direction, variable]
        self._order, self._nodes, self._closed = count(), 0, np.inf
        self._steps = self._search()

    @property
    def work(self) -> float:
        return self._master.work

    @property
    def nodes(self) -> int:
        return self._nodes

    def advance(self) -> None:
        self._exhausted = bool(next(self._steps, True))

    def _search(self) -> Iterator[None]:
        yield from self._solve_root()
        yield from self._branch_and_cut()

    def _solve_root(self) -> Iterator[None]:
        """In-out separation: cuts made at the LP's own z, which jumps about, would raise the bound slowly."""
        master, idle, step = self._master, 0, 1.0 if self._ample else _STEP
        master.separate(self._lower[: master.stations], None)
        centre, best = self.leased.astype(np.float64), -np.inf
        while True:
            while not (lp := master.solve()).solved:
                self._prove(lp.bound)
                yield
            self._root, z = lp, self._z(lp)
            self._prove(lp.bound)
            yield
            if lp.bound >= self._cutoff:
                return
            idle = idle + 1 if lp.bound - best < _WORTHWHILE * (self._cutoff - lp.bound) else 0
            best = lp.bound if not idle else best
            if idle > _PATIENCE:
                if step == 1:
                    break
                idle, step = 0, 1.0
            centre += step * (z - centre)
            if self._is_complete or not (
                master.separate(centre, lp) or (step < 1 and master.separate(z, lp))
            ):
                break
        self.offer(self._rounded(z))
        yield
        yield from self._dive()

    def _dive(self) -> Iterator[None]:
        """Look for a selection: lease the stations that the LP leases most of, a few at a time."""
        master, lp, lower = self._master, self._root, self._lower.copy()
        while lp.bound < self._cutoff:
            z = self._z(lp)
            if not len(partly := np.flatnonzero((z > 0) & (z < 1))):
                self.offer(z == 1)
                if self._is_complete or not master.separate(z, lp):
                    return
            most_first = partly[np.argsort(-z[partly], kind="stable")]
            lower[most_first[: 1 + int(_DIVE_SHARE * z[partly].sum())]] = 1.0
            if len(partly) and not self._ample:
                master.separate(z, lp)
            master.limit(lower, self._upper)
            while not (lp := master.solve()).solved:
                yield
            yield

    def _branch_and_cut(self) -> Iterator[None]:
        """Dives, each from the open node with the lowest bound."""
        heap = [_Node(self._root.bound, next(self._order))]
        while heap:
            node: _Node | None = heapq.heappop(heap)
            while node:
                children = yield from self._expand(node)
                node = children.pop() if children else None
                for child in children:
                    heapq.heappush(heap, child)
                self._prove(min([self._closed, *(each.bound for each in (*heap[:1], node) if each)]))
                yield

    def _expand(self, node: _Node) -> Generator[None, None, list[_Node]]:
        """Bound the node, and return its children, if any: the more promising last."""
        master, bound, before = self._master, node.bound, -np.inf
        lower, upper = self._limits(node)
        bound = bound if (lower <= upper).all() else np.inf
        if bound < self._cutoff:
            self._nodes += 1
            master.limit(lower, upper)
        while bound < self._cutoff:
            while not (lp := master.solve(self._cutoff)).solved:
                yield
            if (bound := max(bound, lp.bound)) >= self._cutoff:
                break
            z = self._z(lp)
            if whole := bool(((z == 0) | (z == 1)).all()):
                self.offer(z == 1)
            stalled = not whole and bound - before < _WORTH_CUTTING * (self._cutoff - bound)
            if self._is_complete or stalled or not master.separate(z, lp):
                break
            before = bound
            yield
        if node.distance:
            rise = max(0.0, min(bound, self.objective) - node.bound)
            self._gain[int(node.up), node.variable] += rise / node.distance
            self._branches[int(node.up), node.variable] += 1
        if bound >= self._cutoff:
            self._closed = min(self._closed, bound)
            return []
        barred = np.flatnonzero((lp.bound + lp.reduced >= self._to_beat) & (lower < upper)[: master.stations])
        upper[barred] = 0.0
        return self._children(node._replace(bound=bound, barred=barred), lp.value[: len(lower)], lower, upper)

    def _children(self, node: _Node, value: Floats, lower: Floats, upper: Floats) -> list[_Node]:
        """Branch on the best product of pseudocosts."""
        value = np.clip(value, lower, upper)
        fraction = value - np.floor(value + _INTEGRALITY)
        mean = (self._gain.sum() + ROUNDING * self.objective) / (self._branches.sum() + 1)
        rise = (self._gain + mean) / (self._branches + 1)
        score = self._weight * (fraction > _INTEGRALITY) * fraction * (1 - fraction) * rise[0] * rise[1]
        if score.any():
            variable = int(score.argmax())
            below, part = np.floor(value[variable]), float(fraction[variable])
        elif (free := (lower < upper)[: self._master.stations]).any():
            # Rounding has kept a whole solution from closing the node: any free station will do.
            variable, below, part = int((free * (1 + value[: len(free)])).argmax()), 0.0, 0.5
        else:
            return []  # its one selection has been offered
        down = _Node(node.bound, -next(self._order), node, variable, False, below, max(part, _LEAST_DISTANCE))
        up = _Node(
            node.bound, -next(self._order), node, variable, True, below + 1, max(1 - part, _LEAST_DISTANCE)
        )
        return [down, up] if part > _UP_FIRST else [up, down]

    def _limits(self, node: _Node) -> tuple[Floats, Floats]:
        """With the stations fixed that the root's reduced costs rule out."""
        lower, upper = self._lower.copy(), self._upper.copy()
        upper[: self._master.stations] = self._may_be_leased()
        while node.parent:
            upper[node.parent.barred] = 0.0
            if node.up:
                lower[node.variable] = max(lower[node.variable], node.limit)
            else:
                upper[node.variable] = min(upper[node.variable], node.limit)
            node = node.parent
        return lower, upper

    def _may_be_leased(self) -> Bools:
        """In a selection that beats the best."""
        return self._program.required | (self._root.bound + self._root.reduced < self._to_beat)

    def _z(self, lp: LpSolution) -> Floats:
        z = lp.value[: self._master.stations]
        return np.where(z > 1 - _INTEGRALITY, 1.0, np.where(z > _INTEGRALITY, z, 0.0))
