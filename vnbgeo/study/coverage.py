"""The keys that say how much of a station's rate reaches a point."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vnbgeo.model import CoverageModel
from vnbgeo.model.coverage import Association
from vnbgeo.study.base import Settings


class CoverageSettings(Settings):
    """How much of a station's rate reaches a point within its radius. None reaches further."""

    model: Literal["disk", "graded"] = "disk"
    """`disk`: all of it. `graded`: less with distance, by the path loss that the other keys describe."""
    association: Association = "any"
    """`any`: a point may draw on every leased station in reach. `best-server`: only on its strongest."""
    path_loss_exponent: Annotated[float, Field(ge=1, le=8)] = 3.5
    """Received power falls as distance to this power: 2 in free space, 3 to 4 in towns."""
    edge_snr_db: Annotated[float, Field(ge=-20, le=60)] = 0.0
    """The signal-to-noise ratio at a station's radius."""
    peak_snr_db: Annotated[float, Field(ge=-20, le=60)] = 20.0
    """The signal-to-noise ratio from which a station delivers its full rate."""
    front_to_back_db: Annotated[float, Field(ge=0, le=100)] = 25.0
    """The most by which a sector's signal is weaker off its axis than along it."""

    @model_validator(mode="after")
    def _edge_is_weaker(self) -> Self:
        if self.edge_snr_db > self.peak_snr_db:
            raise ValueError("edge_snr_db must not exceed peak_snr_db")
        return self

    @property
    def rules(self) -> CoverageModel:
        return CoverageModel(**self.model_dump())
