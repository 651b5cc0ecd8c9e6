"""One round of independent sDEP batches, and the interval that it gives (Mak, Morton and Wood, 1999)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np
from scipy.special import stdtrit

from vnbgeo.bounds.certificate import Round
from vnbgeo.bounds.targets import allowed_mbps
from vnbgeo.demand import Sampler
from vnbgeo.model import Bools, Floats, Problem, Scenarios
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.runtime.solves import map_solves, turns
from vnbgeo.selection.exact.sdep import select_sdep
from vnbgeo.slicing import expected_unserved_mbps, unserved_by_service_mbps
from vnbgeo.study.methods import SelectionSettings

_SOLVING_SHARE = 0.85  # of a batch's time; the rest is for what cannot be cut short
_SHORTEST_SOLVE_S = 1e-3


@dataclass(frozen=True, eq=False)
class Subject:
    """The selection to certify."""

    problem: Problem
    leased: Bools
    selection: SelectionSettings

    @property
    def lease_cost(self) -> float:
        return self.problem.stations.lease_cost(self.leased)

    @property
    def admissible(self) -> bool:
        stations = self.problem.stations
        obeys = self.leased[stations.required].all() and stations.leasable[self.leased].all()
        return bool(obeys) and self.selection.goal.affords(self.lease_cost)

    @cached_property
    def allowed_mbps(self) -> float:
        """What the services with targets may leave unserved between them."""
        return float(allowed_mbps(self.problem) @ [bool(each.target) for each in self.problem.services])

    def objective(self, scenarios: Scenarios) -> float:
        """Sliced by the rule used in operation."""
        if self.selection.goal.binds_targets:
            return self.lease_cost
        stations = self.problem.stations.take(self.leased)
        unserved_mbps = unserved_by_service_mbps(scenarios, stations, self.problem.services).sum(axis=1)
        return self.selection.goal.objective(self.lease_cost, float(scenarios.probability @ unserved_mbps))


@dataclass(frozen=True)
class Design:
    """What is fixed before a round's scenarios are drawn."""

    scenarios: int  # per batch
    alpha: float | None  # of the sDEP
    confidence: float


@dataclass(frozen=True)
class Batch:
    objective: float  # the selection's
    lower_bound: float
    proven: bool
    short: bool = False  # whether the sDEP's own selection leaves more unserved than the targets allow


@dataclass(frozen=True)
class Trial:
    """A round, with what the next is designed from."""

    design: Design
    batches: tuple[Batch, ...]
    round: Round

    @property
    def objective(self) -> float:
        return fmean(batch.objective for batch in self.batches)

    @property
    def lower_bound(self) -> float:
        return max(0.0, fmean(batch.lower_bound for batch in self.batches))

    @property
    def short(self) -> bool:
        return fmean(batch.short for batch in self.batches) > 0.5

    @property
    def timed_out(self) -> bool:
        return self.round.proven < len(self.batches)


@dataclass(frozen=True, eq=False)
class _Job:
    subject: Subject
    scenarios: Scenarios
    solver: SelectionSettings


def run_batches(
    subject: Subject, sampler: Sampler, design: Design, count: int, purpose: str, slot_s: float, clock: Clock
) -> Trial | None:
    """Plan for `count` batches in `slot_s`. Stop before `clock` expires; one batch alone gives nothing."""
    slot = Clock(slot_s)
    drawn = [sampler.weighted(purpose, design.scenarios, each * design.scenarios) for each in range(count)]
    limit_s = _SOLVING_SHARE * (slot_s - slot.seconds) / turns(count)
    solver = subject.selection.model_copy(
        update={"method": "sdep", "alpha": design.alpha, "time_limit_s": limit_s}
    )
    batches = []
    for batch in map_solves(_solve, [_Job(subject, scenarios, solver) for scenarios in drawn]):
        batches.append(batch)
        next_turn = turns(len(batches) + 1) > turns(len(batches))
        if next_turn and clock.seconds + slot.seconds / turns(len(batches)) > clock.limit_s:
            break
    return _trial_of(design, batches, slot.seconds) if len(batches) > 1 else None


