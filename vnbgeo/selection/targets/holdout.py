"""Hold-out validation for the search: the final validation's method, on scenarios of the search's own."""

import math
from contextlib import nullcontext
from functools import cached_property

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.model import Bools, Floats, Points, Problem
from vnbgeo.model.goal import Weights
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.targets.groups import only
from vnbgeo.slicing import expected_unserved_mbps, unserved_by_service_mbps
from vnbgeo.validation import Estimate, validate

# In half-widths of a 95% interval. Two independent validations differ by √2 standard errors, so the final
# one falls this far below the hold-out about 3 times in 1,000.
_MARGIN = 2.0
_STREAM = "rehearsal"  # the name of the random stream, which fixes every seed's result
_ESTIMATE_POINTS = 30_000  # for a quick estimate: more misjudge fewer changes, and slow each
_ESTIMATE_SCENARIOS = 4, 200


class _HeldOutSampler(Sampler):
    """Whatever it is asked for, it gives the same scenarios, which nothing outside the search sees."""

    @cached_property
    def _drawn(self) -> dict[int, Points]:
        return {}

    def scenario(self, purpose: str, index: int) -> Points:
        if index not in self._drawn:
            self._drawn[index] = super().scenario(_STREAM, index)
        return self._drawn[index]


class HoldOut:
    """Results are satisfactions, one per service, under the rule used in operation."""

    def __init__(self, problem: Problem, seed: int, validation_scenarios: int | None) -> None:
        self._problem, self._count = problem, validation_scenarios
        self._sampler = _HeldOutSampler.of(problem, seed)
        self._seen: dict[tuple[bytes, int | None], list[Estimate]] = {}
        points = problem.scenario_points
        few = int(np.clip(_ESTIMATE_POINTS // points, *_ESTIMATE_SCENARIOS))
        self._few = self._sampler.scenarios(_STREAM, few)
        self.longest_s = 0.0  # that one validation has taken
        self.targets = np.array([each.target_satisfaction or -np.inf for each in problem.services])
        self.total_mbps = np.array([each.total_mbps for each in problem.services])

    def assured(self, leased: Bools) -> Floats:
        """The lower 95% limits that the final validation will nearly always reach."""
        return np.array(
            [
                # The shorter side of an interval shows the noise. The other also allows for surprises.
                each.low - _MARGIN * min(each.mean - each.low, each.high - each.mean)
                for each in self._validated(leased, self._count)
            ]
        )

    def slack(self, leased: Bools, wanted: Floats) -> Floats:
        """`assured` less `wanted`, or a rough figure from a few scenarios if some service is far off."""
        rough = self._validated(leased, len(self._few))
        best = np.array([each.high for each in rough])
        return (best if (best < wanted).any() else self.assured(leased)) - wanted

    def estimate(self, leased: Bools) -> Floats:
        """The means over a few scenarios: enough to compare two selections that differ little."""
        stations, services = self._problem.stations.take(leased), self._problem.services
        return 1 - unserved_by_service_mbps(self._few, stations, services).mean(axis=0) / self.total_mbps

    def short_alone(self, service: int, leased: Bools) -> float:
        """The share of its demand that a service would lack on those scenarios, if it had no competitors."""
        unserved_mbps = expected_unserved_mbps(
            only((service,), self._few), self._problem.stations.take(leased)
        )
        return unserved_mbps / float(self.total_mbps[service])

    def _validated(self, leased: Bools, count: int | None) -> list[Estimate]:
        key = leased.tobytes(), count
        if key not in self._seen:
            clock = Clock(math.inf)
            with progress.listening(lambda label, total: nullcontext(lambda done, note="": None)):
                validation = validate(self._problem, leased, self._sampler, Weights(1.0, 0.0), count)
            self._seen[key] = list(validation.services.values())
            self.longest_s = max(self.longest_s, clock.seconds)
        return self._seen[key]
