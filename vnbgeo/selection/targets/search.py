"""Targets for `greedy`, `ga` and `sdep`: fit a selection, learn its prices, and try to undercut it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.demand.holding_out import for_selection
from vnbgeo.model import Bools, Floats, Problem, Scenarios
from vnbgeo.model.goal import BudgetGoal
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.selection.areas.size import is_large
from vnbgeo.selection.counts import search_scenario_count
from vnbgeo.selection.local_search.greedy import last
from vnbgeo.selection.local_search.mini_batches import MiniBatches
from vnbgeo.selection.local_search.moves import NeighbourIndex, within_budget
from vnbgeo.selection.local_search.refinement import refine
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.local_search.subproblems import MOST_AS_A_WHOLE
from vnbgeo.selection.methods import area_search, run_method
from vnbgeo.selection.outcome import Interrupted, Outcome, Stage, Status, positions_of
from vnbgeo.selection.targets.by_area import meet_targets_by_area
from vnbgeo.selection.targets.fitting import Fit, Fitter
from vnbgeo.selection.targets.groups import Prices, allowed_mbps, blended
from vnbgeo.selection.targets.holdout import FreshHoldOut, HoldOut
from vnbgeo.selection.targets.margin import search_margin
from vnbgeo.selection.targets.pricing import TargetPricing
from vnbgeo.selection.targets.rehearsal import Rehearsal
from vnbgeo.selection.targets.tracking import track_targets
from vnbgeo.study.methods import SelectionSettings

_ROUNDS = 2  # runs of the method: more may save a little, and each gets less time
_SAME_PRICE = 0.3  # a run is not repeated at prices that have moved by a smaller share
_SQUEEZES = 0.01, 0.003  # the shares of the cost that a try aims to save
_MOST_SQUEEZES = 4  # likewise, after each run
_RUN_TIME, _SQUEEZING_TIME, _TRACKING_TIME = 0.5, 0.75, 0.9  # of what is left
_REPRICED_RUN_TIME = 0.1, 0.2, 0.45, 0.8  # likewise: short runs find the prices, and long ones the selection


def meet_targets(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    seed: int,
    validation_scenarios: int | None,
) -> Outcome:
    """The cheapest selection found that meets the targets, or comes as near to them as any can."""
    clock, rng = Clock(settings.time_limit_s), stream(seed, "selection")
    hold_out = (
        Rehearsal(problem, seed, validation_scenarios, clock)
        if problem.steps
        else FreshHoldOut(problem, seed, validation_scenarios)
    )
    problem = for_selection(problem)
    if settings.method == "ga-thesis":
        return search_margin(problem, scenarios, settings, hold_out, clock, rng)
    if is_large(problem.stations, scenarios, settings):
        return meet_targets_by_area(area_search(problem, settings, clock, rng), scenarios, hold_out)

    own = Sampler.of(problem, seed).weighted("targets", search_scenario_count(problem))
    fitter = Fitter(problem, own, hold_out, clock)
    steps = [_Step("greedy", fitter.fit(problem.stations.required, hold_out.targets, {}), clock.seconds)]
    scenarios, own = (hold_out.focused(each, steps[0].best.leased) for each in (scenarios, own))
    search = _TargetSearch(problem, scenarios, settings, own, hold_out, fitter, clock, rng)
    improve = search.way_to_improve(steps[0].best)
    try:
        with progress.track("Meeting the targets") as report:
            for step in improve(steps[0].best):
                steps.append(step)
                report(0, f"lease cost {step.best.cost:.6g}")
    except KeyboardInterrupt:  # what a method had found by then is not known to meet the targets
        raise Interrupted(_outcome(steps, out_of_time=False)) from None
    return _outcome(steps, out_of_time=not fitter.left_s)


@dataclass(frozen=True, eq=False)
class _Step:
    name: str
    best: Fit  # so far
    seconds: float
    run: Outcome | None = None  # of the method, with its bound turned into one on the lease cost
    cut_short: bool = False


@dataclass(frozen=True, eq=False)
class _TargetSearch:
    problem: Problem
    scenarios: Scenarios  # the method's
    settings: SelectionSettings
    own: Scenarios
    hold_out: HoldOut
    fitter: Fitter
    clock: Clock
    rng: np.random.Generator

    def way_to_improve(self, first: Fit) -> Callable[[Fit], Iterator[_Step]]:
        problem = self.problem
        if problem.stations.coverage.best_server:
            return self.reprice
        is_large = np.count_nonzero(first.leased & ~problem.stations.required) > MOST_AS_A_WHOLE
        return self.track if problem.steps and self.settings.method == "ga" and is_large else self.undercut

    def track(self, best: Fit) -> Iterator[_Step]:
        """Anneal the best selection at prices that follow the targets, and fit it to them once it is cold."""
        clock = Clock(_TRACKING_TIME * self.fitter.left_s)
        legs = track_targets(self.problem, self.scenarios, self.hold_out, best.leased, clock, self.rng)
        for number, leg in enumerate(legs, 1):
            if leg.is_cold or clock.expired:
                best = self._cheaper(replace(best, prices=leg.prices), leg.leased)
            yield _Step(f"annealing {number}", best, self.clock.seconds, cut_short=leg.hurried)

    def undercut(self, best: Fit) -> Iterator[_Step]:
        """Run the method at the best selection's prices, then squeeze its cost, while that gains."""
        stations = self.problem.stations
        floor = stations.lease_cost(stations.required)
        # A fit is as good as `greedy`, unless there are providers to choose among.
        redundant = self.settings.method == "greedy" and not (stations.fees and stations.fees.provider.any())
        tried: Prices = {}
        for number in range(1, _ROUNDS + 1):
            if redundant or best.cost <= floor or not best.prices or not self.fitter.left_s:
                return
            before = best.cost
            best = self._repriced(best)
            if all(
                math.isclose(tried.get(group, 0), price, rel_tol=_SAME_PRICE)
                for group, price in best.prices.items()
            ):
                return
            run, tried = self._run(best.prices, best.wanted, _RUN_TIME), best.prices
            best, cut_short = self._cheaper(best, run.leased), run.status == "time_limit"
            yield _Step(f"{self.settings.method} {number}", best, self.clock.seconds, run, cut_short)

            clock = Clock(_SQUEEZING_TIME * self.fitter.left_s)
            best = self._squeezed(best, floor, clock)
            yield _Step(f"squeeze {number}", best, self.clock.seconds, cut_short=clock.expired)
            if best.cost == before or cut_short:
                return

    def reprice(self, best: Fit) -> Iterator[_Step]:
        """Run the method at prices that close in on the targets, and fit each result to them.

        This is for best-server association. There, adding stations to a poor selection may never meet a
        target, so the first fit shows neither what can be reached nor at what price.
        """
        pricing, hold_out = TargetPricing.first(self.problem, best.cost), self.hold_out
        for number, share in enumerate(_REPRICED_RUN_TIME, 1):
            if not pricing.prices or not self.fitter.left_s:
                return
            run = self._run(pricing.prices, best.wanted, share)
            fit = self.fitter.fit(run.leased, hold_out.targets, pricing.prices)
            best = fit if _is_better(fit, best, hold_out) else best
            name, cut_short = f"{self.settings.method} {number}", run.status == "time_limit"
            yield _Step(name, best, self.clock.seconds, run, cut_short)
            pricing = pricing.after(hold_out.assured(run.leased))

    def _repriced(self, fit: Fit) -> Fit:
        """Scale the prices to about where the least useful station of the selection just pays."""
        stations = self.problem.stations
        start = SlicedSolution.start(stations, blended(fit.prices, self.own), BudgetGoal())
        solution = start.changed_to(np.flatnonzero(fit.leased).tolist())
        loss = [
            (solution.without(part).unserved - solution.unserved) / saving
            for part in solution.parts(sorted(solution.members - start.members))
            if (saving := stations.saving(solution.positions, list(part)))
        ]
        if not (missed := [each for each in loss if each > 0]):
            return fit
        factor = 1 / (min(missed) * solution.instance.table.unit_mbps * sum(fit.prices.values()))
        return replace(fit, prices={group: factor * price for group, price in fit.prices.items()})

    def _run(self, prices: Prices, wanted: Floats, time_share: float) -> Outcome:
        alpha = sum(prices.values())
        scenarios, began_s = blended(prices, self.scenarios), self.clock.seconds
        keys = {"alpha": alpha, "time_limit_s": time_share * self.fitter.left_s}
        run = run_method(self.problem, scenarios, self.settings.model_copy(update=keys), self.rng)
        # An availability does not say how much may go unserved.
        bound = None if any(each.target_availability for each in self.problem.services) else run.lower_bound
        if bound is not None:
            bound -= alpha * allowed_mbps(scenarios, wanted)
        generations = tuple(replace(each, seconds=began_s + each.seconds) for each in run.generations)
        return replace(run, lower_bound=bound, generations=generations, alpha=alpha)

    def _squeezed(self, best: Fit, floor: float, clock: Clock) -> Fit:
        """Lower the budget while that saves money, then by a finer step if costs differ enough for one."""
        stations = self.problem.stations
        shares = list(_SQUEEZES if stations.fees or np.ptp(stations.cost) else _SQUEEZES[:1])
        for _ in range(_MOST_SQUEEZES):
            if not shares or clock.expired:
                break
            budget = max(floor, best.cost * (1 - shares[0]))
            cost, best = best.cost, self._cheaper(best, self._within(best, budget, clock))
            if best.cost == cost:
                shares.pop(0)
        return best

    def _within(self, fit: Fit, budget: float, clock: Clock) -> Bools:
        """The most that local search can make of a smaller budget."""
        scenarios = blended(fit.prices, self.own)
        start = SlicedSolution.start(self.problem.stations, scenarios, BudgetGoal(budget))
        index = NeighbourIndex.of(start)
        solution = within_budget(
            start.changed_to(np.flatnonzero(fit.leased).tolist()), start.members, self.rng
        )
        if len(index.useful):
            solution = last(refine(solution, index, MiniBatches.of(scenarios), clock, self.rng), solution)
        return solution.leased

    def _cheaper(self, best: Fit, leased: Bools) -> Fit:
        if not self.fitter.left_s:
            return best
        fit = self.fitter.fit(leased, best.wanted, best.prices)
        as_good = fit.complete and (fit.wanted >= best.wanted).all()
        return fit if as_good and fit.cost < best.cost and not math.isclose(fit.cost, best.cost) else best


