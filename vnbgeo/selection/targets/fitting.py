"""Make any selection just meet the targets: add stations until it does, then drop those it can spare."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from vnbgeo.model import Bools, Floats, Problem, Scenarios
from vnbgeo.model.fees import Part
from vnbgeo.model.goal import BudgetGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.greedy import additions
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.outcome import Interrupted, Outcome
from vnbgeo.selection.targets.groups import Group, Prices, only, with_competitors
from vnbgeo.selection.targets.holdout import HoldOut

# Of a service's demand: given up to save stations, where its target is out of reach anyway.
_NEGLIGIBLE = 1e-4
_TINY = 1e-100  # stands in for zero in a ratio
_PATIENCE = 6  # stations in a row that could not be dropped: more save a little, in more validations
_BENEFIT_OF_DOUBT = 1.25  # an estimate from a few scenarios may overstate a loss by this factor


@dataclass(frozen=True, eq=False)
class Fit:
    leased: Bools
    cost: float
    wanted: Floats  # each service's target, or the most that it can be given
    prices: Prices  # what the last station added for each group cost per Mbit/s
    complete: bool  # false if time ran out before `wanted` was met


class Fitter:
    """Slicing on `scenarios` proposes each step, and the hold-out validation judges it."""

    def __init__(self, problem: Problem, scenarios: Scenarios, hold_out: HoldOut, clock: Clock) -> None:
        self._stations, self._services = problem.stations, problem.services
        self._hold_out, self._clock = hold_out, clock
        self._scenarios, self._start = scenarios, cache(self._start_for)
        self._latest = problem.stations.required
        # The scenarios' own, since steps from a history only come near its mean.
        demand_mbps = [points.mbps_by_service(len(self._services)) for points in scenarios]
        self._demand_mbps = np.maximum(scenarios.probability @ demand_mbps, _TINY)

    @property
    def left_s(self) -> float:
        """The time left, less what it takes to judge one more selection: that cannot be cut short."""
        return max(0.0, self._clock.left_s - self._hold_out.longest_s)

    def fit(self, leased: Bools, wanted: Floats, prices: Prices) -> Fit:
        """At Ctrl-C it raises `Interrupted` with the selection as it stands."""
        self._latest = leased
        try:
            leased, wanted, prices, complete = self._topped_up(leased, wanted, prices)
            if complete:
                leased = self._trimmed(leased, wanted)
        except KeyboardInterrupt:
            raise Interrupted(Outcome(self._latest, "interrupted")) from None
        return Fit(leased, self._stations.lease_cost(leased), wanted, prices, complete)

    def _topped_up(self, leased: Bools, wanted: Floats, prices: Prices) -> tuple[Bools, Floats, Prices, bool]:
        """Serve whoever lacks the most Mbit/s first, so that a small service is priced only if it must be."""
        prices, turns = dict(prices), Counter[int]()
        hopeless = np.zeros(len(wanted), np.bool_)
        while (slack := self._hold_out.slack(leased, np.where(hopeless, -np.inf, wanted))).min() < 0:
            if not self.left_s:
                return leased, wanted, prices, False
            lack_mbps = -slack * self._hold_out.deciding_time * self._demand_mbps
            service = int(lack_mbps.argmax())
            # Its competitors may take most of what is added, so a service that keeps coming back gets more.
            step_mbps = lack_mbps[service] * 1.5 ** max(0, turns[service] - 2)
            turns[service] += 1
            for group in self._groups(service, leased):
                more, price = self._more(group, leased, step_mbps)
                if (more != leased).any():
                    leased = self._latest = more
                    prices |= {group: price} if price else {}
                    break
            else:
                hopeless[service] = True
        if hopeless.any():
            self._hold_out.settle_for(leased, hopeless)
            most = self._hold_out.assured(leased)
            wanted = np.where(hopeless & (most < wanted), most - _NEGLIGIBLE, wanted)
        return leased, wanted, prices, True

    def _groups(self, service: int, leased: Bools) -> list[Group]:
        """Whose demand to serve for its sake: its own, and its competitors' too if they crowd it out."""
        alone, crowd = (service,), with_competitors(service, self._services)
        if crowd == alone:
            return [alone]
        own = self._hold_out.short_alone(service, leased)
        crowded_out = 1 - self._hold_out.estimate(leased)[service] - own
        if crowded_out > own:
            return [crowd, alone]
        return [alone, crowd] if crowded_out > _NEGLIGIBLE else [alone]

    def _start_for(self, group: Group) -> SlicedSolution:
        return SlicedSolution.start(self._stations, only(group, self._scenarios), BudgetGoal())

    def _more(self, group: Group, leased: Bools, step_mbps: float) -> tuple[Bools, float]:
        """Greedy additions that serve `step_mbps` more, and what the last of them cost per Mbit/s."""
        start = self._start(group).changed_to(np.flatnonzero(leased).tolist())
        candidates, instance = np.flatnonzero(~start.leased), start.instance
        solution, price = start, 0.0
        for more in additions(start, candidates, instance.typical_cost[candidates]):
            price = instance.stations.saving(more.positions, sorted(more.members - solution.members)) / (
                (solution.unserved - more.unserved) * instance.table.unit_mbps
            )
            solution, self._latest = more, more.leased
            if (
                start.unserved - solution.unserved
            ) * instance.table.unit_mbps >= step_mbps or self._clock.expired:
                break
        return solution.leased, float(price)

    def _trimmed(self, leased: Bools, wanted: Floats) -> Bools:
        """Drop as many at once as the slack seems to allow, and half as many after each failure."""
        loss = self._losses(leased)
        slack = self._hold_out.slack(leased, wanted)
        positions = np.flatnonzero(leased)
        cost = {part: self._stations.saving(positions, list(part)) for part in loss}
        strain = {each: (loss[each] / (slack + _TINY)).max() / (cost[each] + _TINY) for each in loss}
        queue = sorted(loss, key=lambda each: (strain[each], -cost[each]))
        most, failures = len(queue), 0
        while failures < _PATIENCE and self.left_s:
            queue = [each for each in queue if _may_fit(loss[each], slack) and leased[list(each)].any()]
            if not queue:
                break
            affordable = (np.cumsum([loss[each] for each in queue], axis=0) <= slack).all(axis=1)
            size = int(np.clip(affordable.sum(), 1, most))
            fewer = _without(leased, queue[:size])
            likely = _may_fit(self._hold_out.estimate(leased) - self._hold_out.estimate(fewer), slack)
            if likely and (left := self._hold_out.slack(fewer, wanted)).min() >= 0:
                leased, slack, queue, most, failures = fewer, left, queue[size:], 2 * size, 0
                self._latest = leased
            elif size > 1:
                most = size // 2
            else:
                queue, failures = queue[1:], failures + 1
        return leased

    def _losses(self, leased: Bools) -> dict[Part, Floats]:
        """What each service would lose with each optional station, site or provider, while there is time."""
        now, clock = self._hold_out.estimate(leased), Clock(self.left_s / 2)
        optional = np.flatnonzero(leased & ~self._stations.required).tolist()
        return {
            part: np.maximum(0.0, now - self._hold_out.estimate(_without(leased, [part])))
            for part in self._stations.parts(optional, np.flatnonzero(leased))
            if not clock.expired
        }


def _may_fit(loss: Floats, slack: Floats) -> bool:
    return bool((loss <= _BENEFIT_OF_DOUBT * slack + _NEGLIGIBLE).all())


def _without(leased: Bools, parts: list[Part]) -> Bools:
    fewer = leased.copy()
    fewer[[station for part in parts for station in part]] = False
    return fewer
