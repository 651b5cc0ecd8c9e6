"""What the solver is asked, with no geometry in it."""

from dataclasses import dataclass

import numpy as np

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
    prerequisite: Ints | None = None  # per station: a later one without which it cannot be leased, or -1

    @property
    def is_needed(self) -> Bools:
        """Whether another station needs it, as stations need the one that stands for their fee."""
        return np.isin(np.arange(len(self.cost)), [] if self.prerequisite is None else self.prerequisite)

    def completed(self, leased: Bools) -> Bools:
        """Those of the first stations, with the required ones and all that they need."""
        leased = np.pad(leased, (0, len(self.cost) - len(leased))) | self.required
        while (
            self.prerequisite is not None
            and not leased[needed := self.prerequisite[leased & (self.prerequisite >= 0)]].all()
        ):
            leased[needed] = True
        return leased
