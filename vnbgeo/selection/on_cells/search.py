"""Selections judged by their exact cells, and the annealing runs that make one from another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from vnbgeo.coverage.cells.tessellation import layers_of, vacant_tessellation
from vnbgeo.coverage.links import as_floats
from vnbgeo.model import Bools, Floats, Goal, Ints, Problem, Scenarios, Stations
from vnbgeo.selection.local_search.annealing import Cooling
from vnbgeo.selection.on_cells.annealing import Load, Offer, Prices, Walk, anneal
from vnbgeo.selection.on_cells.candidates import similar_stations
from vnbgeo.slicing.best_server.overload import scratch_for

_TIE = 1e-9  # of the demand: a smaller gain is the integrals' rounding error
_COLD = 0.04  # of a leased station's mean cost: below this temperature hardly a step is taken
_STAGES = 40  # of a run, at least: between them the temperature, the price of money and the room are set anew
_MOST_STEPS = 4000  # in a stage, which cannot be interrupted
_QUENCH = 0.05  # of a run's steps: those at the end, which take only gains
_REPRICING = 1.25  # a larger factor finds the price of a budget sooner, and swings more around it


@dataclass(frozen=True, eq=False)
class CellSolution:
    """A selection within the budget, with its expected unserved demand in closed form."""

    search: "CellSearch"
    leased: Bools
    unserved_mbps: float
    per_cost: float  # the Mbit/s that a unit of cost was worth: 1 ÷ α, or the shadow price of a budget

    @cached_property
    def members(self) -> frozenset[int]:
        return frozenset(np.flatnonzero(self.leased).tolist())

    @cached_property
    def lease_cost(self) -> float:
        return self.search.stations.lease_cost(self.leased)

    @property
    def objective(self) -> float:
        """In Mbit/s."""
        return self.search.least_per_cost * self.lease_cost + self.unserved_mbps

    @property
    def stated_objective(self) -> float:
        return self.search.goal.objective(self.lease_cost, self.unserved_mbps)

    @property
    def scale(self) -> float:
        """The scale against which a change in the objective is judged."""
        return self.per_cost * self.lease_cost

    def beats(self, other: Self) -> bool:
        return self.objective < other.objective - _TIE * self.search.load.total_mbps


@dataclass(frozen=True, eq=False)
class CellSearch:
    """Prepared once, and shared by all threads."""

    stations: Stations
    goal: Goal
    offer: Offer
    load: Load
    least_per_cost: float  # 1 ÷ α, or under a budget the price at which cost breaks ties

    @classmethod
    def of(cls, problem: Problem, scenarios: Scenarios, goal: Goal) -> Self:
        """`scenarios` say which groups of services count, and roughly where the demand is."""
        assert scenarios.drawn_from
        stations, services = problem.stations, problem.services
        x, y, radius_m, capacity_mbps, cost = map(
            as_floats, (stations.x, stations.y, stations.radius_m, stations.capacity_mbps, stations.cost)
        )
        total_mbps, points = (
            np.array([each.total_mbps for each in services]),
            np.array([each.points for each in services]),
        )
        member = np.array([np.isin(range(len(services)), group) for group in scenarios.drawn_from], float)
        weight = np.array(list(scenarios.drawn_from.values()))
        layers = layers_of(problem.region, problem.densities)
        load = Load(layers, total_mbps / points, points, member, weight, float(weight @ member @ total_mbps))
        offer = Offer(x, y, radius_m, capacity_mbps, cost, similar_stations(stations, scenarios))
        return cls(stations, goal, offer, load, 1 / goal.search_alpha(stations.lease_cost(), load.total_mbps))

    def start(self, rng: np.random.Generator) -> CellSolution:
        """The required stations alone. A budget's shadow price starts at a share of what it must buy."""
        required, budget = self.stations.required, self.goal.budget
        per_cost = max(self.least_per_cost, self.load.total_mbps / budget / 4 if budget else 0.0)
        solution = self.judged(required, per_cost, rng)
        assert solution
        return solution

    def judged(self, leased: Bools, per_cost: float, rng: np.random.Generator) -> CellSolution | None:
        """The solution of those stations, unless they are over the budget."""
        return self._stage(leased, np.flatnonzero(~self.stations.required), per_cost, np.zeros(0), rng)[1]

    def annealed(
        self,
        fallback: CellSolution,
        leased: Bools,
        movable: Bools,
        hot: float,
        steps_per_station: int,
        cooling: Cooling,
        rng: np.random.Generator,
    ) -> Iterator[CellSolution]:
        """After each stage of a walk from `leased`: the best selection so far, or `fallback` if no worse.

        Parameters
        ----------
        fallback
            Also gives the first price of money.
        leased
            Where the walk starts. It may be over the budget.
        movable
            The stations that may be dropped, and around which others may be added. At least one.
        hot
            The first temperature, as a share of a leased station's mean cost.
        steps_per_station
            For each movable station that is leased.
        cooling
            Its clock hurries the walk if time is short.
        """
        best, per_cost, done, phase = fallback, fallback.per_cost, 0.0, 0.0
        while phase < 1 and not cooling.clock.expired:
            work = steps_per_station * max(1, int((leased & movable).sum()))
            phase = cooling.phase(done)
            steps = math.ceil(min(work * (_QUENCH if phase == 1 else 1 / _STAGES), _MOST_STEPS))
            share = hot * (_COLD / hot) ** phase if phase < 1 else 0.0
            temperature = share * self._worth_mbps(leased, movable, per_cost)
            before = leased
            leased, found = self._stage(
                leased, np.flatnonzero(movable), per_cost, np.full(steps, temperature), rng
            )
            yield (best := found if found and found.beats(best) else best)
            movable, done = movable | (leased & ~before), done + steps / work
            over = not self.goal.affords(self.stations.lease_cost(leased))
            per_cost = max(self.least_per_cost, per_cost * _REPRICING if over else per_cost / _REPRICING)

    def _worth_mbps(self, leased: Bools, movable: Bools, per_cost: float) -> float:
        """What a typical station costs, in Mbit/s."""
        own = leased & movable
        return per_cost * float(self.stations.cost[own if own.any() else movable].mean())

    def _stage(
        self, leased: Bools, movable: Ints, per_cost: float, temperatures: Floats, rng: np.random.Generator
    ) -> tuple[Bools, CellSolution | None]:
        """Where the walk ends, and the best selection within the budget on its way."""
        room = math.ceil(1.1 * leased.sum()) + 10
        cells, trial = vacant_tessellation(room), vacant_tessellation(room)
        walk = Walk(cells, trial, leased.copy(), leased.copy(), scratch_for(self.load.points))
        prices = Prices(self.least_per_cost, float(self.goal.money_left(0.0)), per_cost)
        unserved_mbps = anneal(walk, self.offer, self.load, prices, movable, temperatures, rng)
        if unserved_mbps == math.inf or not self.goal.affords(self.stations.lease_cost(walk.best)):
            return walk.leased, None
        return walk.leased, CellSolution(self, walk.best, max(0.0, unserved_mbps), per_cost)
