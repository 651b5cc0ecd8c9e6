"""What every method of selection returns."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from vnbgeo.model import Bools

Status = Literal["optimal", "time_limit", "converged", "interrupted", "given"]


@dataclass(frozen=True)
class Generation:
    """One generation of a GA. Costs are in that GA's own measure, and lower is better."""

    generation: int  # from 1
    best_cost: float
    mean_cost: float
    lease_cost: float  # of the best individual
    leased: tuple[int, ...]  # the best individual, as positions among the stations
    seconds: float  # since selecting began


@dataclass(frozen=True)
class Stage:
    """The true objective, on the selection's scenarios, after one stage of a method."""

    stage: str
    objective: float
    seconds: float  # since selecting began
    leased: tuple[int, ...] = ()  # the best selection by then, as positions among the stations


@dataclass(frozen=True, eq=False)
class Outcome:
    leased: Bools  # one entry per station of the problem
    status: Status
    lower_bound: float | None = None  # proven, on the selection's scenarios
    generations: tuple[Generation, ...] = ()
    stages: tuple[Stage, ...] = ()
    warnings: tuple[str, ...] = ()
    # What a search for targets settled on.
    alpha: float | None = None
    demand_margin: float | None = None
    finished: bool = True  # false if time ran out while the selection was still half built


class WarmStart(NamedTuple):
    """A selection for a method to refine, in place of building one."""

    leased: Bools
    cooled: float = 0.0  # the part of the cooling that annealing skips: more keeps more of the selection


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, on its way out through every search, with the best that the last of them had found."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.outcome = replace(outcome, status="interrupted")

    def __str__(self) -> str:
        return "interrupted"


def positions_of(leased: Bools) -> tuple[int, ...]:
    return tuple(leased.nonzero()[0].tolist())
