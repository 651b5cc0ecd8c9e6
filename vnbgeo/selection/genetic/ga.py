"""`ga`: seed a population, evolve it, and refine its best. docs/ga.md says why each part is as it is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Problem, Scenarios
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.genetic.breeding import Breeder
from vnbgeo.selection.genetic.fitness import CellFitness
from vnbgeo.selection.genetic.shortlist import LEAST_SHORTLIST, benefit_cost_ratios, mean_problem, shortlisted
from vnbgeo.selection.local_search.annealing import Cooling, anneal
from vnbgeo.selection.local_search.greedy import greedy, spend_the_rest, stage
from vnbgeo.selection.local_search.mini_batches import MiniBatches, subsampled
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.refinement import refine
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.local_search.subproblems import needs_subproblems
from vnbgeo.selection.outcome import Generation, Interrupted, Outcome, Stage, Status
from vnbgeo.selection.warmup import compile_slicing
from vnbgeo.study.methods import SelectionSettings

_WORTHWHILE = 1e-3  # of the scale: the gain that renews the evolution's patience
_SEARCH_TIME = 0.98  # of the time limit; the rest is for the last step and for judging the result
_SEEDING_TIME = 0.2  # the share of the time limit by which it ends


class _Effort(NamedTuple):
    population: int
    patience: int  # generations
    most_generations: int
    time: float  # the share of the limit by which the evolution ends


# A child in a subproblem costs far more, so large selections get fewer and leave the time to the refinement.
_WHOLE, _IN_SUBPROBLEMS = _Effort(16, 20, 1000, 0.5), _Effort(4, 12, 30, 0.3)

_objective = attrgetter("objective")


@dataclass(eq=False)
class _Record:
    """What a run has to show at any moment."""

    clock: Clock
    best: SlicedSolution
    stages: list[Stage] = field(default_factory=list)
    generations: list[Generation] = field(default_factory=list)

    def offer(self, solution: SlicedSolution) -> None:
        if solution.beats(self.best):
            self.best = solution

    def end_stage(self, name: str) -> None:
        self.stages.append(stage(name, self.best, self.clock))

    def add_generation(self, population: list[SlicedSolution]) -> None:
        self.offer(best := min(population, key=_objective))
        generation = Generation(
            generation=len(self.generations) + 1,
            best_cost=best.stated_objective,
            mean_cost=fmean(each.stated_objective for each in population),
            lease_cost=best.instance.stations.lease_cost(best.positions),
            leased=tuple(best.positions.tolist()),
            seconds=self.clock.seconds,
        )
        self.generations.append(generation)

    def outcome(self, status: Status) -> Outcome:
        return Outcome(self.best.leased, status, None, tuple(self.generations), tuple(self.stages))


def select_ga(
    problem: Problem, scenarios: Scenarios, settings: SelectionSettings, rng: np.random.Generator
) -> Outcome:
    compile_ga(prices=len(problem.stations) > LEAST_SHORTLIST)
    clock = Clock(_SEARCH_TIME * settings.time_limit_s)
    record = _Record(clock, SlicedSolution.start(problem.stations, scenarios, settings.goal))
    try:
        cut_short = _search(problem, MiniBatches.of(scenarios), record, rng)
    except KeyboardInterrupt:
        raise Interrupted(record.outcome("interrupted")) from None
    return record.outcome("time_limit" if cut_short or clock.expired else "converged")


@cache
def compile_ga(prices: bool) -> None:
    toy = compile_slicing()
    CellFitness.of(mean_problem(toy), toy.instance).fittest([toy.members, frozenset()])
    if prices:
        benefit_cost_ratios(toy, Clock(math.inf))


def _search(problem: Problem, batches: MiniBatches, record: _Record, rng: np.random.Generator) -> bool:
    """All the stages. Returns whether the clock hurried any."""
    start, clock = record.best, record.clock
    for solution in greedy(subsampled(start), clock):
        record.best = solution
    record.best = start.changed_to(record.best.members)
    record.end_stage("greedy")
    if clock.expired or not len(
        (index := NeighbourIndex.of(start)).useful
    ):  # if none pays alone, no set does
        return False

    effort = _IN_SUBPROBLEMS if needs_subproblems(record.best) else _WHOLE
    seeding, evolution = clock.share(_SEEDING_TIME), clock.share(effort.time)
    index, markup = shortlisted(index, record.best, clock.share(0.5))
    breeder = Breeder(index, markup, batches, CellFitness.of(problem, start.instance))
    seeds = [record.best, *_seeds(start, breeder, effort.population - 1, seeding, rng)]
    record.add_generation(seeds)
    record.end_stage("seeding")

    for population in _evolve(seeds, breeder, effort, evolution, rng):
        record.add_generation(population)
    record.end_stage("evolution")
    cut_short = len(seeds) < effort.population or evolution.expired

    cut_short |= _refine(record, breeder, rng)
    record.end_stage("refinement")
    return cut_short


def _seeds(
    start: SlicedSolution, breeder: Breeder, count: int, clock: Clock, rng: np.random.Generator
) -> list[SlicedSolution]:
    def seed(own: np.random.Generator) -> SlicedSolution | None:
        return None if clock.expired else breeder.seed(start, clock, own)

    with progress.track("Seeding"):
        return [each for each in map_threads(seed, rng.spawn(count)) if each]


def _evolve(
    population: list[SlicedSolution],
    breeder: Breeder,
    effort: _Effort,
    clock: Clock,
    rng: np.random.Generator,
) -> Iterator[list[SlicedSolution]]:
    """Each generation after the seeds, until the best has stalled."""
    idle, mark = 0, min(population, key=_objective).objective
    with progress.track("Evolving") as report:
        for _ in range(effort.most_generations):
            if idle == effort.patience or clock.expired:
                return
            yield (population := _next_generation(population, breeder, clock, rng))
            best = min(population, key=_objective)
            idle += 1
            if mark - best.objective > _WORTHWHILE * best.scale:
                idle, mark = 0, best.objective
            report(0, f"objective {best.stated_objective:.6g}")


def _next_generation(
    population: list[SlicedSolution], breeder: Breeder, clock: Clock, rng: np.random.Generator
) -> list[SlicedSolution]:
    """Each individual has a child with the winner of a tournament, and is replaced by it if that is better.

    A child competes only with its mother, and may not copy another individual, which keeps several kinds of
    selection alive.
    """

    def breed(pair: tuple[SlicedSolution, np.random.Generator]) -> SlicedSolution:
        mother, own = pair
        father = min((population[each] for each in own.integers(len(population), size=2)), key=_objective)
        return mother if clock.expired else breeder.child(mother, father, clock, own)

    survivors = list(population)
    for place, child in enumerate(
        map_threads(breed, zip(population, rng.spawn(len(population)), strict=True))
    ):
        if all(child.members != each.members for each in survivors):
            survivors[place] = child
    return survivors


def _refine(record: _Record, breeder: Breeder, rng: np.random.Generator) -> bool:
    """Returns whether the clock hurried it."""
    clock, cooling = record.clock, Cooling(Clock(record.clock.left_s))
    if record.best.instance.has_budget:
        solutions = refine(record.best, breeder.index, breeder.batches, clock, rng)
    else:
        solutions = anneal(record.best, breeder.index, cooling, rng)
    with progress.track("Refining by slicing") as report:
        for solution in solutions:
            record.offer(solution)
            report(0, f"objective {record.best.stated_objective:.6g}")
    record.offer(spend_the_rest(record.best, clock))
    return cooling.hurried
