"""Whether a problem is large, by about how many stations its demand takes."""

import math
from typing import NamedTuple, Self

import numpy as np

from vnbgeo.coverage.links import link
from vnbgeo.model import Floats, Scenarios, Stations
from vnbgeo.study.methods import SelectionSettings

LARGE = 500  # stations needed. Up to so many, one search over the whole map is about as quick
_PER_PIECE = 220  # leased stations: fewer keep more workers busy, and leave more of the map near a seam
_SAMPLE = 2_000, 50_000  # points: one for so many stations on offer, within these bounds
_STATIONS_PER_POINT = 8
_SCENARIOS = 8  # that the sample comes from
_AT_ONCE = 2048  # points, which bounds the spare memory for links
_MOST_LINKS, _TRIAL_POINTS = 30_000_000, 64  # of the whole sample, as judged by so many points
_BY_AREA = "ga", "greedy"  # `sdep` proves things of the whole, and `ga-thesis` stays as the thesis has it


class Need(NamedTuple):
    """A sample of the demand, and the share of a station that each of its points takes."""

    x: Floats
    y: Floats
    stations: Floats

    @classmethod
    def of(cls, stations: Stations, scenarios: Scenarios) -> Self:
        """A point is taken to use the station in its reach that costs least for what it can serve."""
        few = scenarios.first(_SCENARIOS)
        mbps = np.cumsum(few.points.demand_mbps * np.repeat(few.probability, np.diff(few.start)))
        count = int(np.clip(len(stations) // _STATIONS_PER_POINT, *_SAMPLE)) if few.expected_mbps else 0
        trial = few.points.take(slice(None, None, max(1, len(few.points) // _TRIAL_POINTS)))
        count = min(count, _MOST_LINKS * len(trial) // max(1, len(link(trial, stations))))
        each_mbps = few.expected_mbps / max(count, 1)
        sample = few.points.take(np.searchsorted(mbps, (np.arange(count) + 0.5) * each_mbps))
        parts = [link(sample.take(slice(at, at + _AT_ONCE)), stations) for at in range(0, count, _AT_ONCE)]

        reached = sum((np.bincount(part.station, minlength=len(stations)) for part in parts), np.zeros(1))
        share = 1 / np.maximum(np.minimum(stations.capacity_mbps / (each_mbps or 1.0), reached), 1e-9)
        best_first = np.lexsort((share, stations.cost * share))
        rank, shares = np.argsort(best_first), np.append(share[best_first], 0.0)
        taken = np.zeros(0)
        for part in parts:
            best = np.full(part.point_count, len(stations))
            np.minimum.at(best, part.point, rank[part.station])
            taken = np.append(taken, shares[best])
        return cls(sample.x, sample.y, taken * min(1.0, len(stations) / (taken.sum() or 1.0)))


def is_large(stations: Stations, scenarios: Scenarios, settings: SelectionSettings) -> bool:
    """Whether to plan by area. All the `stations` are leasable."""
    if settings.method not in _BY_AREA or len(stations) <= LARGE:
        return False
    return bool(Need.of(stations, scenarios).stations.sum() > LARGE)


def piece_count(stations: float) -> int:
    """For a selection of so many stations. It is even, so that two workers finish together."""
    return 2 * max(1, math.floor(stations / _PER_PIECE / 2 + 0.5))
