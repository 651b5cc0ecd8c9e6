"""The search among many stations: HiGHS solves the root, and a search of its own the core that this leaves.

A station whose reduced cost at the root exceeds the gap is in no better selection. Where prices differ, that
rules out most of them, and what is left may suit the dense simplex.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from vnbgeo.model import Bools
from vnbgeo.selection.exact.blocks import blocks_of
from vnbgeo.selection.exact.branch_and_cut import BranchAndCut
from vnbgeo.selection.exact.highs_search import HighsSearch
from vnbgeo.selection.exact.program import Program
from vnbgeo.selection.exact.search import Search
from vnbgeo.slicing import Links

# Up to so many stations the dense simplex is at least three times as fast as HiGHS, other than on set cover.
# `python -m benchmarks.solvers masters` times both.
MOST_DENSE = 300
# A first core only looks for a selection. More stations, for each that the root uses, and more work find a
# better one, and delay the proof.
_FIRST_CORE, _WORK_ON_FIRST = 1.5, 3e8
_SHRUNK = 0.7  # the search starts again if its core can shrink to this share: sooner throws more trees away


def search_for(program: Program) -> type[Search]:
    return BranchAndCut if len(program.cost) <= MOST_DENSE else CoreSearch


class CoreSearch(HighsSearch):
    _core_work, _core_nodes = 0.0, 0

    @property
    def work(self) -> float:
        return super().work + self._core_work

    @property
    def nodes(self) -> int:
        return super().nodes + self._core_nodes

    def _search(self) -> Iterator[None]:
        yield from self._solve_root()
        used = self._z(self._root) > 0
        first = used.copy()
        first[np.argsort(self._root.reduced, kind="stable")[: round(_FIRST_CORE * used.sum())]] = True
        if first.any() and (self._is_complete or first.sum() <= MOST_DENSE):
            yield from self._search_core(first)
        for _ in self._branch_and_cut():
            while 0 < (core := self._may_be_leased()).mean() < _SHRUNK:
                if (yield from self._search_core(core)):
                    return
            yield

    def _search_core(self, core: Bools) -> Generator[None, None, bool]:
        """Search among those stations while they are the right ones. Returns whether that settled it."""
        core, size = self._program.completed(core), self._may_be_leased().sum()
        outside = self._root.bound + self._root.reduced[~core].min(initial=np.inf)  # if any other is leased
        program = _among(self._program, core)
        blocks = blocks_of(program, len(self._blocks.bundle_mbps) if self._is_complete else 0)
        kind = HighsSearch if self._is_complete or core.sum() > MOST_DENSE else BranchAndCut
        search = kind(program, blocks, self._weights, self._constraint, self._gap)
        work, nodes = self._core_work, self._core_nodes
        # The best selection may lie outside the core, so the search's own is read only once it is better.
        search.leased, search.objective = self.leased[core], self.objective
        while not search.finished:
            search.advance()
            if search.objective < self.objective:
                leased = np.zeros_like(core)
                leased[core] = search.leased
                self.leased, self.objective = leased, search.objective
            self._core_work, self._core_nodes = work + search.work, nodes + search.nodes
            self._prove(min(search.bound, outside))
            yield
            search.objective = self.objective
            if outside < self._to_beat:
                if search.work > _WORK_ON_FIRST:
                    return False
            elif self._may_be_leased().sum() < _SHRUNK * min(size, core.sum()):
                return False
        self._prove(min(search.bound, outside))
        return bool(outside >= self._to_beat)


def _among(program: Program, kept: Bools) -> Program:
    """`kept` has all that its stations need."""
    place, own = np.append(np.cumsum(kept) - 1, -1), kept[program.links.station]
    links = program.links.keep(own)
    return replace(
        program,
        links=Links(links.start, place[links.station], int(kept.sum())),
        capacity_mbps=program.capacity_mbps[kept],
        cost=program.cost[kept],
        required=program.required[kept],
        share=None if program.share is None else program.share[own],
        prerequisite=None if program.prerequisite is None else place[program.prerequisite[kept]],
    )
