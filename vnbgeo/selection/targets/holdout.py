"""Hold-out validation for the search: the final validation's method, on scenarios of the search's own."""

import math
from abc import ABC, abstractmethod

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.model import Bools, Floats, Problem, Scenarios
from vnbgeo.model.goal import Weights
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.targets.groups import only
from vnbgeo.slicing import expected_unserved_mbps, unserved_by_service_mbps
from vnbgeo.validation import Estimate, validate

# In half-widths of a 95% interval. Two independent validations differ by √2 standard errors, so the final
# one falls this far below the hold-out about 3 times in 1,000.
_MARGIN = 2.0
STREAM = "rehearsal"  # the name of the random stream, which fixes every seed's result
_ESTIMATE_POINTS = 30_000  # for a quick estimate: more misjudge fewer changes, and slow each
_ESTIMATE_SCENARIOS = 4, 200


class HoldOut(ABC):
    """Results are satisfactions, one per service, under the rule used in operation."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known: dict[bytes, Floats] = {}
        self.longest_s = 0.0  # that one validation has taken
        self.targets = np.array([each.target_satisfaction or -np.inf for each in problem.services])
        self.deciding_time = np.ones(len(self.targets))  # about the share of the time that a result rests on

    def assured(self, leased: Bools) -> Floats:
        """The lower 95% limits that the final validation will nearly always reach."""
        if (key := leased.tobytes()) not in self._known:
            clock = Clock(math.inf)
            self._known[key] = self._assured(leased)
            self.longest_s = max(self.longest_s, clock.seconds)
        return self._known[key]

    def settle_for(self, leased: Bools, hopeless: Bools) -> None:  # noqa: B027
        """Hear that no station would give the `hopeless` services more than `leased` does."""

    def focused(self, scenarios: Scenarios, leased: Bools) -> Scenarios:
        """The scenarios, weighted by how much they matter to the targets of a selection like `leased`."""
        return scenarios

    @abstractmethod
    def slack(self, leased: Bools, wanted: Floats) -> Floats:
        """`assured` less `wanted`, or a rough figure from a few scenarios if some service is far off."""

    @abstractmethod
    def estimate(self, leased: Bools) -> Floats:
        """The results on a few scenarios: enough to compare two selections that differ little."""

    @abstractmethod
    def short_alone(self, service: int, leased: Bools) -> float:
        """What a service's result on those scenarios would lack of 1, if it had no competitors."""

    @abstractmethod
    def _assured(self, leased: Bools) -> Floats: ...


class FreshHoldOut(HoldOut):
    """For demand that is one map."""

    def __init__(self, problem: Problem, seed: int, validation_scenarios: int | None) -> None:
        super().__init__(problem)
        self._held_out, self._count = Sampler.of(problem, seed, remember=True), validation_scenarios
        self._total_mbps = np.array([each.total_mbps for each in problem.services])
        few = int(np.clip(_ESTIMATE_POINTS // problem.scenario_points, *_ESTIMATE_SCENARIOS))
        self._few = self._held_out.scenarios(STREAM, few)

    def slack(self, leased: Bools, wanted: Floats) -> Floats:
        best = np.array([each.high for each in self._validated(leased, len(self._few))])
        return (best if (best < wanted).any() else self.assured(leased)) - wanted

    def estimate(self, leased: Bools) -> Floats:
        stations, services = self._problem.stations.take(leased), self._problem.services
        return 1 - unserved_by_service_mbps(self._few, stations, services).mean(axis=0) / self._total_mbps

    def short_alone(self, service: int, leased: Bools) -> float:
        unserved_mbps = expected_unserved_mbps(
            only((service,), self._few), self._problem.stations.take(leased)
        )
        return unserved_mbps / float(self._total_mbps[service])

    def _assured(self, leased: Bools) -> Floats:
        return np.array(
            [
                # The shorter side of an interval shows the noise. The other also allows for surprises.
                each.low - _MARGIN * min(each.mean - each.low, each.high - each.mean)
                for each in self._validated(leased, self._count)
            ]
        )

    def _validated(self, leased: Bools, count: int | None) -> list[Estimate]:
        with progress.unheard():
            validation = validate(self._problem, leased, self._held_out, Weights(1.0, 0.0), count, STREAM)
        return list(validation.services.values())
