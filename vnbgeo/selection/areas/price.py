"""The common price of unserved demand at which all pieces are planned, for a budget or for targets."""

import numpy as np

from vnbgeo.selection.areas.allotment import Allotment
from vnbgeo.selection.areas.ladders import Rung

_LAST_RUNGS = 0.05  # of those climbed: more steady the first price, and put it lower
_LONGEST_STEP, _DAMPING = 3.0, 0.8  # in one pass: larger ones find the price sooner, and overshoot more
_LEAST_MARKUP = 0.05  # of the price


def first_price(climbed: list[Rung]) -> float:
    """What the last rungs cost for each Mbit/s. It is 0 if all were free."""
    paid = [rung for rung in climbed if rung.cost]
    last = paid[int((1 - _LAST_RUNGS) * len(paid)) :]
    return sum(rung.cost for rung in last) / (sum(rung.mbps for rung in last) or 1.0)


def next_price(alpha: float, found: Allotment, excess: float) -> float:
    """After a pass at `alpha` has left `excess` times as much demand unserved as it should.

    What goes unserved is about inversely proportional to the price's markup over the mean cost of a Mbit/s.
    """
    served_mbps = found.scenarios.expected_mbps - found.unserved_mbps
    mean_cost = min(found.lease_cost / (served_mbps or 1.0), (1 - _LEAST_MARKUP) * alpha)
    factor = float(np.clip(excess, 1 / _LONGEST_STEP, _LONGEST_STEP)) ** _DAMPING
    return float(mean_cost + (alpha - mean_cost) * factor)
