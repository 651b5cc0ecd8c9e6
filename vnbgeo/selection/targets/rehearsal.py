"""Hold-out validation on a history: the search rehearses the final validation on the days that it may see."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from vnbgeo.demand.holding_out import evenly_mixed, for_selection
from vnbgeo.demand.sampling import StepSampler
from vnbgeo.model import Bools, Floats, Ints, Problem, Scenarios, Service
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.selection.targets.cross_validation import optimism
from vnbgeo.selection.targets.groups import only
from vnbgeo.selection.targets.holdout import STREAM, HoldOut
from vnbgeo.slicing import served_mbps, unserved_by_service_mbps
from vnbgeo.validation.days import ROUNDING, Daily, swing
from vnbgeo.validation.estimate import TAIL
from vnbgeo.validation.held_out import draws_of_a_step, unserved_share
from vnbgeo.validation.steps import SlicedSteps, StepSlicer

# That the final validation bears a target out, if its days are like these. More costs more in leases.
_CONFIDENCE = 0.9
_RESAMPLES = 400  # of the days: more steady that quantile, in more time
# A rehearsal takes whole days, up to about so many points and scenarios, but at least so many days. More
# judge a selection better, and leave the search less time.
_POINTS, _SCENARIOS, _FEWEST_DAYS = 2_000_000, 10_000, 14
_FINENESS = 2**14  # of demand as observed: the final validation's is finer, and serves a little more
_ESTIMATE_POINTS, _ESTIMATE_SCENARIOS = 60_000, (16, 200)  # more misjudge fewer changes, and slow each
_FAR_OFF = 2.0  # an estimate that loses so many times what is allowed needs no rehearsal
_CROSS_VALIDATION_TIME = 0.15  # of the limit
# The steps that decide an availability, counted from the worst in multiples of the time that may fail.
_DECIDING = 0.6, 1.2
_EXCUSED_WEIGHT = 0.02  # not zero, so that the worst steps still break ties


class Rehearsal(HoldOut):
    """The result of a service that wants an availability is the satisfaction that it gets for that long."""

    def __init__(self, problem: Problem, seed: int, validation_scenarios: int | None, clock: Clock) -> None:
        assert problem.steps
        self._held_out_days = len(np.unique(problem.steps.block[problem.steps.held_out])) or 1
        draws = draws_of_a_step(problem, validation_scenarios)
        super().__init__(planned := for_selection(problem))
        self._seed, sampler = seed, StepSampler(planned, seed, remember=True)
        self._slicer = StepSlicer(planned, sampler, STREAM, _steps_to_rehearse(planned, draws), _FINENESS)
        few = int(np.clip(_ESTIMATE_POINTS // planned.scenario_points, *_ESTIMATE_SCENARIOS))
        self._few = sampler.weighted(STREAM, few)
        self._may_fail = np.array([1 - (each.target_availability or 0.0) for each in planned.services])
        # An availability is decided in the few steps that are nearly the worst.
        self.deciding_time = np.clip(2 * self._may_fail, 0.01, 1.0)
        allowed = (1 - np.maximum(self.targets, 0.0)) * self.deciding_time
        self._optimism = optimism(self._slicer, allowed, seed, clock.share(_CROSS_VALIDATION_TIME))

    def slack(self, leased: Bools, wanted: Floats) -> Floats:
        rough = self.estimate(leased)
        far_off = 1 - rough > _FAR_OFF * (1 - wanted) + ROUNDING
        if far_off.any():
            return np.where(far_off, rough - wanted, 0.0)
        return self.assured(leased) - wanted

    def estimate(self, leased: Bools) -> Floats:
        stations, services = self._problem.stations.take(leased), self._problem.services
        lost_mbps = unserved_by_service_mbps(self._few, stations, services)
        return np.array([self._result(each, lost_mbps[:, each]) for each in range(len(services))])

    def short_alone(self, service: int, leased: Bools) -> float:
        served = served_mbps(only((service,), self._few), self._problem.stations.take(leased))
        return 1 - self._result(service, self._few_mbps[:, service] - served)

    def focused(self, scenarios: Scenarios, leased: Bools) -> Scenarios:
        """The worst steps hardly count, for half of the time in which every target may be missed."""
        services = self._problem.services
        excused = min(
            (1 - (each.target_availability or 1.0) for each in services if each.target), default=0.0
        )
        if not excused:
            return scenarios
        demand_mbps = np.array([each.demand_mbps.sum() or 1.0 for each in scenarios])
        worst = np.argsort(served_mbps(scenarios, self._problem.stations.take(leased)) / demand_mbps)
        weight = scenarios.probability.copy()
        weight[worst[np.cumsum(weight[worst]) <= excused / 2]] *= _EXCUSED_WEIGHT
        return replace(scenarios, probability=weight / weight.sum())

    def settle_for(self, leased: Bools, hopeless: Bools) -> None:
        """An availability that is reached, but with too little margin, makes do with that margin.

        Otherwise money would go to steps that fail in any case.
        """
        sliced = self._sliced(leased)
        for position, service in enumerate(self._problem.services):
            if hopeless[position] and service.target_availability:
                daily = Daily.unavailable(sliced, position, self.targets[position])
                if daily.lost.sum() <= (1 - service.target_availability) * daily.whole.sum():
                    self._may_fail[position] = max(self._may_fail[position], self._foreseen(daily))
                    self._known.clear()

    def _assured(self, leased: Bools) -> Floats:
        sliced = self._sliced(leased)
        return np.array([self._level(sliced, *each) for each in enumerate(self._problem.services)])

    def _sliced(self, leased: Bools) -> SlicedSteps:
        """As if on days that the selection has not seen."""
        sliced = self._slicer.sliced(self._problem.stations.take(leased))
        return replace(
            sliced, unserved_mbps=np.minimum(sliced.unserved_mbps * self._optimism, sliced.demand_mbps)
        )

    @cached_property
    def _few_mbps(self) -> Floats:
        return np.array([each.mbps_by_service(len(self.targets)) for each in self._few])

    def _result(self, service: int, lost_mbps: Floats) -> float:
        """On the few scenarios. For an availability, it is the mean over the steps that decide it."""
        demand_mbps, weight = self._few_mbps[:, service], self._few.probability
        if not self._problem.services[service].target_availability:
            return 1 - float(weight @ lost_mbps) / (float(weight @ demand_mbps) or 1.0)
        lost = lost_mbps / np.where(demand_mbps > 0, demand_mbps, 1.0)
        worst = np.argsort(-lost, kind="stable")
        band = np.multiply(_DECIDING, max(self._may_fail[service], ROUNDING))
        within = np.diff(np.clip(np.append(0, np.cumsum(weight[worst])), *band))
        return 1 - float(within @ lost[worst] / within.sum())

    def _level(self, sliced: SlicedSteps, position: int, service: Service) -> float:
        if not service.target_availability:
            return 1 - self._foreseen(unserved_share(sliced, position, swing(service)))
        # The highest satisfaction whose availability will be borne out; or the worst step's, if none can be.
        levels = np.unique(sliced.satisfaction[:, position])
        low, high = 0, len(levels)
        while high - low > 1:
            middle = (low + high) // 2
            holds = (
                self._foreseen(Daily.unavailable(sliced, position, levels[middle]))
                <= self._may_fail[position]
            )
            low, high = (middle, high) if holds else (low, middle)
        return float(levels[low])

    def _foreseen(self, daily: Daily) -> float:
        """The upper limit of a loss that the final validation is likely to keep under.

        Its days are resampled from a resample of these, since these are only a sample too.
        """
        if not (count := len(daily.lost)):
            return 0.0
        rng = stream(self._seed, STREAM, "days")
        known = rng.integers(count, size=(_RESAMPLES, count))
        days = np.take_along_axis(known, rng.integers(count, size=(_RESAMPLES, self._held_out_days)), axis=1)
        return float(np.quantile(daily.limits(daily.lost[days], daily.whole[days], 1 - TAIL), _CONFIDENCE))


def _steps_to_rehearse(problem: Problem, draws: int) -> Ints:
    """Whole days from all over the history, with up to so many `draws` of each step."""
    history = problem.steps
    assert history
    most = min(_SCENARIOS, max(1, _POINTS // problem.scenario_points))
    blocks = np.unique(history.block)
    count = max(_FEWEST_DAYS, most * len(blocks) // len(history))
    steps = np.flatnonzero(np.isin(history.block, blocks[evenly_mixed(len(blocks))[:count]]))
    return np.repeat(steps, np.clip(most // len(steps), 1, draws))