def _is_better(fit: Fit, best: Fit, hold_out: HoldOut) -> bool:
    """Nearer to the targets, or as near and cheaper."""

    def lack(each: Fit) -> float:
        reached = each.wanted if each.complete else hold_out.assured(each.leased)
        return float(np.maximum(hold_out.targets - np.maximum(reached, 0.0), 0.0).sum())

    return (lack(fit), fit.cost) < (lack(best), best.cost)


def _outcome(steps: list[_Step], out_of_time: bool) -> Outcome:
    """The generations, alpha and warnings are those of the last run that began before the best was found."""
    best = steps[-1].best
    found = next(step for step in steps if step.best.cost == best.cost)
    runs = [(step.seconds, step.run) for step in steps if step.run]
    bounds = [run.lower_bound for _, run in runs if run.lower_bound is not None]
    bound = float(np.clip(max(bounds), 0.0, best.cost)) if bounds else None
    status: Status = "time_limit" if out_of_time or any(step.cut_short for step in steps) else "converged"
    stages = tuple(
        Stage(step.name, step.best.cost, step.seconds, positions_of(step.best.leased)) for step in steps
    )
    if not runs:
        return Outcome(
            best.leased,
            status,
            stages=stages,
            alpha=sum(best.prices.values()) or None,
            finished=best.complete,
        )
    run = next((run for seconds, run in reversed(runs) if seconds <= found.seconds), runs[0][1])
    return replace(
        run, leased=best.leased, status=status, lower_bound=bound, stages=stages, finished=best.complete
    )
