"""`ga` on the cells: annealed seeds, crossover by area, and annealing of the best. See docs/search.md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from vnbgeo.demand.series import services_by_step
from vnbgeo.model import Bools, Goal, Problem, Scenarios, Service
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads, thread_count
from vnbgeo.selection.genetic.evolution import SEARCH_TIME, SPARE_TIME, Effort, Record, evolved
from vnbgeo.selection.local_search.annealing import Cooling
from vnbgeo.selection.local_search.greedy import last
from vnbgeo.selection.on_cells.annealing import ExactWalker
from vnbgeo.selection.on_cells.providers import best_bars
from vnbgeo.selection.on_cells.search import STAGES, CellSearch, CellSolution
from vnbgeo.selection.outcome import Interrupted, Outcome, WarmStart
from vnbgeo.study.methods import SelectionSettings


class _Tuning(NamedTuple):
    hot_seed: float  # a seed's first temperature
    most_steps: int  # of a seed, for each leased station: more find better seeds
    child_steps: float  # as a share of a seed's
    child_stages: int  # more follow a budget more closely, and each measures all the cells anew
    area: tuple[int, int]  # the leased stations that a crossover takes: more move further, and survive less


# Probed cells often come several to a site, so a change is larger: it takes more heat, and a wider area.
_EXACT, _PROBED = _Tuning(0.3, 10_000, 0.06, STAGES, (4, 14)), _Tuning(0.5, 3_000, 0.014, 8, (10, 40))
# First temperatures, as shares of a leased station's mean cost. A hotter run forgets more of its start.
_HOT_CHILD, _HOT_REFINEMENT, _HOT_SEAM = 0.12, 0.13, 0.06
_STEPS_PER_CANDIDATE, _FEWEST_STEPS = 15, 200  # of a seed, for each leased station
_FEWEST_CHILD_STEPS = 12
_SEAM = 1.3  # a child is annealed within this multiple of that area's radius
_POPULATION, _CHAINS = 6, 2  # more of either escape more local optima, and leave each less time
_STAGES_AT_ONCE = 4  # of a run: more leave the threads idle less, and keep Ctrl-C waiting longer
# Sets of providers are tried by short runs: their share of a seed's steps, the share of the seeding's time
# for them all, and of what is left of that for one. More tell two sets apart better, and delay the seeds.
_TRIAL_STEPS, _PROVIDERS_TIME, _TRIAL_TIME = 0.15, 0.4, 0.2
_PROVIDER_SETS = 2  # that get seeds: more make up for a misjudged trial, and leave the best set fewer
# As observed, the chance in so many points stands for how a group's steps differ. Fewer leave more room.
_OBSERVED_POINTS = 20_000
_SEEDING_TIME, _EVOLUTION_TIME = 0.4, 0.75  # the shares of the time limit by which they end


def cells_are_exact(problem: Problem, scenarios: Scenarios) -> bool:
    """Whether the demands in the cells give what the `scenarios` only sample."""
    return problem.stations.coverage.load_is_cell and scenarios.drawn_from is not None


def select_on_cells(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    rng: np.random.Generator,
    start: WarmStart | None = None,
) -> Outcome:
    clock = Clock(SEARCH_TIME * settings.time_limit_s)
    search = CellSearch.of(problem, scenarios, settings.goal)
    record = Record(clock, search.start(rng))
    try:
        breeder = _Breeder(search)
        cut_short = not problem.stations.required.all() and (
            _resume(start, breeder, record, rng) if start else _search(breeder, record, rng)
        )
    except KeyboardInterrupt:
        raise Interrupted(record.outcome("interrupted")) from None
    return record.outcome("time_limit" if cut_short else "converged")


def _steps_as_services(problem: Problem) -> tuple[Problem, dict[tuple[int, ...], float]]:
    """Each service in each of a few steps as a service of its own, and each step's share of the time."""
    assert problem.steps
    services, groups = list[Service](), {}
    for own, seconds in zip(services_by_step(problem), problem.steps.durations_s.tolist(), strict=True):
        own = tuple(replace(each, points=_OBSERVED_POINTS) if each.as_observed else each for each in own)
        first = len(services)
        services += [each for each in own if each.total_mbps]
        if len(services) > first:
            groups[tuple(range(first, len(services)))] = seconds / float(problem.steps.durations_s.sum())
    return replace(problem, services=tuple(services), steps=None), groups


def seeds_on_cells(
    problem: Problem, scenarios: Scenarios, goal: Goal, clock: Clock, rng: np.random.Generator
) -> list[frozenset[int]]:
    """Good selections for a search by slicing to start from, where the cells only approximate it.

    `problem` is under disk coverage. Fixed `scenarios` are taken to follow the services' demand.
    """
    groups = scenarios.drawn_from or {tuple(range(len(problem.services))): 1.0}
    if problem.steps:
        problem, groups = _steps_as_services(problem)
    search = CellSearch.of(problem, replace(scenarios, drawn_from=groups), goal)
    record = Record(clock, search.start(rng))
    if problem.stations.required.all():
        return [record.best.members]
    seeds, _ = _seeds(_Breeder(search), record, clock, rng)
    return [each.members for each in seeds]


