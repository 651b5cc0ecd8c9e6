"""The continuous knapsack by which prices bound what one station can earn."""

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import inlined


@inlined
def fill(prices: Floats, amounts: Floats, count: int, room: float) -> tuple[float, float, float]:
    """Fill `room` with the dearest of the first `count` items, which are left in disorder.

    Returns the earnings, the lowest price taken, and the share taken of the amount at that price. This is
    quickselect by weight: each pass splits the undecided items at a pivot, and keeps one side.
    """
    earnings, cutoff, at_cutoff = 0.0, 0.0, 0.0
    while count > 0:
        a, b, c = prices[count // 6], prices[count // 2], prices[5 * count // 6]
        pivot = max(min(a, b), min(max(a, b), c))
        dearer, equal, paid = 0.0, 0.0, 0.0
        for entry in range(count):
            amount = amounts[entry] * (prices[entry] > pivot)
            dearer += amount
            paid += amount * prices[entry]
            equal += amounts[entry] * (prices[entry] == pivot)
        side = 1.0
        if dearer <= room:
            taken = min(equal, room - dearer)
            earnings += paid + taken * pivot
            cutoff, at_cutoff = pivot, taken / equal
            if taken < equal:
                break
            room, side = max(0.0, room - dearer - taken), -1.0
        kept = 0
        for entry in range(count):
            each = prices[entry]
            prices[kept], amounts[kept] = each, amounts[entry]
            kept += side * each > side * pivot
        count = kept
    return earnings, cutoff, at_cutoff
