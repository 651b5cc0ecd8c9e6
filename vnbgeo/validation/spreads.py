"""The fewest points on which given stations serve a series' pixels as they would serve an even spread."""

from collections.abc import Callable, Sequence

import numpy as np

from vnbgeo.coverage.likeness import kinds_of, square_m, within_squares
from vnbgeo.demand.observed import Spread
from vnbgeo.model import Points, Scenarios, Stations, Terms
from vnbgeo.slicing import unserved_by_service_mbps

Spreads = Sequence[Spread | None]  # by service

# Under graded coverage, squares are halved until that changes no satisfaction by more than this. What is
# left of the error is then about a third of it, and each halving takes some four times as long.
_SETTLED = 0.0005
_COARSEST = 3  # times the usual square
_QUICK_STEPS = 1000  # beyond so many, a quick replay has larger squares, so that it takes no longer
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

    side_m, last = _COARSEST * square_m(leased), None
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


def quickly_merged(spread: Spread, leased: Stations, steps: int) -> Spread:
    """The same for so many `steps`, but in the usual squares, as a feed's frames are."""
    kinds = kinds_of(spread.x, spread.y, leased)
    if leased.coverage.graded and len(leased):
        side_m = square_m(leased) * float(np.clip(np.sqrt(steps / _QUICK_STEPS), 1, _COARSEST))
        kinds = within_squares(kinds, spread.x, spread.y, side_m)
    return spread.merged(kinds)
