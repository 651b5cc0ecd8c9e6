"""What each leased station does, who pays for it, and where demand goes unserved."""

from dataclasses import dataclass

from vnbgeo.problem import Floats, Raster


@dataclass(frozen=True, eq=False)
class Usage:
    """Means over fresh scenarios. Stations are the leased ones, in the problem's order."""

    scenarios: int
    mean_utilisation: Floats  # per station: capacity used ÷ capacity
    p95_utilisation: Floats
    failure_loss_mbps: Floats  # per station: the further demand lost if it alone fails
    used_mbps: Floats  # [station, service]: capacity used
    bill: Floats  # [station, service]: each row sums to the station's cost
    unserved: Raster  # expected unserved Mbit/s per km² of the whole pixel
