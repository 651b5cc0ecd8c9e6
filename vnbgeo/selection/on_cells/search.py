"""Selections judged by their cells, and the annealing runs that make one from another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from vnbgeo.model import Bools, Floats, Goal, Ints, Problem, Scenarios, Stations
from vnbgeo.selection.local_search.annealing import Cooling
from vnbgeo.selection.on_cells.annealing import ExactWalker
from vnbgeo.selection.on_cells.energy import Leg, Load, Prices, Walker
from vnbgeo.selection.on_cells.probed import Pool
from vnbgeo.selection.on_cells.probed_annealing import ProbedWalker

_TIE = 1e-9  # of the demand: a smaller gain is the integrals' rounding error
_COLD = 0.04  # of a leased station's mean cost: below this temperature hardly a step is taken
STAGES = 40  # of a run, at least: between them the temperature, the price of money and the room are set anew
_MOST_STEPS = 4000  # in a stage, which cannot be interrupted
_QUENCH = 0.05  # of a run's steps: those at the end, which take only gains
_PAID_UNTIL = 0.5  # of a run: the rest can drop a provider that is hardly used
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
    walker: Walker
    load: Load
    least_per_cost: float  # 1 ÷ α, or under a budget the price at which cost breaks ties

    @classmethod
    def of(cls, problem: Problem, scenarios: Scenarios, goal: Goal) -> Self:
        """`scenarios` say which groups of services count, and roughly where the demand is."""
        assert scenarios.drawn_from
        stations, services = problem.stations, problem.services
        total_mbps, points = (
            np.array([each.total_mbps for each in services]),
            np.array([each.points for each in services]),
        )
        member = np.array([np.isin(range(len(services)), group) for group in scenarios.drawn_from], float)
        weight = np.array(list(scenarios.drawn_from.values()))
        load = Load(total_mbps / points, points, member, weight, float(weight @ member @ total_mbps))
        exact = stations.all_round and not stations.fees
        walker = ExactWalker.of(problem, scenarios) if exact else ProbedWalker(Pool.of(problem))
        return cls(
            stations, goal, walker, load, 1 / goal.search_alpha(stations.lease_cost(), load.total_mbps)
        )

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
        barred: Bools | None = None,
        stages: int = STAGES,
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
        barred
            The stations of the providers that are left out. The fees of all others then count as paid in the
            first half of the walk, or it might never lease their first station.
        stages
            At least so many, before the last, in which only gains are taken.
        """
        best, per_cost, done, phase = fallback, fallback.per_cost, 0.0, 0.0
        while phase < 1 and not cooling.clock.expired:
            work = steps_per_station * max(1, int((leased & movable).sum()))
            phase = cooling.phase(done)
            steps = math.ceil(min(work * (_QUENCH if phase == 1 else 1 / stages), _MOST_STEPS))
            share = hot * (_COLD / hot) ** phase if phase < 1 else 0.0
            temperature = share * self._worth_mbps(leased, movable, per_cost)
            before = leased
            paid, temperatures = barred is not None and phase < _PAID_UNTIL, np.full(steps, temperature)
            leased, found = self._stage(
                leased, np.flatnonzero(movable), per_cost, temperatures, rng, barred, paid
            )
            yield (best := found if found and found.beats(best) else best)
            movable, done = movable | (leased & ~before), done + steps / work
            over = not self.goal.affords(self.stations.lease_cost(leased))
            per_cost = max(self.least_per_cost, per_cost * _REPRICING if over else per_cost / _REPRICING)

    def _worth_mbps(self, leased: Bools, movable: Bools, per_cost: float) -> float:
        """What a typical station costs with its share of its site's fee, in Mbit/s."""
        stations, own = self.stations, leased & movable if (leased & movable).any() else movable
        cost = float(stations.cost[own].mean())
        if stations.fees:
            cost += stations.fees.fee[np.unique(stations.fees.site[own])].sum() / own.sum()
        return per_cost * cost

    def _stage(
        self,
        leased: Bools,
        movable: Ints,
        per_cost: float,
        temperatures: Floats,
        rng: np.random.Generator,
        barred: Bools | None = None,
        providers_paid: bool = False,
    ) -> tuple[Bools, CellSolution | None]:
        """Where the walk ends, and the best selection within the budget on its way."""
        prices, fees = (
            Prices(self.least_per_cost, float(self.goal.money_left(0.0)), per_cost),
            self.stations.fees,
        )
        barred = np.zeros(len(leased), np.bool_) if barred is None else barred
        paid = np.unique(fees.provider[~barred]) if fees and providers_paid else np.zeros(0, np.int64)
        leg = Leg(leased, movable, prices, temperatures, barred, paid)
        end, best, unserved_mbps = self.walker.walk(leg, self.load, rng)
        if unserved_mbps == math.inf or not self.goal.affords(self.stations.lease_cost(best)):
            return end, None
        return end, CellSolution(self, best, max(0.0, unserved_mbps), per_cost)
