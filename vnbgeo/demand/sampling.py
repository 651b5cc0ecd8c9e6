"""Scenarios: points drawn in proportion to each service's demand [2.1-2.3, 2.6]."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from vnbgeo.demand.holding_out import GOLDEN, evenly_mixed
from vnbgeo.demand.patches import Patches
from vnbgeo.demand.pixels import covered_share
from vnbgeo.demand.series import every_series
from vnbgeo.demand.step_points import StepPoints
from vnbgeo.demand.strata import Strata
from vnbgeo.errors import InputError
from vnbgeo.model import M2_PER_KM2, Floats, Points, Problem, Region, Scenarios, Service
from vnbgeo.model.problem import Sampling
from vnbgeo.runtime import seeds

Density = Callable[[Floats, Floats], Floats]
Draw = Callable[[int, np.random.Generator], Floats]  # so many rows of x, y

_MOST_PROPOSALS_AT_ONCE = 2**18  # more take more memory, and fewer more calls
_LOWEST_ACCEPTANCE = 1e-5  # below this share, one scenario would take minutes to draw


class Sampler:
    """Draws any scenario on request, from any thread.

    A service's points depend only on the seed, the purpose, its name and the index. So a scenario need not
    be kept, and those of different purposes are independent.
    """

    def __init__(
        self,
        region: Region,
        services: Sequence[Service],
        seed: int,
        sampling: Sampling = "pixel",
        remember: bool = False,
    ) -> None:
        """To `remember` what is drawn takes memory, and saves time if it is asked for again and again."""
        self._seed = seed
        self._drawn: dict[Hashable, Points] | None = {} if remember else None
        self._draws = [(service, _draw_for(service, region, sampling)) for service in services]
        counts = [service.points for service in services]
        self._demand_mbps = np.repeat([each.total_mbps / each.points for each in services], counts)
        self._service = np.repeat(np.arange(len(services), dtype=np.int64), counts)

    @staticmethod
    def of(problem: Problem, seed: int, remember: bool = False) -> "Sampler":
        """The sampler of a problem's demand, which draws in the problem's own way."""
        if problem.steps:
            return StepSampler(problem, seed, remember)
        return Sampler(problem.region, problem.services, seed, problem.sampling, remember)

    def scenario(self, purpose: str, index: int) -> Points:
        return self._remembered(self._from_maps, purpose, index)

    def scenarios(self, purpose: str, count: int, first: int = 0) -> Scenarios:
        """The equally likely scenarios numbered from `first`."""
        drawn = Scenarios.of([self.scenario(purpose, index) for index in range(first, first + count)])
        return replace(drawn, drawn_from={tuple(range(len(self._draws))): 1.0}) if self._draws else drawn

    def weighted(self, purpose: str, count: int, first: int = 0) -> Scenarios:
        """Scenarios to choose on, which need not be equally likely. Other numbers give independent ones."""
        return self.scenarios(purpose, count, first)

    def __getstate__(self) -> dict[str, object]:
        """A worker draws the points again, which is quicker than to send them."""
        return vars(self) | {"_drawn": None if self._drawn is None else {}}

    def _remembered(self, draw: Callable[..., Points], *key: str | int) -> Points:
        if self._drawn is None:
            return draw(*key)
        if key not in self._drawn:
            self._drawn[key] = draw(*key)
        return self._drawn[key]

    def _from_maps(self, purpose: str, index: int) -> Points:
        places = [
            draw(service.points, seeds.stream(self._seed, purpose, service.name, index))
            for service, draw in self._draws
        ]
        x, y = np.concatenate(places).T
        return Points(x.copy(), y.copy(), self._demand_mbps.copy(), self._service.copy())


class StepSampler(Sampler):
    """On a history: a scenario is a step, the same for all services, and then that step's points."""

    def __init__(self, problem: Problem, seed: int, remember: bool = False) -> None:
        assert problem.steps
        super().__init__(problem.region, (), seed, remember=remember)  # it draws from no mean map
        self._problem, self._durations_s = problem, problem.steps.durations_s
        self.series = every_series(problem)
        self._points = [StepPoints.of(each, problem.region) for each in self.series]

    @cached_property
    def _strata(self) -> Strata:
        return Strata.of(self._problem)

    def points(self, service: int, step: int, *stream: str | int) -> Points:
        """One service's points in a step. They depend only on the seed and the name of the `stream`."""
        return self._remembered(self._draw, service, step, *stream)

    def _draw(self, service: int, step: int, *stream: str | int) -> Points:
        own, points = self._problem.services[service], self._points[service]
        rng = seeds.stream(self._seed, *stream, own.name)
        return (points.even if own.as_observed else points.drawn)(step, own.points, service, rng)

    def scenario(self, purpose: str, index: int) -> Points:
        """Its step is drawn by duration, and so that any run of indices covers the history evenly."""
        time = (seeds.stream(self._seed, purpose, "step").random() + index * GOLDEN) % 1
        return self._all_points(int(self._strata.step_at(np.array(time))), purpose, index)

    def weighted(self, purpose: str, count: int, first: int = 0) -> Scenarios:
        """Busy steps are drawn more often, and weigh less. Any run of the scenarios is a fair sample."""
        if count >= len(self._durations_s) and all(each.as_observed for each in self._problem.services):
            steps = self._strata.order
            weight = self._durations_s[steps] / self._durations_s.sum()
        else:
            steps, weight = self._strata.sample(count, seeds.stream(self._seed, purpose, "steps", first))
        order = evenly_mixed(len(steps))
        drawn = [self._all_points(step, purpose, first + at) for at, step in enumerate(steps[order].tolist())]
        return Scenarios.of(drawn, weight[order])

    def _all_points(self, step: int, *stream: str | int) -> Points:
        return Points.joined([self.points(each, step, *stream) for each in range(len(self._points))])


def accept_reject(density: Density, peak: float, region: Region) -> Draw:
    """[2.1]: propose uniform points in the region, and keep each with chance density(x, y) / peak.

    The density may be any function that is nowhere above `peak` and not zero all over the region.
    """
    uniform = Patches.by_area(region)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        kept = np.empty((0, 2))
        proposals = count
        while len(kept) < count:
            proposals = min(2 * proposals + 64, _MOST_PROPOSALS_AT_ONCE)
            places = uniform.draw(proposals, rng)
            accepted = rng.random(proposals) * peak < density(places[:, 0], places[:, 1])
            kept = np.concatenate([kept, places[accepted]])
        return kept[:count]

    return draw


def _draw_for(service: Service, region: Region, sampling: Sampling) -> Draw:
    raster = service.demand
    if sampling == "pixel":
        return Patches.by_demand(raster, region).draw
    peak = float(raster.mbps_per_km2[covered_share(raster.grid, region) > 0].max())
    if service.total_mbps < _LOWEST_ACCEPTANCE * peak * region.area / M2_PER_KM2:
        raise InputError(
            f"services.{service.name}: its demand is so concentrated that accept-reject would keep almost "
            'no point; set scenarios.sampling = "pixel", which has the same law'
        )
    return accept_reject(raster.density_at, peak, region)
