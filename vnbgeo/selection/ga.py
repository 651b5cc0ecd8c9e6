"""`ga`: seed a population, evolve it, and refine its best. docs/ga.md says why each part is as it is."""

from collections.abc import Iterator
from operator import attrgetter
from statistics import fmean

import numpy as np

from vnbgeo import progress
from vnbgeo.compiled import map_threads
from vnbgeo.problem import Problem, Scenarios
from vnbgeo.selection.breeding import Breeder
from vnbgeo.selection.budget import starting_lease
from vnbgeo.selection.clock import Clock
from vnbgeo.selection.fitness import CellFitness
from vnbgeo.selection.folds import Folds
from vnbgeo.selection.greedy import greedy, last, spend_the_rest, stage
from vnbgeo.selection.lease import Lease
from vnbgeo.selection.moves import Atlas
from vnbgeo.selection.outcome import Generation, Outcome, Status
from vnbgeo.selection.refinement import refine
from vnbgeo.study.methods import SelectionSettings

_POPULATION = 16
_PATIENCE = 30  # generations
_WORTHWHILE = 1e-3  # of the stake: the gain that earns the evolution that many more
_SEEDING_TIME, _EVOLUTION_TIME = 0.25, 0.5  # the shares of the time limit by which these stages end

_objective = attrgetter("objective")


def select_ga(
    problem: Problem, scenarios: Scenarios, settings: SelectionSettings, rng: np.random.Generator
) -> Outcome:
    clock = Clock(settings.time_limit_s)
    start = starting_lease(problem.stations, scenarios, settings)
    best = last(greedy(start, clock), start)
    stages = [stage("greedy", best, clock)]
    if clock.expired or best.members == start.members:  # if no station pays alone, no set of them does
        return Outcome(best.leased, "time_limit" if clock.expired else "converged", stages=tuple(stages))

    breeder = Breeder(Atlas.of(start), Folds.of(scenarios), CellFitness.of(problem, start.coverage))
    seeding, evolution = clock.share(_SEEDING_TIME), clock.share(_EVOLUTION_TIME)
    seeds = [best, *_seeds(start, breeder, seeding, rng)]
    stages.append(stage("seeding", min(seeds, key=_objective), clock))

    generations: list[Generation] = []
    for population in _evolve(seeds, breeder, evolution, rng):
        best = min(population, key=_objective)
        generations.append(_generation(len(generations) + 1, best, population, clock))
    stages.append(stage("evolution", best, clock))
    cut_short = len(seeds) < _POPULATION or evolution.expired

    best = spend_the_rest(refine(best, breeder.atlas, breeder.folds, clock, rng), clock)
    stages.append(stage("refinement", best, clock))
    status: Status = "time_limit" if cut_short or clock.expired else "converged"
    return Outcome(best.leased, status, generations=tuple(generations), stages=tuple(stages))


def _seeds(start: Lease, breeder: Breeder, clock: Clock, rng: np.random.Generator) -> list[Lease]:
    def seed(own: np.random.Generator) -> Lease | None:
        return None if clock.expired else breeder.seed(start, own)

    with progress.track("Seeding"):
        return [each for each in map_threads(seed, rng.spawn(_POPULATION - 1)) if each]


def _evolve(
    population: list[Lease], breeder: Breeder, clock: Clock, rng: np.random.Generator
) -> Iterator[list[Lease]]:
    """Each generation, from the seeds on, until the best has stalled."""
    idle, mark = 0, min(population, key=_objective).objective
    yield population
    with progress.track("Evolving") as report:
        while idle < _PATIENCE and not clock.expired:
            population = _next_generation(population, breeder, rng)
            yield population
            best = min(population, key=_objective)
            idle += 1
            if mark - best.objective > _WORTHWHILE * best.stake:
                idle, mark = 0, best.objective
            report(0, f"objective {best.stated_objective:.6g}")


def _next_generation(population: list[Lease], breeder: Breeder, rng: np.random.Generator) -> list[Lease]:
    """Every individual mothers a child, by the winner of a tournament, and gives way to it if it is better.

    A child competes only with its mother, and may not copy another individual, which keeps several kinds of
    selection alive.
    """

    def breed(pair: tuple[Lease, np.random.Generator]) -> Lease:
        mother, own = pair
        father = min((population[each] for each in own.integers(len(population), size=2)), key=_objective)
        return breeder.child(mother, father, own)

    survivors = list(population)
    for place, child in enumerate(
        map_threads(breed, zip(population, rng.spawn(len(population)), strict=True))
    ):
        if all(child.members != each.members for each in survivors):
            survivors[place] = child
    return survivors


def _generation(number: int, best: Lease, population: list[Lease], clock: Clock) -> Generation:
    return Generation(
        generation=number,
        best_cost=best.stated_objective,
        mean_cost=fmean(each.stated_objective for each in population),
        lease_cost=float(best.coverage.stations.cost[best.positions].sum()),
        leased=tuple(best.positions.tolist()),
        seconds=clock.seconds,
    )