def judge_against(
    bound: float, subject: Subject, sampler: Sampler, most: Design, count: int, clock: Clock
) -> Trial:
    """Set a bound that has no sampling error against the selection, on `count` fresh batches.

    Each pass adds a scenario to every batch, so that they are of one size whenever `clock` expires.
    """
    passes = []
    for first in range(0, most.scenarios * count, count):
        drawn = (sampler.weighted("certify mean demand", 1, first + each) for each in range(count))
        passes.append([subject.objective(scenario) for scenario in drawn])
        if clock.expired:
            break
    batches = [Batch(float(objective), bound, False) for objective in np.mean(passes, axis=0)]
    return _trial_of(replace(most, scenarios=len(passes)), batches, clock.seconds)


def _trial_of(design: Design, batches: list[Batch], seconds: float) -> Trial:
    objective = np.array([each.objective for each in batches])
    lower_bound = np.array([each.lower_bound for each in batches])
    gap, error = _gap_and_error(objective, lower_bound, design.confidence)
    proven = sum(each.proven for each in batches)
    # No objective is negative, so a gap is at most 1.
    gap, gap_high = (min(max(share, 0.0), 1.0) for share in (gap, gap + error))
    return Trial(design, tuple(batches), Round(design.scenarios, gap, gap_high, error, proven, seconds))


def _gap_and_error(objective: Floats, lower_bound: Floats, confidence: float) -> tuple[float, float]:
    """The mean excess as a share of the mean objective, and Student's one-sided margin on that ratio."""
    scale = objective.mean()
    if scale <= 0:
        return 0.0, 0.0
    excess, count = objective - lower_bound, len(objective)
    gap = excess.mean() / scale
    spread = (excess - gap * objective).std(ddof=1) / scale
    return float(gap), float(stdtrit(count - 1, confidence) * spread / math.sqrt(count))


def _solve(job: _Job) -> Batch:
    clock = Clock(job.solver.time_limit_s)
    subject, problem = job.subject, job.subject.problem
    objective = subject.objective(job.scenarios)
    targets = subject.selection.goal.binds_targets
    scenarios = _with_targets(job.scenarios, problem) if targets else job.scenarios
    leasable = problem.stations.leasable
    if not leasable.any():
        return Batch(objective, subject.selection.goal.objective(0.0, scenarios.expected_mbps), True)

    pool = replace(problem, stations=problem.stations.take(leasable))
    left_s = max(_SHORTEST_SOLVE_S, clock.limit_s - clock.seconds)
    solver = job.solver.model_copy(update={"time_limit_s": left_s})
    start = subject.leased[leasable] if subject.admissible else None
    outcome = select_sdep(pool, scenarios, solver, stream(0, "certify"), start)
    if outcome.status == "interrupted":
        raise KeyboardInterrupt  # the solver caught Ctrl-C, but it was meant for every batch
    bound, proven = outcome.lower_bound or 0.0, outcome.status == "optimal"
    if not targets:
        return Batch(objective, bound, proven)
    # A selection that meets the targets has cost + α × allowed ≥ cost + α × unserved ≥ the optimum at α.
    short = expected_unserved_mbps(scenarios, pool.stations.take(outcome.leased)) > subject.allowed_mbps
    return Batch(objective, bound - solver.goal.weights.unserved_mbps * subject.allowed_mbps, proven, short)


def _with_targets(scenarios: Scenarios, problem: Problem) -> Scenarios:
    """Only the points of services that have a target. The others may go wholly unserved."""
    has_target = np.array([bool(service.target_satisfaction) for service in problem.services])
    if not has_target.any():
        return scenarios
    return Scenarios.of(
        [points.take(has_target[points.service]) for points in scenarios], scenarios.probability
    )
