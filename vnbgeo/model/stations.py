"""The stations on offer."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

from vnbgeo.model.arrays import Bools, Floats, Ints, Texts
from vnbgeo.model.coverage import Association, CoverageModel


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
    coverage: CoverageModel = field(default_factory=CoverageModel)

    def __len__(self) -> int:
        return len(self.x)

    def take(self, which: Bools | Ints) -> Self:
        arrays = (each.name for each in fields(self) if each.name != "coverage")
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})

    def under(self, association: Association) -> Self:
        """The same stations under that association."""
        return replace(self, coverage=replace(self.coverage, association=association))

    def lease_cost(self, leased: Bools | Ints | None = None) -> float:
        """What it costs to lease those stations, or all of them."""
        return float((self.cost if leased is None else self.cost[leased]).sum())

    @property
    def required(self) -> Bools:
        return self.status == "required"

    @property
    def leasable(self) -> Bools:
        return self.required | (self.status == "candidate")
