"""The stations on offer."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from vnbgeo.model.arrays import Bools, Floats, Ints, Texts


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
