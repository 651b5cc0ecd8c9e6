"""Demand as points: one snapshot, or several with their probabilities."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from vnbgeo.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Points:
    """One snapshot of demand, pooled over services [2.6]."""

    x: Floats
    y: Floats
    demand_mbps: Floats
    service: Ints  # positions in `Problem.services`

    def __len__(self) -> int:
        return len(self.x)

    def mbps_by_service(self, services: int) -> Floats:
        """The demand of each of so many services."""
        return np.bincount(self.service, self.demand_mbps, services).astype(np.float64)

    def take(self, which: Bools | Ints | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Several snapshots, end to end: scenario i holds `points[start[i]:start[i + 1]]`."""

    points: Points
    start: Ints
    probability: Floats  # sums to 1
    # If they were drawn from the services' densities: the share of the probability that holds the points of
    # each group of services. Then expectations can be integrated instead of sampled.
    drawn_from: Mapping[tuple[int, ...], float] | None = None

    @classmethod
    def of(cls, snapshots: Sequence[Points], probability: Floats | None = None) -> Self:
        """Equally likely, unless `probability` is given."""
        start = np.cumsum([0, *map(len, snapshots)], dtype=np.int64)
        if probability is None:
            probability = np.full(len(snapshots), 1 / len(snapshots))
        return cls(Points.joined(snapshots), start, probability)

    def __len__(self) -> int:
        return len(self.probability)

    def __getitem__(self, index: int) -> Points:
        return self.points.take(slice(self.start[index], self.start[index + 1]))

    def __iter__(self) -> Iterator[Points]:
        return (self[index] for index in range(len(self)))

    def first(self, count: int) -> Self:
        """The first so many, with their probabilities scaled up to sum to 1."""
        if count >= len(self):
            return self
        points, kept = self.points.take(slice(0, self.start[count])), self.probability[:count]
        return replace(
            self, points=points, start=self.start[: count + 1], probability=kept / (kept.sum() or 1)
        )

    @property
    def expected_mbps(self) -> float:
        return float(np.repeat(self.probability, np.diff(self.start)) @ self.points.demand_mbps)
