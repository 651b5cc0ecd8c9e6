"""The rules by which a station's margin at a point becomes a rate. `vnbgeo.coverage` applies them."""

from dataclasses import dataclass
from typing import Literal

Association = Literal["any", "best-server"]
PathLossModel = Literal["hata-urban", "hata-suburban", "hata-open", "uma", "umi"]


@dataclass(frozen=True)
class CoverageModel:
    """The study's `[coverage]` table."""

    model: Literal["disk", "graded"] = "disk"
    path_loss_exponent: float = 3.5
    edge_snr_db: float = 0.0  # at a margin of 0 dB
    peak_snr_db: float = 20.0  # from which the rate grows no further
    association: Association = "any"
    front_to_back_db: float = 25.0  # the most that a sector is weaker off its axis

    @property
    def graded(self) -> bool:
        """Whether the rate falls with the margin [2.4]."""
        return self.model == "graded"

    @property
    def best_server(self) -> bool:
        """Whether a point may use only its strongest station, rather than any in reach."""
        return self.association == "best-server"

    @property
    def load_is_cell(self) -> bool:
        """Whether a station's load is just the demand where it is the best server [3.16]."""
        return self.best_server and not self.graded
