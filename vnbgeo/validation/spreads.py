"""The fewest points on which given stations serve a series' pixels as they would serve an even spread."""

from collections.abc import Callable, Sequence

import numpy as np

from vnbgeo.coverage.likeness import kinds_of, within_squares
from vnbgeo.coverage.margin import range_m
from vnbgeo.demand.observed import Spread
from vnbgeo.model import Points, Scenarios, Stations, Terms
from vnbgeo.slicing import unserved_by_service_mbps

Spreads = Sequence[Spread | None]  # by service

# Under graded coverage, squares are halved until that changes no satisfaction by more than this. What is
# left of the error is then about a third of it, and each halving takes some four times as long.
_SETTLED = 0.0005
_FIRST_SQUARE = 1 / 4  # of the median radius
_MOST_HALVINGS = 6


def merged_spreads(
    spreads: Spreads, leased: Stations, services: Sequence[Terms], busiest: Callable[[Spreads], Points]
) -> Spreads:
    """Each spread with one point for those that are alike. Under disk coverage that is exact.

    Under graded coverage they must also share a square, whose size is settled on the `busiest` step.
    """
    fine = [each and (each, kinds_of(each.x, each.y, leased)) for each in spreads]
    if not (leased.coverage.graded and len(leased) and any(fine)):
        return [each and each[0].merged(each[1]) for each in fine]

    side_m, last = _FIRST_SQUARE * float(np.median(range_m(leased))), None
    for _ in range(_MOST_HALVINGS + 1):
        spreads = [
            each and each[0].merged(within_squares(each[1], each[0].x, each[0].y, side_m)) for each in fine
        ]
        step = busiest(spreads)
        [unserved_mbps] = unserved_by_service_mbps(Scenarios.of([step]), leased, services)
        allowed_mbps = _SETTLED * step.mbps_by_service(len(services))
        if last is not None and (np.abs(unserved_mbps - last) <= allowed_mbps).all():
            break
        side_m, last = side_m / 2, unserved_mbps
    return spreads
