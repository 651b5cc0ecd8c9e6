"""Scenarios: points drawn in proportion to each service's demand [2.1-2.3, 2.6]."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from vnbgeo.demand.patches import Patches
from vnbgeo.demand.pixels import covered_share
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
        self, region: Region, services: Sequence[Service], seed: int, sampling: Sampling = "pixel"
    ) -> None:
        self._seed = seed
        self._draws = [(service, _draw_for(service, region, sampling)) for service in services]
        counts = [service.points for service in services]
        self._demand_mbps = np.repeat([each.total_mbps / each.points for each in services], counts)
        self._service = np.repeat(np.arange(len(services), dtype=np.int64), counts)

    @classmethod
    def of(cls, problem: Problem, seed: int) -> Self:
        """The sampler of a problem's demand, which draws in the problem's own way."""
        return cls(problem.region, problem.services, seed, problem.sampling)

    def scenario(self, purpose: str, index: int) -> Points:
        places = [
            draw(service.points, seeds.stream(self._seed, purpose, service.name, index))
            for service, draw in self._draws
        ]
        x, y = np.concatenate(places).T
        return Points(x.copy(), y.copy(), self._demand_mbps.copy(), self._service.copy())

    def scenarios(self, purpose: str, count: int, first: int = 0) -> Scenarios:
        """The equally likely scenarios numbered from `first`."""
        drawn = Scenarios.of([self.scenario(purpose, index) for index in range(first, first + count)])
        return replace(drawn, drawn_from={tuple(range(len(self._draws))): 1.0})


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
