"""What the solver is asked, with no geometry in it."""

from dataclasses import dataclass

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.slicing import Links
from vnbgeo.study.methods import Weights


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `weights` of the lease cost and the expected unserved demand, within `budget` if there is one.

    The scenarios lie end to end: scenario i holds the points from `start[i]` up to `start[i + 1]`.
    """

    links: Links  # which stations reach each point
    demand_mbps: Floats  # per point
    start: Ints
    probability: Floats
    capacity_mbps: Floats  # per station
    cost: Floats
    required: Bools  # these must fit the budget
    weights: Weights
    budget: float | None = None
    share: Floats | None = None  # u per link, above 0; if not given, every link delivers the full rate
