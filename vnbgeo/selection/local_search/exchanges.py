"""A random walk among selections, by swaps that the bounds on gains pick.

Once a station is dropped, slicing bounds what every candidate would gain in its place. So one slicing rules
out most exchanges, and only the likeliest of the rest are sliced.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.moves import NeighbourIndex, draw, prune, vary, vary_site
from vnbgeo.selection.local_search.solution import Members, SlicedSolution

# Rarer and larger moves escape local optima, and each costs more slicings than a plain swap.
_RANDOM_MOVES = 0.08  # the share of steps that first try any of the moves of `vary`
PAIR = 0.3  # the chance that a neighbour is dropped too
SPLIT = 0.3  # the chance that two stations may replace one
NEIGHBOURS = 4  # of which one may be dropped too: more reach further, and pay less often
VACANCY_TRIALS = 4  # candidates sliced for one vacancy: more miss fewer good swaps, and slow every step
_SITE_STEPS = 0.9  # times the fee's share in a site's cost: the chance that a step is for the whole site
_SITE_REFILLS = 0.1  # the share of those that try `vary_site`, which finds more than a swap, and takes longer
_SITE_TRIALS = 6  # sites sliced on a subsample for one vacancy: more miss fewer good swaps, and slow the step
_SITE_NOISE = 0.7  # in their order by distance: more reaches further, and pays less often
_SUBSAMPLE = 1 / 6  # of the scenarios: enough to show how far a bound overstates a gain


def walk(
    solution: SlicedSolution,
    index: NeighbourIndex,
    temperature: float,
    sweeps: int,
    clock: Clock,
    rng: np.random.Generator,
) -> SlicedSolution:
    """A sweep tries to replace each station. A step that loses `temperature` is taken with chance 1 / e."""
    walker = _Walker(index, temperature, rng)
    for _ in range(sweeps):
        for station in rng.permutation(sorted(solution.members - index.required)).tolist():
            if station in solution.members and not clock.expired:
                solution = walker.step(solution, station) or solution
    return solution


class _Vacancy(NamedTuple):
    """A solution from which stations were dropped, and the candidates for their place."""

    solution: SlicedSolution
    candidates: Ints
    gain: Floats  # at most, of each

    @classmethod
    def of(cls, solution: SlicedSolution, candidates: Ints) -> "_Vacancy":
        return cls(solution, candidates, solution.gain_bounds(candidates))

    @property
    def cost(self) -> Floats:
        return self.solution.cost_of_adding(self.candidates)


@dataclass(frozen=True, eq=False)
class _Walker:
    index: NeighbourIndex
    temperature: float
    rng: np.random.Generator
    known: dict[Members, float] = field(default_factory=dict)  # objectives, sliced or estimated
    vacancies: dict[int, tuple[Members, _Vacancy]] = field(
        default_factory=dict
    )  # the last that each station left

    def step(self, solution: SlicedSolution, station: int) -> SlicedSolution | None:
        rng = self.rng
        ceiling = solution.to_beat + self.temperature * rng.exponential()
        if rng.random() < _RANDOM_MOVES:
            varied = vary(solution.on(solution.some_rows(_SUBSAMPLE, rng)), self.index, rng).members
            if varied != solution.members and (changed := self._under(solution, varied, ceiling)):
                return changed
        if (fees := solution.instance.fees) and (fee := fees.fee[fees.site[station]]):
            site = self.index.site_of(station, solution.positions)
            if rng.random() < _SITE_STEPS * fee / (fee + solution.instance.cost[sorted(site)].sum()):
                return self._site_step(solution, station, site, ceiling)
        others = self.index.nearest(station, solution.members - {station}, NEIGHBOURS)
        pair = rng.random() < PAIR and others
        vacancy = (
            self._vacancy(solution, {station, draw(others, rng)})
            if pair
            else self._own_vacancy(solution, station)
        )
        if swapped := self._with_one(vacancy, min(ceiling, vacancy.solution.to_beat)):
            return swapped
        if vacancy.solution.objective < ceiling:
            return vacancy.solution
        return self._with_two(vacancy, ceiling) if pair or rng.random() < SPLIT else None

    def _site_step(
        self, solution: SlicedSolution, station: int, site: set[int], ceiling: float
    ) -> SlicedSolution | None:
        """Close the station's site, and perhaps open another in its place."""
        rows = solution.some_rows(_SUBSAMPLE, self.rng)
        if self.rng.random() < _SITE_REFILLS:
            varied = vary_site(solution.on(rows), station, self.index, self.rng).members
            return self._under(solution, varied, ceiling) if varied != solution.members else None
        vacancy = self._vacancy(solution, site)
        if vacancy.solution.objective < ceiling:
            return vacancy.solution
        few, before = vacancy.solution.on(rows), solution.on(rows).objective
        for newcomers in self._likely_sites(vacancy, station, ceiling):
            trial = few.changed_to(few.members.union(newcomers))
            if len(newcomers) > len(site):  # some may cover the same ground
                trial = prune(trial, [(each,) for each in newcomers])
            likely = (trial.objective - before) / 2 < ceiling - solution.objective + self.temperature
            if likely and (swapped := self._under(vacancy.solution, trial.members, ceiling)):
                return swapped
        return None

    def _likely_sites(self, vacancy: _Vacancy, station: int, ceiling: float) -> list[list[int]]:
        """The candidates that may pay, at each of a few sites that may pay. Near sites are likelier."""
        solution, fees = vacancy.solution, vacancy.solution.instance.fees
        assert fees
        profit = vacancy.gain - solution.instance.cost[vacancy.candidates]
        paying, profit = vacancy.candidates[profit > 0], profit[profit > 0]
        keys = np.where(fees.site[paying] > 0, -fees.site[paying], paying)
        _, first, site = np.unique(keys, return_index=True, return_inverse=True)
        least = solution.objective + fees.due(solution.positions, paying[first]) - np.bincount(site, profit)
        promising = np.flatnonzero(least < ceiling)
        apart = self.index.separation(station, paying[first[promising]])
        order = np.argsort((apart + 1e-3) * self.rng.lognormal(0.0, _SITE_NOISE, len(apart)), kind="stable")
        return [paying[site == each].tolist() for each in promising[order[:_SITE_TRIALS]]]

    def _vacancy(self, solution: SlicedSolution, dropped: set[int]) -> _Vacancy:
        return _Vacancy.of(
            solution.changed_to(solution.members - dropped), self.index.around(dropped, solution.members)
        )

    def _own_vacancy(self, solution: SlicedSolution, station: int) -> _Vacancy:
        if station not in self.vacancies or self.vacancies[station][0] != solution.members:
            self.vacancies[station] = solution.members, self._vacancy(solution, {station})
        return self.vacancies[station][1]

    def _under(self, solution: SlicedSolution, members: Members, ceiling: float) -> SlicedSolution | None:
        if self.known.get(members, 0.0) >= ceiling:
            return None
        changed = solution.changed_to(members)
        self.known[members] = changed.objective
        return changed if changed.objective < ceiling else None

    def _with_one(self, vacancy: _Vacancy, ceiling: float) -> SlicedSolution | None:
        """The solution with a candidate that takes it under `ceiling`, if one of the likeliest does."""
        solution, least = vacancy.solution, vacancy.solution.objective + vacancy.cost - vacancy.gain
        promising = np.flatnonzero(least < ceiling)
        order = np.argsort(
            least[promising] - self.temperature * self.rng.gumbel(size=len(promising)), kind="stable"
        )
        few = solution.on(solution.some_rows(_SUBSAMPLE, self.rng))
        for each in promising[order[:VACANCY_TRIALS]]:
            members = solution.members | {int(vacancy.candidates[each])}
            if members not in self.known:
                gained = few.unserved - few.changed_to(members).unserved
                overstated = few.gain_bounds(vacancy.candidates[each : each + 1])[0] - gained
                self.known[members] = least[each] + overstated / 2
            if added := self._under(solution, members, ceiling):
                return added
        return None

    def _with_two(self, vacancy: _Vacancy, ceiling: float) -> SlicedSolution | None:
        """Two stations gain no more together than apart, which rules out many as the first."""
        solution, profit = vacancy.solution, vacancy.gain - vacancy.cost
        promising = np.flatnonzero(
            (profit > 0) & (solution.objective - profit - profit.max(initial=0) < ceiling)
        )
        if len(promising) < 2:
            return None
        first = draw(
            promising[np.argsort(vacancy.cost[promising] / vacancy.gain[promising], kind="stable")], self.rng
        )
        added = solution.changed_to(solution.members | {int(vacancy.candidates[first])})
        return self._with_one(_Vacancy.of(added, vacancy.candidates[promising[promising != first]]), ceiling)