@dataclass(frozen=True, eq=False)
class _Breeder:
    search: CellSearch

    @property
    def tuning(self) -> _Tuning:
        return _EXACT if isinstance(self.search.walker, ExactWalker) else _PROBED

    @property
    def steps(self) -> int:
        wanted = max(_STEPS_PER_CANDIDATE * len(self.search.stations), _FEWEST_STEPS)
        return min(wanted, self.tuning.most_steps)

    def chain(
        self,
        start: CellSolution,
        hot: float,
        cooling: Cooling,
        rng: np.random.Generator,
        barred: Bools | None,
        effort: float = 1.0,
    ) -> Iterator[CellSolution]:
        """One run over the whole map."""
        movable, steps = ~self.search.stations.required, round(effort * self.steps)
        return self.search.annealed(start, start.leased, movable, hot, steps, cooling, rng, barred)

    def child(
        self, mother: CellSolution, father: CellSolution, clock: Clock, rng: np.random.Generator
    ) -> CellSolution:
        """The mother with her mate's stations in one area, annealed there to repair the seam."""
        stations = self.search.stations
        optional = ~stations.required
        own = mother.leased & optional
        centre = rng.choice(np.flatnonzero(own if own.any() else optional))
        distance_m = np.hypot(stations.x - stations.x[centre], stations.y - stations.y[centre])
        radius_m = np.sort(distance_m[own])[: rng.integers(*self.tuning.area)].max(initial=0.0)
        crossed = np.where(distance_m <= radius_m, father.leased, mother.leased)
        movable, cooling = optional & (distance_m <= _SEAM * radius_m), Cooling(Clock(clock.left_s))
        steps = max(_FEWEST_CHILD_STEPS, round(self.tuning.child_steps * self.steps))
        stages = self.tuning.child_stages
        run = self.search.annealed(mother, crossed, movable, _HOT_CHILD, steps, cooling, rng, stages=stages)
        return last(run, mother)


def _search(breeder: _Breeder, record: Record[CellSolution], rng: np.random.Generator) -> bool:
    """All the stages. Returns whether the clock hurried any."""
    clock, start = record.clock, record.best
    seeds, cut_short = _seeds(breeder, record, clock.share(_SEEDING_TIME), rng)
    record.add_generation(seeds)
    record.end_stage("seeding")

    leased = len(record.best.members - start.members)
    effort, evolution = (
        Effort(len(seeds), 5 + leased // 2, 10 + 2 * leased, _EVOLUTION_TIME),
        clock.share(_EVOLUTION_TIME),
    )
    population = evolved(seeds, breeder.child, effort, record, evolution, rng)
    record.end_stage("evolution")
    cut_short |= evolution.expired

    cut_short |= _annealed(breeder, record, "Refining", _HOT_REFINEMENT, _CHAINS, clock, rng)[1]
    record.end_stage("refinement")
    if not cut_short or clock.left_s < SPARE_TIME * clock.limit_s:
        return cut_short

    lacking, hot = max(_CHAINS, _POPULATION - len(population)), breeder.tuning.hot_seed
    more, _ = _annealed(breeder, record, "Seeding", hot, lacking, Clock(clock.left_s / 2), rng)
    evolved([record.best, *population[1:], *more], breeder.child, effort, record, clock, rng)
    record.end_stage("more evolution")
    return clock.expired


def _resume(
    start: WarmStart, breeder: _Breeder, record: Record[CellSolution], rng: np.random.Generator
) -> bool:
    """Only the refinement. Returns whether the clock hurried it."""
    record.offer(breeder.search.judged(start.leased, record.best.per_cost, rng) or record.best)
    hot = breeder.tuning.hot_seed * (_HOT_SEAM / breeder.tuning.hot_seed) ** start.cooled
    cut_short = _annealed(breeder, record, "Refining", hot, _CHAINS, record.clock, rng)[1]
    record.end_stage("refinement")
    return cut_short


def _seeds(
    breeder: _Breeder, record: Record[CellSolution], clock: Clock, rng: np.random.Generator
) -> tuple[list[CellSolution], bool]:
    """Runs from nothing, which take turns between the best sets of providers, and whether time ran short."""
    start, trials, hot = record.best, clock.share(_PROVIDERS_TIME), breeder.tuning.hot_seed

    def objective_without(barred: Bools, own: np.random.Generator) -> float:
        cooling = Cooling(Clock(trials.left_s * _TRIAL_TIME))
        return last(breeder.chain(start, hot, cooling, own, barred, _TRIAL_STEPS), start).objective

    bars = best_bars(breeder.search.stations, objective_without, trials, rng)[:_PROVIDER_SETS]
    return _annealed(breeder, record, "Seeding", hot, _POPULATION, clock, rng, bars or [None])


def _annealed(
    breeder: _Breeder,
    record: Record[CellSolution],
    label: str,
    hot: float,
    count: int,
    clock: Clock,
    rng: np.random.Generator,
    bars: Sequence[Bools | None] = (None,),
) -> tuple[list[CellSolution], bool]:
    """Up to `count` runs from the best so far, and whether time ran short. Whole runs beat more, hurried."""
    start, found, last_s = record.best, list[CellSolution](), 0.0
    runs = list(zip(rng.spawn(count), cycle(bars)))
    with progress.track(label, count) as report:
        while len(found) < count and (not found or clock.left_s > last_s):
            turn = [(Cooling(Clock(clock.left_s)), *run) for run in runs[len(found) :][: thread_count()]]
            chains, ends = [breeder.chain(start, hot, *each) for each in turn], [start] * len(turn)
            # A few stages at a time, so that Ctrl-C is heard and finds the best so far in the record.
            while any(
                latest := map_threads(lambda chain: last(islice(chain, _STAGES_AT_ONCE), None), chains)
            ):
                ends = [now or before for now, before in zip(latest, ends, strict=True)]
                record.offer(min(ends, key=lambda each: each.objective))
                report(len(found), f"objective {record.best.stated_objective:.6g}")
            found, last_s = found + ends, turn[0][0].clock.seconds
            if any(cooling.hurried or cooling.clock.expired for cooling, *_ in turn):
                return found, True
    return found, len(found) < count
