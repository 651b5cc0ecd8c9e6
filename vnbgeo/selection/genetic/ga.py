"""`ga`: seed a population, evolve it, and refine its best. docs/search.md says why each part is as it is."""

import numpy as np

from vnbgeo.model import Problem, Scenarios
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.genetic.breeding import Breeder
from vnbgeo.selection.genetic.derating import disk_equivalent
from vnbgeo.selection.genetic.evolution import SEARCH_TIME, SPARE_TIME, Effort, Record, evolved
from vnbgeo.selection.genetic.fitness import CellFitness
from vnbgeo.selection.genetic.shortlist import shortlisted
from vnbgeo.selection.local_search.annealing import Cooling, anneal, annealing_s
from vnbgeo.selection.local_search.completion import hurried_count, hurriedly_grown
from vnbgeo.selection.local_search.greedy import additions, greedy, last, prune_and_refill
from vnbgeo.selection.local_search.mini_batches import MiniBatches, subsampled
from vnbgeo.selection.local_search.moves import TRIALS, NeighbourIndex
from vnbgeo.selection.local_search.refinement import refine
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.local_search.subproblems import needs_subproblems
from vnbgeo.selection.on_cells.ga import cells_are_exact, seeds_on_cells, select_on_cells
from vnbgeo.selection.outcome import Interrupted, Outcome, WarmStart, positions_of
from vnbgeo.study.methods import SelectionSettings

_GREEDY_TIME, _SEEDING_TIME, _CELLS_TIME = 0.1, 0.2, 0.3  # the shares of the time limit by which they end
# A child in a subproblem costs far more, so large selections get fewer and leave the time to the refinement.
_WHOLE, _IN_SUBPROBLEMS = Effort(16, 20, 1000, 0.5), Effort(4, 12, 30, 0.3)


def select_ga(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    rng: np.random.Generator,
    start: WarmStart | None = None,
) -> Outcome:
    if cells_are_exact(problem, scenarios):
        return select_on_cells(problem, scenarios, settings, rng, start)
    clock = Clock(SEARCH_TIME * settings.time_limit_s)
    record = Record(clock, SlicedSolution.start(problem.stations, scenarios, settings.goal))
    try:
        cut_short = (
            _resume(start, scenarios, record, rng) if start else _search(problem, scenarios, record, rng)
        )
    except KeyboardInterrupt:
        raise Interrupted(record.outcome("interrupted")) from None
    return record.outcome("time_limit" if cut_short or clock.expired else "converged")


def _search(
    problem: Problem, scenarios: Scenarios, record: Record[SlicedSolution], rng: np.random.Generator
) -> bool:
    """All the stages. Returns whether the clock hurried any."""
    start, clock = record.best, record.clock
    on_best_servers = problem.stations.coverage.best_server
    first = _on_cells(problem, scenarios, record, rng) if on_best_servers else _greedily(scenarios, record)
    # If no station pays alone, nor any group for its fee, no set of them does.
    if clock.expired or not len((index := NeighbourIndex.of(start)).useful):
        return False

    effort = _IN_SUBPROBLEMS if needs_subproblems(record.best) else _WHOLE
    seeding, evolution = clock.share(_SEEDING_TIME), clock.share(effort.time)
    index, markup = shortlisted(index, record.best, clock.share(0.5))
    batches = MiniBatches.of(scenarios)
    if effort is _IN_SUBPROBLEMS and clock.limit_s < annealing_s(record.best):
        # In a large selection annealing gains faster than evolution, so it gets all of a short limit.
        return _refine(record, index, batches, rng)
    breeder = Breeder(index, markup, batches, CellFitness.of(problem, start.instance), record.best.members)
    seeds = [*first, *_seeds(start, breeder, max(0, effort.population - len(first)), seeding, rng)]
    record.add_generation(seeds)
    record.end_stage("seeding")

    population = evolved(seeds, breeder.child, effort, record, evolution, rng)
    record.end_stage("evolution")
    cut_short = len(seeds) < effort.population or evolution.expired
    cut_short |= _refine(record, index, batches, rng)
    if not cut_short or clock.left_s < SPARE_TIME * clock.limit_s:
        return cut_short

    population += _seeds(start, breeder, max(0, effort.population - len(population)), clock, rng)
    population[-1] = record.best
    evolved(population, breeder.child, effort, record, clock, rng)
    record.end_stage("more evolution")
    return False


def _resume(
    start: WarmStart, scenarios: Scenarios, record: Record[SlicedSolution], rng: np.random.Generator
) -> bool:
    """Only the refinement. Returns whether the clock hurried it."""
    empty = record.best
    record.best = empty.changed_to(positions_of(start.leased))
    if record.clock.expired or not len((index := NeighbourIndex.of(empty)).useful):
        record.offer(empty)
        return False
    if record.best.members == empty.members:  # annealing only exchanges stations
        _greedily(scenarios, record)
    index, _ = shortlisted(index, record.best, record.clock.share(0.5))
    price = empty.instance.typical_cost[index.useful]
    record.offer(last(additions(record.best, index.useful, price, TRIALS), record.best))
    return _refine(record, index, MiniBatches.of(scenarios), rng, start.cooled)


def _greedily(scenarios: Scenarios, record: Record[SlicedSolution]) -> list[SlicedSolution]:
    start, clock = record.best, record.clock.share(_GREEDY_TIME)
    for solution in greedy(subsampled(start), clock):
        record.best = solution
    if clock.expired:
        few = record.best.on(slice(0, hurried_count(start.instance.stations, scenarios)))
        record.best, _ = hurriedly_grown(few, record.clock)
    record.best = start.changed_to(record.best.members)
    record.end_stage("greedy")
    return [record.best]


def _on_cells(
    problem: Problem, scenarios: Scenarios, record: Record[SlicedSolution], rng: np.random.Generator
) -> list[SlicedSolution]:
    """On best servers a greedy selection is a poor start, since it cannot balance the cells."""
    start, clock = record.best, record.clock.share(_CELLS_TIME)
    found = seeds_on_cells(disk_equivalent(problem), scenarios, start.instance.goal, clock, rng)
    seeds = [start.changed_to(members) for members in dict.fromkeys(found)]
    for seed in seeds:
        record.offer(seed)
    record.end_stage("cells")
    return seeds


def _seeds(
    start: SlicedSolution, breeder: Breeder, count: int, clock: Clock, rng: np.random.Generator
) -> list[SlicedSolution]:
    def seed(own: np.random.Generator) -> SlicedSolution | None:
        return None if clock.expired else breeder.seed(start, clock, own)

    with progress.track("Seeding"):
        return [each for each in map_threads(seed, rng.spawn(count)) if each]


def _refine(
    record: Record[SlicedSolution],
    index: NeighbourIndex,
    batches: MiniBatches,
    rng: np.random.Generator,
    cooled: float = 0.0,
) -> bool:
    """Returns whether the clock hurried it."""
    clock, cooling = record.clock, Cooling(Clock(record.clock.left_s), cooled)
    if record.best.instance.has_budget:
        solutions = refine(record.best, index, batches, clock, rng)
    else:
        solutions = anneal(record.best, index, cooling, rng)
    with progress.track("Refining by slicing") as report:
        for solution in solutions:
            record.offer(solution)
            report(0, f"objective {record.best.stated_objective:.6g}")
    record.offer(prune_and_refill(record.best, clock))
    record.end_stage("refinement")
    return cooling.hurried
