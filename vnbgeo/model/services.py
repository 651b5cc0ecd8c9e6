"""The services that ask for capacity."""

from dataclasses import dataclass
from typing import Protocol

from vnbgeo.model.rasters import Raster


@dataclass(frozen=True, eq=False)
class Service:
    name: str
    demand: Raster  # may extend past the region; services need not share a grid
    total_mbps: float  # over the region
    points: int  # per scenario
    priority: int = 0
    target_satisfaction: float | None = None
    target_availability: float | None = None  # the share of a history's time at `target_satisfaction`
    # Whether its steps are taken as they are. Then `points` only says how finely a search sees each.
    as_observed: bool = False

    @property
    def target(self) -> float | None:
        """Its availability, if it wants one, or else its satisfaction."""
        return self.target_availability or self.target_satisfaction


class Terms(Protocol):
    """What slicing needs to know of a service. A `Service` has it, and so do its settings in a study."""

    @property
    def name(self) -> str: ...
    @property
    def priority(self) -> int: ...
    @property
    def target_satisfaction(self) -> float | None: ...
