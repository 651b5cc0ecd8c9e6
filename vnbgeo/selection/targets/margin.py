"""Targets for `ga-thesis`: the least `demand_margin` at which its selection meets them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vnbgeo.model import Problem, Scenarios
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.methods import run_method
from vnbgeo.selection.outcome import Interrupted, Outcome, Stage, Status, positions_of
from vnbgeo.selection.targets.holdout import HoldOut
from vnbgeo.study.methods import SelectionSettings

_RISES = 1.0, 1.25, 1.6, 2.5, 4.0  # multiples of the study's margin
_HALVINGS = 2  # each is one more run, for a margin nearer to the least
_TIME_PER_RUN = 1 / 3  # of what is left
_NEGLIGIBLE = 1e-3  # of satisfaction: misses that differ by less count as equal


@dataclass(frozen=True, eq=False)
class _Trial:
    margin: float
    outcome: Outcome
    cost: float
    miss: float  # summed over the services
    seconds: float


def search_margin(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    hold_out: HoldOut,
    clock: Clock,
    rng: np.random.Generator,
) -> Outcome:
    """Raise the margin until the targets are met, then halve the last step. No selection is touched up."""
    trials: list[_Trial] = []

    def meets(margin: float) -> bool:
        began_s = clock.seconds
        keys = {"demand_margin": margin, "time_limit_s": _TIME_PER_RUN * clock.left_s}
        run = run_method(problem, scenarios, settings.model_copy(update=keys), rng)
        generations = tuple(replace(each, seconds=began_s + each.seconds) for each in run.generations)
        miss = float(np.maximum(0.0, hold_out.targets - hold_out.assured(run.leased)).sum())
        cost = problem.stations.lease_cost(run.leased)
        trials.append(_Trial(margin, replace(run, generations=generations), cost, miss, clock.seconds))
        return miss == 0

    try:
        for rise in _RISES:
            if meets(rise * settings.demand_margin) or clock.expired:
                break
        if len(trials) > 1 and trials[-1].miss == 0:
            low, high = trials[-2].margin, trials[-1].margin
            for _ in range(_HALVINGS):
                if not clock.expired:
                    middle = math.sqrt(low * high)
                    low, high = (low, middle) if meets(middle) else (middle, high)
    except KeyboardInterrupt:
        if not trials:
            raise
        raise Interrupted(_outcome(trials, "interrupted")) from None
    cut_short = clock.expired or any(each.outcome.status == "time_limit" for each in trials)
    return _outcome(trials, "time_limit" if cut_short else "converged")


def _outcome(trials: list[_Trial], status: Status) -> Outcome:
    best = _best(trials)
    stages = tuple(
        Stage(f"demand_margin {each.margin:.3g}", each.cost, each.seconds, positions_of(each.outcome.leased))
        for each in trials
    )
    return replace(best.outcome, status=status, stages=stages, demand_margin=best.margin)


def _best(trials: list[_Trial]) -> _Trial:
    """The cheapest that meets the targets, or else the cheapest of those that come nearest."""
    least = min(each.miss for each in trials)
    nearest = [each for each in trials if each.miss <= (least + _NEGLIGIBLE if least else 0.0)]
    return min(nearest, key=lambda each: each.cost)
