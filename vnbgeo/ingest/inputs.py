"""What ingest makes of a study's files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from geopandas import GeoDataFrame
from pyproj import CRS

from vnbgeo.demand import Sampler
from vnbgeo.model import Bools, Problem, Scenarios
from vnbgeo.study import Study
from vnbgeo.study.in_memory import InMemory, Origin

STATION_COLUMNS = ("station_id", "provider", "cost", "capacity_mbps", "radius_m", "status")


class Assumption(NamedTuple):
    """A value that some stations of an inventory have from the study, and not from the file."""

    column: str
    value: str
    station_ids: tuple[str, ...]


@dataclass(frozen=True)
class Source:
    """One input, and what was understood of it."""

    key: str  # the study key that named it, such as "inventories.0" or "services.video.demand"
    path: Origin | None  # None for what was synthesised or typed into the study
    understood: dict[str, str]  # short facts for people: layer, CRS, columns, counts, totals
    assumptions: tuple[Assumption, ...] = ()

    @property
    def file(self) -> Path | None:
        return self.path if isinstance(self.path, Path) else None

    @property
    def facts(self) -> dict[str, str]:
        """`understood`, after what identifies data that came from memory."""
        return ({"data": self.path.described} if isinstance(self.path, InMemory) else {}) | self.understood


@dataclass(frozen=True)
class Rejection:
    """A row that the study allowed to be left out."""

    path: Origin
    row: int
    reason: str


@dataclass(frozen=True, eq=False)
class Inputs:
    study: Study
    crs: CRS  # the working CRS, in metres
    problem: Problem
    # `problem.stations` row for row: STATION_COLUMNS, the files' other columns, and a point geometry.
    inventory: GeoDataFrame
    fixed_scenarios: Scenarios | None
    sources: tuple[Source, ...]
    rejections: tuple[Rejection, ...]
    warnings: tuple[str, ...]
    collapsed: tuple[
        str, ...
    ] = ()  # the services whose demand is one map of a series: its mean, or its busiest
    from_feeds: Bools | None = None  # which steps of the history are frames, if it has been joined with any

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler.of(self.problem, self.study.seed)
