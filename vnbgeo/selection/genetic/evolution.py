"""The evolution of `ga`, for any kind of individual, and the record of a run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from statistics import fmean
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from vnbgeo.model import Bools
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.outcome import Generation, Outcome, Stage, Status

SEARCH_TIME = 0.98  # of the time limit; the rest is for the last step and for judging the result
SPARE_TIME = 0.25  # of the limit: if so much is left after a stage was cut short, the search goes on
_WORTHWHILE = 1e-3  # of the scale: the gain that renews the evolution's patience


class Individual(Protocol):
    """A selection that has been judged."""

    @property
    def members(self) -> frozenset[int]: ...
    @property
    def leased(self) -> Bools: ...
    @property
    def lease_cost(self) -> float: ...
    @property
    def objective(self) -> float: ...
    @property
    def stated_objective(self) -> float: ...
    @property
    def scale(self) -> float: ...
    def beats(self, other: Self) -> bool: ...


S = TypeVar("S", bound=Individual)
Breed = Callable[[S, S, Clock, np.random.Generator], S]  # a child that beats its mother, or else the mother


class Effort(NamedTuple):
    population: int
    patience: int  # generations
    most_generations: int
    time: float  # the share of the limit by which the evolution ends


_objective = attrgetter("objective")


@dataclass(eq=False)
class Record(Generic[S]):
    """What a run has to show at any moment."""

    clock: Clock
    best: S
    stages: list[Stage] = field(default_factory=list)
    generations: list[Generation] = field(default_factory=list)

    def offer(self, solution: S) -> None:
        if solution.beats(self.best):
            self.best = solution

    def end_stage(self, name: str) -> None:
        best = self.best
        self.stages.append(
            Stage(name, best.stated_objective, self.clock.seconds, tuple(sorted(best.members)))
        )

    def add_generation(self, population: list[S]) -> None:
        self.offer(best := min(population, key=_objective))
        generation = Generation(
            generation=len(self.generations) + 1,
            best_cost=best.stated_objective,
            mean_cost=fmean(each.stated_objective for each in population),
            lease_cost=best.lease_cost,
            leased=tuple(sorted(best.members)),
            seconds=self.clock.seconds,
        )
        self.generations.append(generation)

    def outcome(self, status: Status) -> Outcome:
        return Outcome(self.best.leased, status, None, tuple(self.generations), tuple(self.stages))


def evolved(
    population: list[S],
    child_of: Breed[S],
    effort: Effort,
    record: Record[S],
    clock: Clock,
    rng: np.random.Generator,
) -> list[S]:
    """The population once its best has stalled. Each generation goes into the `record`."""
    idle, mark = 0, min(population, key=_objective).objective
    with progress.track("Evolving") as report:
        for _ in range(effort.most_generations):
            if idle == effort.patience or clock.expired:
                break
            record.add_generation(population := _next_generation(population, child_of, clock, rng))
            best = min(population, key=_objective)
            idle += 1
            if mark - best.objective > _WORTHWHILE * best.scale:
                idle, mark = 0, best.objective
            report(0, f"objective {best.stated_objective:.6g}")
    return population


def _next_generation(
    population: list[S], child_of: Breed[S], clock: Clock, rng: np.random.Generator
) -> list[S]:
    """Each individual has a child with the winner of a tournament, and is replaced by it if that is better.

    A child competes only with its mother, and may not copy another individual, which keeps several kinds of
    selection alive.
    """

    def breed(pair: tuple[S, np.random.Generator]) -> S:
        mother, own = pair
        father = min((population[each] for each in own.integers(len(population), size=2)), key=_objective)
        return mother if clock.expired else child_of(mother, father, clock, own)

    survivors = list(population)
    for place, child in enumerate(
        map_threads(breed, zip(population, rng.spawn(len(population)), strict=True))
    ):
        if all(child.members != each.members for each in survivors):
            survivors[place] = child
    return survivors
