"""`ga-thesis`: the genetic algorithm of the thesis's section 3.2.

A chromosome [3.15] has a gene for each station that is not required. Required stations are always leased.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain

import numpy as np

from vnbgeo.coverage.cells import CellKernel
from vnbgeo.errors import InputError
from vnbgeo.model import Bools, Floats, Problem, Scenarios, Stations
from vnbgeo.runtime import limits, progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.genetic.derating import disk_equivalent
from vnbgeo.selection.outcome import Generation, Interrupted, Outcome, Status
from vnbgeo.study.methods import SelectionSettings, ThesisSettings

# [3.18] was tuned on stations of cost 1 and this capacity. Costs and rates are converted to those units.
_AUTHORS_CAPACITY = 1.5
_MOST_WEIGHT = 1e100
# Terms are rounded, so that equal costs tie in every currency and a station that is just full is not over.
_DECIMALS = 9
_REMEMBERED = 4096  # chromosomes
# If nearly every chromosome is taken, breeding seldom finds the rest. After so many broods, draw at random.
_MOST_BROODS = 20
_NOT_COVERED = (
    "Even all the stations together do not cover the region. ga-thesis charges for each cell that leaves "
    'its disk, so it may lease too few; selection.method = "ga" charges for the demand left out instead.'
)


@dataclass(frozen=True)
class Terms:
    """The sums in [3.18], in the author's units."""

    lease_cost: float
    overcoverage: int  # cells that leave their disks
    overload: float

    def cost(self, generation: int, settings: ThesisSettings) -> float:
        exponent = min(generation * math.log(settings.overcapacity_base), math.log(_MOST_WEIGHT))
        penalty = settings.overcoverage_cost * self.overcoverage + math.expm1(exponent) * self.overload
        return self.lease_cost + penalty


def select_thesis(
    problem: Problem, scenarios: Scenarios, settings: SelectionSettings, rng: np.random.Generator
) -> Outcome:
    """Evolve a selection on the demand density. The scenarios play no part."""
    clock = Clock(settings.time_limit_s)
    stations, thesis = problem.stations, settings.thesis
    if not stations.all_round:
        shapes = "signal rasters (signal)" if stations.has_signal.any() else "sectors (azimuth_deg)"
        raise InputError(f"selection.method: ga-thesis cannot model {shapes}; choose ga, greedy or sdep")
    if stations.fees:
        raise InputError(
            "selection.method: ga-thesis cannot model fees that stations share (site_fee, or a provider's "
            "fee); choose ga, greedy or sdep"
        )
    limits.GENES.require(thesis.population * len(stations), "selection.thesis.population", "lower it")
    terms = assessor(disk_equivalent(problem), settings.demand_margin)
    # With every station leased, a cell leaves its disk only where no station reaches.
    warnings = (_NOT_COVERED,) if terms(np.ones(len(stations), np.bool_)).overcoverage else ()
    history: list[Generation] = []

    population = first_generation(stations.required, thesis.population, rng)

    def outcome(status: Status) -> Outcome:
        leased = np.isin(np.arange(len(stations)), history[-1].leased) if history else stations.required
        return Outcome(leased, status, generations=tuple(history), warnings=warnings)

    try:
        with progress.track("Evolving (ga-thesis)", thesis.max_generations) as report:
            while True:
                generation = len(history) + 1
                costs = _costs(population, terms, generation, thesis, clock)
                history.append(_record(generation, population, costs, stations, clock))
                report(generation, f"cost {history[-1].best_cost:.6g}")
                halted = len(costs) == len(population) and has_halted(history, thesis)
                if halted or clock.expired:
                    ended = outcome("converged" if halted else "time_limit")
                    return replace(ended, finished=halted or generation >= thesis.min_generations)
                population = next_generation(population, costs, stations.required, thesis, rng)
    except KeyboardInterrupt:
        raise Interrupted(outcome("interrupted")) from None


def assessor(problem: Problem, demand_margin: float) -> Callable[[Bools], Terms]:
    """The terms of any selection, from its exact cells [3.16]."""
    stations = problem.stations
    kernel = CellKernel(problem.region, problem.densities)
    unit_cost, unit_mbps = _unit_cost(stations), float(stations.capacity_mbps.mean()) / _AUTHORS_CAPACITY

    @lru_cache(_REMEMBERED)
    def assess(chromosome: bytes) -> Terms:
        leased = stations.take(np.frombuffer(chromosome, np.bool_))
        cells = kernel.loads(leased)
        overload_mbps = np.maximum(0.0, demand_margin * cells.load_mbps - leased.capacity_mbps).sum()
        return Terms(
            round(leased.lease_cost() / unit_cost, _DECIMALS),
            int(cells.overcoverage.sum()),
            round(float(overload_mbps) / unit_mbps, _DECIMALS),
        )

    return lambda leased: assess(leased.tobytes())


