"""What every method of selection returns."""

from dataclasses import dataclass
from typing import Literal

from vnbgeo.problem import Bools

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
