"""The stations on offer."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

from vnbgeo.model.arrays import Bools, Floats, Ints, Texts
from vnbgeo.model.coverage import Association, CoverageModel
from vnbgeo.model.fees import Fees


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
    fees: Fees | None = None  # that sites and providers charge besides `cost`

    def __len__(self) -> int:
        return len(self.x)

    def take(self, which: Bools | Ints) -> Self:
        arrays = (each.name for each in fields(self) if each.name not in ("coverage", "fees"))
        fees = self.fees and self.fees.take(which)
        return replace(self, fees=fees, **{name: getattr(self, name)[which] for name in arrays})

    def under(self, association: Association) -> Self:
        """The same stations under that association."""
        return replace(self, coverage=replace(self.coverage, association=association))

    def lease_cost(self, leased: Bools | Ints | None = None) -> float:
        """What it costs to lease those stations, or all of them, with their sites' and providers' fees."""
        which = slice(None) if leased is None else leased
        return float(self.cost[which].sum()) + (self.fees.total(which) if self.fees else 0.0)

    @property
    def billed_cost(self) -> Floats:
        """If these stations are the leased ones: each one's cost with its share of the fees."""
        return self.cost + self.fees.shares(self.cost) if self.fees else self.cost

    @property
    def required(self) -> Bools:
        return self.status == "required"

    @property
    def leasable(self) -> Bools:
        return self.required | (self.status == "candidate")