def first_generation(required: Bools, size: int, rng: np.random.Generator) -> Bools:
    """Unique random chromosomes, as [individual, station]; fewer than `size` if no more exist."""
    possible = 2 ** int((~required).sum()) - (not required.any())
    return _first_unique(_at_random(required, rng), min(size, possible), rng)


def next_generation(
    population: Bools, costs: Floats, required: Bools, settings: ThesisSettings, rng: np.random.Generator
) -> Bools:
    """The elite, fittest first, and then children unlike each other and the elite."""
    elite = population[np.argsort(costs, kind="stable")[: settings.elite]]
    broods = (brood(population, costs, required, settings.crossover, rng) for _ in range(_MOST_BROODS))
    candidates = chain(elite, chain.from_iterable(broods), _at_random(required, rng))
    return _first_unique(candidates, len(population), rng)


def brood(
    population: Bools, costs: Floats, required: Bools, crossover: float, rng: np.random.Generator
) -> Bools:
    """Two children per pair of parents: roulette [3.19], uniform crossover, and mutation of one gene in S."""
    # Fitness is 1 / cost [3.17], so individuals that cost nothing have the wheel to themselves.
    fitness = 1 / costs if costs.all() else (costs == 0).astype(np.float64)
    pairs = (len(population) + 1) // 2
    first, second = population[rng.choice(len(population), (2, pairs), p=fitness / fitness.sum())]
    swapped = (rng.random((pairs, 1)) < crossover) & (rng.random(first.shape) < 0.5)
    children = np.stack([np.where(swapped, second, first), np.where(swapped, first, second)], axis=1)
    mutated = rng.random(children.shape) * (~required).sum() < 1
    return ((children ^ mutated) | required).reshape(2 * pairs, -1)


def has_halted(history: Sequence[Generation], settings: ThesisSettings) -> bool:
    """Section 3.2.3: the last generation, the fitness halt or the genome halt."""

    def has_stood(generations: int, trait: Callable[[Generation], object]) -> bool:
        recent = history[-generations:]
        return len(recent) == generations and all(trait(each) == trait(recent[-1]) for each in recent)

    return len(history) >= settings.max_generations or (
        len(history) >= settings.min_generations
        and (
            has_stood(settings.fitness_halt, lambda each: each.best_cost)
            or has_stood(settings.genome_halt, lambda each: each.leased)
        )
    )


def _at_random(required: Bools, rng: np.random.Generator) -> Iterator[Bools]:
    while True:
        yield required | (rng.random(len(required)) < 0.5)


def _first_unique(candidates: Iterator[Bools], size: int, rng: np.random.Generator) -> Bools:
    """An empty chromosome would cost nothing, so it is given one station."""
    unique: dict[bytes, Bools] = {}
    while len(unique) < size:
        chromosome = next(candidates)
        if not chromosome.any():
            chromosome = np.arange(len(chromosome)) == rng.integers(len(chromosome))
        unique.setdefault(chromosome.tobytes(), chromosome)
    return np.array(list(unique.values()))


def _costs(
    population: Bools,
    terms: Callable[[Bools], Terms],
    generation: int,
    settings: ThesisSettings,
    clock: Clock,
) -> Floats:
    """[3.18] for each individual in turn until time runs out, and always for the first."""
    costs = []
    for chromosome in population:
        costs.append(terms(chromosome).cost(generation, settings))
        if clock.expired:
            break
    return np.array(costs)


def _record(
    generation: int, population: Bools, costs: Floats, stations: Stations, clock: Clock
) -> Generation:
    best, unit_cost = population[costs.argmin()], _unit_cost(stations)
    return Generation(
        generation,
        best_cost=unit_cost * float(costs.min()),
        mean_cost=unit_cost * float(costs.mean()),
        lease_cost=stations.lease_cost(best),
        leased=tuple(np.flatnonzero(best).tolist()),
        seconds=clock.seconds,
    )


def _unit_cost(stations: Stations) -> float:
    return float(stations.cost.mean()) or 1.0
