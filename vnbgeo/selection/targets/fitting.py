"""Make any selection just meet the targets: add stations until it does, then drop those it can spare."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from vnbgeo.model import Bools, Floats, Problem, Scenarios
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.budget import lease_for_serving
from vnbgeo.selection.derating import disk_equivalent
from vnbgeo.selection.local_search.greedy import additions
from vnbgeo.selection.local_search.solution import Lease
from vnbgeo.selection.outcome import Interrupted, Outcome
from vnbgeo.selection.targets.groups import Group, Prices, only, with_rivals
from vnbgeo.selection.targets.holdout import Rehearsal

_NEGLIGIBLE = (
    1e-4  # of a service's demand: given up to save stations, where its target is out of reach anyway
)
_TINY = 1e-100  # stands in for zero in a ratio
_PATIENCE = 6  # stations in a row that could not be spared
_BENEFIT_OF_DOUBT = 1.25  # a glance may overstate a loss by this factor
_DERATINGS = 1.0, 0.6, 0.3  # under graded coverage, disks may seem to serve all while demand still goes short


@dataclass(frozen=True, eq=False)
class Fit:
    leased: Bools
    cost: float
    wanted: Floats  # each service's target, or the most that it can be given
    prices: Prices  # what the last station added for each group cost per Mbit/s
    complete: bool  # false if time ran out before `wanted` was met


class Fitter:
    """Max-flow on `scenarios` proposes each step, and the rehearsal judges it."""

    def __init__(self, problem: Problem, scenarios: Scenarios, rehearsal: Rehearsal, clock: Clock) -> None:
        self._stations, self._services = disk_equivalent(problem).stations, problem.services
        self._rehearsal, self._clock = rehearsal, clock
        self._scenarios, self._start = scenarios, cache(self._start_for)
        self._deratings = _DERATINGS if problem.stations.path_loss else _DERATINGS[:1]
        self._latest = problem.stations.required

    @property
    def left_s(self) -> float:
        """The time left, less what it takes to judge one more selection: that cannot be cut short."""
        return max(0.0, self._clock.left_s - self._rehearsal.longest_s)

    def fit(self, leased: Bools, wanted: Floats, prices: Prices) -> Fit:
        """At Ctrl-C it raises `Interrupted` with the selection as it stands."""
        self._latest = leased
        try:
            leased, wanted, prices, complete = self._topped_up(leased, wanted, prices)
            if complete:
                leased = self._trimmed(leased, wanted)
        except KeyboardInterrupt:
            raise Interrupted(Outcome(self._latest, "interrupted")) from None
        return Fit(leased, float(self._stations.cost[leased].sum()), wanted, prices, complete)

    def _topped_up(self, leased: Bools, wanted: Floats, prices: Prices) -> tuple[Bools, Floats, Prices, bool]:
        """Serve whoever lacks the most Mbit/s first, so that a small service is priced only if it must be."""
        prices, turns = dict(prices), Counter[int]()
        hopeless = np.zeros(len(wanted), np.bool_)
        while (slack := self._rehearsal.slack(leased, np.where(hopeless, -np.inf, wanted))).min() < 0:
            if not self.left_s:
                return leased, wanted, prices, False
            lack_mbps = -slack * self._rehearsal.total_mbps
            service = int(lack_mbps.argmax())
            # Its rivals may take most of what is added, so a service that keeps coming back gets more.
            step_mbps = lack_mbps[service] * 1.5 ** max(0, turns[service] - 2)
            turns[service] += 1
            for derating, group in product(self._deratings, self._groups(service, leased)):
                lease = self._start(group, derating).changed_to(np.flatnonzero(leased).tolist())
                more, price = self._extended(lease, step_mbps)
                if (more != leased).any():
                    leased = self._latest = more
                    prices |= {group: price} if price else {}
                    break
            else:
                hopeless[service] = True
        if hopeless.any():
            most = self._rehearsal.assured(leased)
            wanted = np.where(hopeless & (most < wanted), most - _NEGLIGIBLE, wanted)
        return leased, wanted, prices, True

    def _groups(self, service: int, leased: Bools) -> list[Group]:
        """Whose demand to serve for its sake: its own, and its rivals' too if they crowd it out."""
        alone, crowd = (service,), with_rivals(service, self._services)
        if crowd == alone:
            return [alone]
        own = self._rehearsal.short_alone(service, leased)
        crowded_out = 1 - self._rehearsal.glance(leased)[service] - own
        if crowded_out > own:
            return [crowd, alone]
        return [alone, crowd] if crowded_out > _NEGLIGIBLE else [alone]

    def _start_for(self, group: Group, derating: float) -> Lease:
        stations = replace(self._stations, capacity_mbps=derating * self._stations.capacity_mbps)
        return lease_for_serving(stations, only(group, self._scenarios))

    def _extended(self, start: Lease, step_mbps: float) -> tuple[Bools, float]:
        """Greedy additions that serve `step_mbps` more, and what the last of them cost per Mbit/s."""
        candidates, coverage = np.flatnonzero(~start.leased), start.coverage
        lease, price = start, 0.0
        for more in additions(start, candidates, coverage.cost[candidates]):
            (station,) = more.members - lease.members
            price = coverage.stations.cost[station] / ((lease.unserved - more.unserved) * coverage.unit_mbps)
            lease, self._latest = more, more.leased
            if (start.unserved - lease.unserved) * coverage.unit_mbps >= step_mbps or self._clock.expired:
                break
        return lease.leased, float(price)

    def _trimmed(self, leased: Bools, wanted: Floats) -> Bools:
        """Drop as many at once as the slack seems to allow, and half as many after each failure."""
        loss = self._losses(leased)
        slack = self._rehearsal.slack(leased, wanted)
        cost = self._stations.cost
        strain = {each: (loss[each] / (slack + _TINY)).max() / (cost[each] + _TINY) for each in loss}
        queue = sorted(loss, key=lambda each: (strain[each], -cost[each]))
        most, failures = len(queue), 0
        while failures < _PATIENCE and self.left_s:
            queue = [each for each in queue if _may_fit(loss[each], slack)]
            if not queue:
                break
            affordable = (np.cumsum([loss[each] for each in queue], axis=0) <= slack).all(axis=1)
            size = int(np.clip(affordable.sum(), 1, most))
            fewer = _without(leased, queue[:size])
            likely = _may_fit(self._rehearsal.glance(leased) - self._rehearsal.glance(fewer), slack)
            if likely and (left := self._rehearsal.slack(fewer, wanted)).min() >= 0:
                leased, slack, queue, most, failures = fewer, left, queue[size:], 2 * size, 0
                self._latest = leased
            elif size > 1:
                most = size // 2
            else:
                queue, failures = queue[1:], failures + 1
        return leased

    def _losses(self, leased: Bools) -> dict[int, Floats]:
        """What each service would lose with each optional station, for as many as there is time for."""
        now, clock = self._rehearsal.glance(leased), Clock(self.left_s / 2)
        return {
            station: np.maximum(0.0, now - self._rehearsal.glance(_without(leased, [station])))
            for station in np.flatnonzero(leased & ~self._stations.required).tolist()
            if not clock.expired
        }


def _may_fit(loss: Floats, slack: Floats) -> bool:
    return bool((loss <= _BENEFIT_OF_DOUBT * slack + _NEGLIGIBLE).all())


def _without(leased: Bools, stations: list[int]) -> Bools:
    fewer = leased.copy()
    fewer[stations] = False
    return fewer
