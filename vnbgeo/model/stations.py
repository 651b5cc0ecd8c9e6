"""The stations on offer."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from vnbgeo.model.arrays import Bools, Floats, Ints, Texts
from vnbgeo.model.coverage import Association, CoverageModel
from vnbgeo.model.fees import Fees, LeaseCosts, Part
from vnbgeo.model.signals import NO_SIGNAL, Signals


@dataclass(frozen=True, eq=False)
class Stations(LeaseCosts):
    """One array entry per station.

    A station's coverage is its signal raster if it has one, a sector if it has an azimuth, and else round.
    Nothing beyond `radius_m` is in reach. A sector reaches so far on its axis. For a raster, give
    `Signals.radius_m`, or less to cap it.
    """

    station_id: Texts
    x: Floats
    y: Floats
    radius_m: Floats
    capacity_mbps: Floats
    cost: Floats
    status: Texts  # candidate, required, excluded or down
    coverage: CoverageModel = field(default_factory=CoverageModel)
    fees: Fees | None = None  # that sites and providers charge besides `cost`
    # Clockwise from the working CRS's grid north, not from true north. NaN, the default, is round.
    azimuth_deg: Floats = field(default_factory=lambda: np.zeros(0))
    # Between the bearings that are 3 dB weaker than the axis. It counts only beside an azimuth.
    beamwidth_deg: Floats = field(default_factory=lambda: np.zeros(0))
    signal: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # its window, or NO_SIGNAL
    signals: Signals = field(default_factory=lambda: Signals.of([]))  # the windows, which `take` shares

    def __post_init__(self) -> None:
        for name, default in ("azimuth_deg", np.nan), ("beamwidth_deg", np.nan), ("signal", NO_SIGNAL):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self), default))

    def __len__(self) -> int:
        return len(self.x)

    def take(self, which: Bools | Ints) -> Self:
        arrays = (each.name for each in fields(self) if each.name not in ("coverage", "fees", "signals"))
        fees = self.fees and self.fees.take(which)
        return replace(self, fees=fees, **{name: getattr(self, name)[which] for name in arrays})

    def under(self, association: Association) -> Self:
        """The same stations under that association."""
        return replace(self, coverage=replace(self.coverage, association=association))

    def parts(self, stations: list[int], leased: Ints) -> list[Part]:
        """What can be dropped to save money: each of those leased stations, and their whole groups."""
        whole = self.fees.whole_groups(stations, leased, self.required) if self.fees else []
        return [*((each,) for each in stations), *whole]

    @property
    def billed_cost(self) -> Floats:
        """If these stations are the leased ones: each one's cost with its share of the fees."""
        return self.cost + self.fees.shares(self.cost) if self.fees else self.cost

    @property
    def has_signal(self) -> Bools:
        return self.signal != NO_SIGNAL

    @property
    def is_sector(self) -> Bools:
        """Whose margin follows a sector's pattern. With no front-to-back ratio, that is round."""
        aimed = np.isfinite(self.azimuth_deg) & np.isfinite(self.beamwidth_deg)
        return aimed & ~self.has_signal & (self.coverage.front_to_back_db > 0)

    @property
    def all_round(self) -> bool:
        """Whether every station covers a disk, so that best-server areas are weighted Voronoi cells."""
        return not (self.has_signal.any() or self.is_sector.any())

    @property
    def required(self) -> Bools:
        return self.status == "required"

    @property
    def leasable(self) -> Bools:
        return self.required | (self.status == "candidate")
