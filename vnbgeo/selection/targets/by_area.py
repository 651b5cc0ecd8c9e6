"""Targets for a large problem: passes by area at prices that close in on them, and a last fit."""

from dataclasses import replace

import numpy as np

from vnbgeo.model import Bools, Floats, Scenarios
from vnbgeo.model.goal import BudgetGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.areas.allotment import Allotment
from vnbgeo.selection.areas.ladders import Extent
from vnbgeo.selection.areas.passes import AreaSearch
from vnbgeo.selection.areas.price import first_price, next_price
from vnbgeo.selection.local_search.completion import grace_s
from vnbgeo.selection.outcome import Interrupted, Outcome
from vnbgeo.selection.targets.fitting import Fitter
from vnbgeo.selection.targets.groups import Group, Prices, allowed_mbps, blended, with_competitors
from vnbgeo.selection.targets.holdout import HoldOut
from vnbgeo.selection.targets.pricing import TargetPricing
from vnbgeo.selection.targets.tracking import first_pricing

# A ladder's few scenarios overstate gains and understate losses, by about this factor at most. A larger one
# takes fewer validations to meet a target, and overshoots it further.
_OPTIMISM = 1.15
_TRIMS = 2  # tries at dropping stations, each with half the slack of the last
_LAST_VALIDATIONS = 3  # that time is kept for
_TINY = 1e-9


class _AreaFitter(Fitter):
    """Its steps come from the pieces' ladders."""

    def __init__(self, search: AreaSearch, scenarios: Scenarios, hold_out: HoldOut, clock: Clock) -> None:
        super().__init__(search.problem, scenarios, hold_out, clock)
        self._search = search
        # What a smaller selection loses falls first on the targets of the lowest priority.
        services = search.problem.services
        rank = np.where(np.isfinite(hold_out.targets), [each.priority for each in services], np.inf)
        self._lowest, self._group = rank == rank.min(), with_competitors(int(rank.argmin()), services)

    def nearer(self, found: Allotment, prices: Prices) -> Bools:
        """One step up or down towards the targets, which is not validated."""
        leased, targets = found.leased, self._hold_out.targets
        # On a history the hold-out's margins multiply every loss, so a step in the scenarios goes further.
        feared_mbps = -self._slack_mbps(leased, np.where(np.isfinite(targets), 1.0, targets))
        mbps = -self._slack_mbps(leased, targets) * min(1.0, found.unserved_mbps / (feared_mbps + _TINY))
        return self._moved(_priced(prices if mbps > 0 else {self._group: 1.0}, self._scenarios), leased, mbps)

    def _more(self, group: Group, leased: Bools, step_mbps: float) -> tuple[Bools, float]:
        return self._moved(_priced({group: 1.0}, self._scenarios), leased, _OPTIMISM * step_mbps), 0.0

    def _trimmed(self, leased: Bools, wanted: Floats) -> Bools:
        slack_mbps = self._slack_mbps(leased, wanted) / _OPTIMISM
        for halvings in range(_TRIMS):
            if not self.left_s or not 0 < slack_mbps < np.inf:
                break
            fewer = self._moved(
                _priced({self._group: 1.0}, self._scenarios), leased, -slack_mbps / 2**halvings
            )
            if self._hold_out.slack(fewer, wanted).min() >= 0:
                return fewer
        return leased

    def _slack_mbps(self, leased: Bools, wanted: Floats) -> float:
        """Less than 0 by the most that a service lacks, or else about how much less may be served."""
        slack, mbps = (
            self._hold_out.assured(leased) - wanted,
            self._hold_out.deciding_time * self._demand_mbps,
        )
        if slack.min() < 0:
            return float((slack * mbps).min())
        return float(slack[self._lowest].min() * mbps[self._lowest].sum())

    def _moved(self, scenarios: Scenarios, leased: Bools, mbps: float) -> Bools:
        """Up until so much more is served, or down until just before so much less is."""
        up, leased = mbps > 0, leased.copy()
        ladder = self._search.ladder(scenarios, leased, up, BudgetGoal(), Extent(mbps=abs(mbps) + _TINY))
        for rung in ladder.rungs[: ladder.within(abs(mbps)) + up]:
            leased[rung.stations] = up
        return leased


def meet_targets_by_area(search: AreaSearch, scenarios: Scenarios, hold_out: HoldOut) -> Outcome:
    """As `meet_targets`."""
    try:
        alpha = _passes(search, scenarios, hold_out)
        last_fit = Clock(search.clock.left_s + grace_s(search.clock.limit_s) + hold_out.longest_s)
        fit = _AreaFitter(search, scenarios, hold_out, last_fit).fit(search.latest, hold_out.targets, {})
    except KeyboardInterrupt:
        raise Interrupted(search.outcome) from None
    search.record("fit", fit.leased, fit.cost)
    search.finished = fit.complete
    return replace(search.outcome, alpha=alpha or None)


def _passes(search: AreaSearch, scenarios: Scenarios, hold_out: HoldOut) -> float:
    """Leaves a selection near the targets in `search`, and returns the price that led to it.

    `TargetPricing` says how the services' prices compare, and the common price what they add up to.
    """
    stations, targeted = search.problem.stations, np.isfinite(hold_out.targets)
    # By demand at first, so that a small service gets a high price only once it falls short.
    demand_mbps = np.array([each.total_mbps for each in search.problem.services])
    pricing = replace(TargetPricing.first(search.problem, 0.0), price=targeted * demand_mbps)
    if not pricing.prices:
        return 0.0
    priced, leased = _priced(pricing.prices, scenarios), stations.required
    ladder = search.first_ladder(priced, BudgetGoal())
    lack_mbps = Allotment.of(stations, priced, leased).unserved_mbps - allowed_mbps(priced, hold_out.targets)
    climbed = ladder.serving(lack_mbps)
    leased[[station for rung in climbed for station in rung.stations]] = True
    search.record("greedy", leased, stations.lease_cost(leased))

    alpha, focused = first_price(climbed), hold_out.focused(scenarios, leased)
    if search.problem.steps:  # the ladder's few scenarios miss most busy steps, so its price is far too low
        pricing = first_pricing(search.problem, hold_out, leased)
        alpha = sum(pricing.prices.values())
    fitter = _AreaFitter(search, focused, hold_out, search.clock)
    for plan, seconds in search.passes(True, lambda: _LAST_VALIDATIONS * hold_out.longest_s) if alpha else ():
        now = Allotment.of(stations, _priced(pricing.prices, focused), search.latest)
        found = search.improved(now, alpha, plan, seconds)
        assured = hold_out.assured(found.leased)
        excess = np.maximum(1 - assured, _TINY)[targeted] / pricing.allowed[targeted]
        alpha = next_price(
            alpha, found, float(np.exp(np.average(np.log(excess), weights=pricing.price[targeted])))
        )
        pricing = pricing.after(assured)
        leased = fitter.nearer(found, pricing.prices)
        search.record(plan.name, leased, stations.lease_cost(leased))
    return alpha


def _priced(prices: Prices, scenarios: Scenarios) -> Scenarios:
    """As `blended`, but with no copy if there is one price on all the demand."""
    whole = len(prices) == 1 and np.isin(scenarios.points.service, next(iter(prices))).all()
    return scenarios if whole else blended(prices, scenarios)
