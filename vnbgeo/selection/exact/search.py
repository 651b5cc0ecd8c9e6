"""What every search of the solver keeps: the best selection, and a proven bound."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Floats
from vnbgeo.selection.exact.blocks import Blocks, most_unserved
from vnbgeo.selection.exact.cuts import Scratch, benders_cut
from vnbgeo.selection.exact.program import Program
from vnbgeo.study.methods import Weights

ROUNDING = 1e-7  # the least relative gap that a search tries for
_NOTHING = 1e-12  # of the demand: an unserved rate that is only rounding
_PAST_GRAIN = 1e-5  # of the objective: how far a bound must pass a multiple of the grain to reach the next


class SideConstraint(NamedTuple):
    """A selection is allowed if `weights` of its lease cost and unserved demand come to at most `most`."""

    weights: Weights
    most: float


class Search(ABC):
    """Minimises `weights` within `constraint`. It must be offered an allowed selection before it advances."""

    def __init__(
        self, program: Program, blocks: Blocks, weights: Weights, constraint: SideConstraint, gap: float
    ) -> None:
        self._program, self._blocks, self._scratch = program, blocks, Scratch.of(blocks)
        self._weights, self._constraint, self._gap = weights, constraint, max(gap, ROUNDING)
        self._is_needed, self._ample = program.is_needed, _is_ample(program)
        self._grain = _grain(program, weights) if self._ample else 0.0
        self._negligible = (
            _NOTHING * weights.unserved_mbps * float(most_unserved(blocks) @ blocks.bundle_mbps)
        )
        self._exhausted = False
        self.leased, self.objective = program.required, np.inf
        self.bound = weights.lease_cost * float(program.cost[program.required].sum())

    @property
    @abstractmethod
    def work(self) -> float:
        """In arithmetic steps, roughly."""

    @property
    @abstractmethod
    def nodes(self) -> int: ...

    @abstractmethod
    def advance(self) -> None:
        """Search on, for a short while."""

    @property
    def finished(self) -> bool:
        return self._exhausted or self.objective - self.bound <= self._gap * self.objective + self._negligible

    def unserved_mbps(self, leased: Bools) -> float:
        z, slope, total = leased.astype(np.float64), np.empty(len(leased)), 0.0
        for bundle, mbps in enumerate(self._blocks.bundle_mbps.tolist()):
            level = benders_cut(self._blocks, self._scratch, bundle, z, slope)
            total += mbps * max(0.0, level - float(slope @ z)) if level else 0.0
        return total

    def offer(self, leased: Bools) -> None:
        """Keep this selection with all that it must include, if that is allowed and the best yet."""
        leased = self._program.completed(leased)
        terms = float(self._program.cost[leased].sum()), self.unserved_mbps(leased)
        objective = self._weights.objective(*terms)
        if objective < self.objective and self._constraint.weights.objective(*terms) <= self._constraint.most:
            self.leased, self.objective = leased, objective

    @property
    def _to_beat(self) -> float:
        """No selection has an objective between this and the best one's."""
        return self.objective - max(0.0, self._grain - _PAST_GRAIN * self.objective)

    @property
    def _cutoff(self) -> float:
        """A part of the search with this bound can be left."""
        return min(self._to_beat, self.objective * (1 - self._gap))

    def _prove(self, bound: float) -> None:
        """No selection is better than both `bound` and the best one."""
        if self._grain and bound < np.inf:
            bound = max(bound, self._grain * math.ceil((bound - ROUNDING * self.objective) / self._grain))
        self.bound = min(max(self.bound, bound), self.objective)

    def _rounded(self, z: Floats) -> Bools:
        """The stations that an LP leased most of, as many as it leased in all."""
        z, leased = np.where(self._is_needed, 0.0, z), np.zeros(len(z), np.bool_)
        leased[np.argsort(-z, kind="stable")[: round(z.sum())]] = True
        return leased


def _is_ample(program: Program) -> bool:
    """Whether any station could serve a whole scenario, as in set cover: a point in reach is then served."""
    most_mbps = np.diff(np.append(0.0, program.demand_mbps.cumsum())[program.start]).max()
    return program.share is None and bool((program.capacity_mbps[~program.is_needed] >= most_mbps).all())


def _grain(program: Program, weights: Weights) -> float:
    """A whole number that divides every selection's objective where capacity is ample, or else 0."""
    chance = np.repeat(program.probability, np.diff(program.start))
    terms = np.append(weights.lease_cost * program.cost, weights.unserved_mbps * chance * program.demand_mbps)
    whole = (terms == np.rint(terms)).all() and terms.sum() < 2**53
    return float(np.gcd.reduce(terms.astype(np.int64))) if whole else 0.0
