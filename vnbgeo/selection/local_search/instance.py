"""Which stations reach which points of the scenarios, in a form that a search can afford at any size.

Each scenario's points are sorted from south to north, so a station can only reach a band of them. Its reach
is one bit per point of that band, 64 to a word.

Rates are whole numbers of a unit that follows the demand, and a lease cost is the unserved rate that would
cost as much. So flows need no tolerances, and the study's currency and rate unit leave no trace in a search.
"""

import math
from dataclasses import dataclass

import numpy as np

from vnbgeo.coverage.bitsets import WORD_BITS, Bands, Words
from vnbgeo.model import Floats, Ints, Scenarios, Stations
from vnbgeo.runtime import limits
from vnbgeo.runtime.kernels import kernel
from vnbgeo.runtime.threads import map_threads

_UNITS_PER_SCENARIO = 2.0**36
_COST_BITS = 32
_ROUNDING = 1e-12  # so that 0.1 + 0.2 is within a budget of 0.3


@dataclass(frozen=True, eq=False)
class Coverage:
    stations: Stations
    x: Floats  # [scenario, point]
    y: Floats
    bands: Bands
    reach: Words  # [scenario, word]
    demand: Ints  # [scenario, point], padded with zeros
    probability: Floats
    capacity: Ints
    cost: Floats
    unit_mbps: float
    unit_cost: float
    budget: float  # in the study's currency; infinite if there is none

    @classmethod
    def of(
        cls, stations: Stations, scenarios: Scenarios, alpha: float, budget: float = math.inf
    ) -> "Coverage":
        x, y, demand_mbps = _south_to_north(scenarios)
        most_mbps = float(demand_mbps.sum(axis=1).max()) or 1.0
        unit_mbps = most_mbps / _UNITS_PER_SCENARIO
        bands = _bands(stations, y)
        words = int((bands.end - bands.first).sum())
        limits.SEARCH_PAIRS.require(
            len(scenarios) * words * WORD_BITS,
            "scenarios",
            "lower scenarios.count, or cap the radii with max_radius_m",
        )
        reach = np.zeros((len(scenarios), words), np.uint64)
        disks = np.column_stack([stations.x, stations.y, stations.radius_m])
        map_threads(lambda row: _mark_reach(disks, bands, x[row], y[row], reach[row]), range(len(reach)))
        capacity_mbps = np.minimum(stations.capacity_mbps, 2 * most_mbps)
        mantissa, exponent = np.frexp(stations.cost / (alpha * unit_mbps))
        return cls(
            stations,
            x,
            y,
            bands,
            reach,
            demand=np.rint(demand_mbps / unit_mbps).astype(np.int64),
            probability=scenarios.probability,
            capacity=np.rint(capacity_mbps / unit_mbps).astype(np.int64),
            cost=np.ldexp(np.rint(mantissa * 2.0**_COST_BITS), exponent - _COST_BITS),
            unit_mbps=unit_mbps,
            unit_cost=alpha * unit_mbps,
            budget=budget,
        )

    @property
    def has_budget(self) -> bool:
        return self.budget < math.inf

    def money_left(self, positions: Ints) -> float:
        return self.budget * (1 + _ROUNDING) - float(self.stations.cost[positions].sum())

    def fine(self, positions: Ints) -> float:
        """Nothing within the budget. Beyond it, more than serving all demand could make up for."""
        left = self.money_left(positions)
        return 0.0 if left >= 0 else 2 * _UNITS_PER_SCENARIO * (1 - left / (self.budget - left))


def _south_to_north(scenarios: Scenarios) -> tuple[Floats, Floats, Floats]:
    """x, y and demand by [scenario, point], padded to whole words with points that nothing reaches."""
    words = max(1, -(-int(np.diff(scenarios.start).max()) // WORD_BITS))
    shape = len(scenarios), words * WORD_BITS
    x, y, demand_mbps = np.zeros(shape), np.full(shape, np.inf), np.zeros(shape)
    for row, points in enumerate(scenarios):
        order = np.argsort(points.y, kind="stable")
        x[row, : len(order)] = points.x[order]
        y[row, : len(order)] = points.y[order]
        demand_mbps[row, : len(order)] = points.demand_mbps[order]
    return x, y, demand_mbps


def _bands(stations: Stations, y: Floats) -> Bands:
    """The words that hold, in any scenario, a point between each disk's southern and northern tips."""
    by_word = np.where(np.isfinite(y), y, -np.inf).reshape(len(y), -1, WORD_BITS)
    north = np.maximum.accumulate(by_word.max(axis=(0, 2)))
    south = y[:, ::WORD_BITS].min(axis=0)
    generous_m = stations.radius_m + 1e-3
    first = np.searchsorted(north, stations.y - generous_m)
    end = np.maximum(first, np.searchsorted(south, stations.y + generous_m))
    return Bands(first, end, np.cumsum(end - first) - end)


@kernel
def _mark_reach(disks: Floats, bands: Bands, x: Floats, y: Floats, reach: Words) -> None:
    for station in range(len(disks)):
        centre_x, centre_y, radius_m = disks[station, 0], disks[station, 1], disks[station, 2]
        for word in range(bands.first[station], bands.end[station]):
            bits = np.uint64(0)
            for bit in range(WORD_BITS):
                point = np.uint64(word * WORD_BITS + bit)  # unsigned, so that the loop is vectorised
                dx, dy = x[point] - centre_x, y[point] - centre_y
                bits |= np.uint64(dx * dx + dy * dy <= radius_m * radius_m) << np.uint64(bit)
            reach[bands.origin[station] + word] = bits
