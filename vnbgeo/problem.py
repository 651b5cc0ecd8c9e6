"""What the core works on: arrays in metres and Mbit/s, with no files and no CRS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.str_]
Region: TypeAlias = Polygon | MultiPolygon

M2_PER_KM2 = 1e6


@dataclass(frozen=True)
class Grid:
    """An axis-aligned grid. Row 0 is the southernmost, so that both indices grow with their coordinate."""

    west: float
    south: float
    pixel_width_m: float
    pixel_height_m: float
    columns: int
    rows: int

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        east = self.west + self.columns * self.pixel_width_m
        north = self.south + self.rows * self.pixel_height_m
        return self.west, self.south, east, north

    @property
    def pixel_km2(self) -> float:
        return self.pixel_width_m * self.pixel_height_m / M2_PER_KM2


@dataclass(frozen=True, eq=False)
class Raster:
    """A demand density λ: constant within a pixel, finite, never negative, and zero off the grid."""

    grid: Grid
    mbps_per_km2: Floats  # [row, column]

    def density_at(self, x: Floats, y: Floats) -> Floats:
        grid = self.grid
        column = np.clip((x - grid.west) // grid.pixel_width_m, -1, grid.columns).astype(np.int64)
        row = np.clip((y - grid.south) // grid.pixel_height_m, -1, grid.rows).astype(np.int64)
        on_grid = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
        return self.mbps_per_km2[row * on_grid, column * on_grid] * on_grid

    def scaled(self, factor: float) -> "Raster":
        return Raster(self.grid, self.mbps_per_km2 * factor)


@dataclass(frozen=True, eq=False)
class Service:
    name: str
    demand: Raster  # may extend past the region; services need not share a grid
    total_mbps: float  # over the region
    points: int  # per scenario
    priority: int = 0
    target_satisfaction: float | None = None


class Terms(Protocol):
    """What slicing needs to know of a service. A `Service` has it, and so do its settings in a study."""

    @property
    def name(self) -> str: ...
    @property
    def priority(self) -> int: ...
    @property
    def target_satisfaction(self) -> float | None: ...


@dataclass(frozen=True)
class PathLoss:
    """Graded coverage [2.4]: Shannon's rate under log-distance path loss, as a share of the peak rate."""

    exponent: float
    edge_snr_db: float  # at a station's radius
    peak_snr_db: float  # from which the rate grows no further

    def share(self, relative_distance: Floats) -> Floats:
        """u, at these distances ÷ radius."""
        edge, peak = 10 ** (self.edge_snr_db / 10), 10 ** (self.peak_snr_db / 10)
        snr = edge / np.maximum(relative_distance**self.exponent, edge / peak / 2)
        return np.where(relative_distance <= 1, np.minimum(1.0, np.log1p(snr) / np.log1p(peak)), 0.0)


@dataclass(frozen=True, eq=False)
class Stations:
    """One array entry per station."""

    station_id: Texts
    x: Floats
    y: Floats
    radius_m: Floats
    capacity_mbps: Floats
    cost: Floats
    status: Texts  # candidate, required, excluded or down
    path_loss: PathLoss | None = None  # None under disk coverage

    def __len__(self) -> int:
        return len(self.x)

    def take(self, which: Bools | Ints) -> Self:
        arrays = (field.name for field in fields(self) if field.name != "path_loss")
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})

    @property
    def required(self) -> Bools:
        return self.status == "required"

    @property
    def leasable(self) -> Bools:
        return self.required | (self.status == "candidate")


@dataclass(frozen=True, eq=False)
class Points:
    """One moment of demand, pooled over services [2.6]."""

    x: Floats
    y: Floats
    demand_mbps: Floats
    service: Ints  # positions in `Problem.services`

    def __len__(self) -> int:
        return len(self.x)

    def take(self, which: Bools | Ints | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Several moments, end to end: scenario i holds `points[start[i]:start[i + 1]]`."""

    points: Points
    start: Ints
    probability: Floats  # sums to 1

    @classmethod
    def of(cls, moments: Sequence[Points], probability: Floats | None = None) -> Self:
        """Equally likely, unless `probability` is given."""
        start = np.cumsum([0, *map(len, moments)], dtype=np.int64)
        if probability is None:
            probability = np.full(len(moments), 1 / len(moments))
        return cls(Points.joined(moments), start, probability)

    def __len__(self) -> int:
        return len(self.probability)

    def __getitem__(self, index: int) -> Points:
        return self.points.take(slice(self.start[index], self.start[index + 1]))

    def __iter__(self) -> Iterator[Points]:
        return (self[index] for index in range(len(self)))

    @property
    def expected_mbps(self) -> float:
        return float(np.repeat(self.probability, np.diff(self.start)) @ self.points.demand_mbps)


@dataclass(frozen=True, eq=False)
class Problem:
    region: Region
    stations: Stations  # those that reach the region, sorted by id
    services: tuple[Service, ...]

    @property
    def total_mbps(self) -> float:
        return sum(service.total_mbps for service in self.services)
