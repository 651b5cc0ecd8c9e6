"""Which steps of a history are held out from selection."""

from collections.abc import Sequence

import numpy as np

from vnbgeo.demand.series import during
from vnbgeo.errors import InputError
from vnbgeo.model import Floats, Ints, Problem
from vnbgeo.model.steps import Series, Steps

DAY_S = 86_400
FEWEST_DAYS = 4  # of fewer, none can be spared, and they say too little of how days differ
_BLOCKS = 16  # in place of too few days: more are less independent of each other
GOLDEN = (5**0.5 - 1) / 2  # its multiples, less their whole parts, fill the unit interval evenly


def with_hold_out(
    starts_s: Floats, durations_s: Floats, series: Sequence[Series | None], share: float, last: bool = True
) -> Steps:
    """Steps in blocks of a day, of which that `share` is held out; or with too few days, in shorter blocks.

    Days are counted back from the end of the history, so the last is whole wherever it ends.

    Parameters
    ----------
    starts_s, durations_s, series
        As in `Steps`.
    share
        Of the blocks. At least one is held out, and at least two are not.
    last
        Whether the last days are held out, or some from all over the history. Shorter blocks always come
        from all over, so that they hold all hours.
    """
    count = len(starts_s)
    if count < FEWEST_DAYS:
        raise InputError(
            f"the history has {count} step{'s' * (count != 1)}, which is too few to hold any out; give it at "
            f'least {FEWEST_DAYS}, or plan on one map with over_time = "mean" or "busiest"'
        )
    block = _days(starts_s, durations_s)
    if block[-1] + 1 < FEWEST_DAYS:
        block, last = np.arange(count) * min(count, _BLOCKS) // count, False
    blocks = int(block[-1]) + 1
    held = int(np.clip(round(share * blocks), 1, blocks - 2))
    chosen = np.arange(blocks - held, blocks) if last else evenly_mixed(blocks)[:held]
    return Steps(starts_s, durations_s, tuple(series), block, np.isin(block, chosen))


def is_in_days(steps: Steps) -> bool:
    """Whether the blocks of a whole history are days."""
    return bool(_days(steps.starts_s, steps.durations_s)[-1] + 1 >= FEWEST_DAYS)


def for_selection(problem: Problem) -> Problem:
    """Without its held-out steps, if it has any."""
    steps = problem.steps
    return during(problem, ~steps.held_out) if steps and steps.held_out.any() else problem


def for_validation(problem: Problem) -> Problem:
    """With its held-out steps alone, if every service has demand in them."""
    steps = problem.steps
    if steps and all(each.totals_mbps[steps.held_out].any() for each in steps.series if each):
        return during(problem, steps.held_out)
    return problem


def evenly_mixed(count: int) -> Ints:
    """The numbers under `count`, in an order of which any run covers their range, with no period.

    >>> evenly_mixed(8).tolist()
    [4, 1, 6, 3, 0, 5, 2, 7]
    """
    return np.argsort(np.argsort(np.arange(1, count + 1) * GOLDEN % 1))


def _days(starts_s: Floats, durations_s: Floats) -> Ints:
    """Numbered from 0, without those that have no step. A step belongs to the day of its middle."""
    before_s = starts_s[-1] + durations_s[-1] - (starts_s + durations_s / 2)
    day = -(before_s // DAY_S)
    # Less than half a day at the start is part of the next.
    if (first := day == day[0]).sum() < len(day) and durations_s[first].sum() < durations_s[~first].sum() / (
        2 * len(np.unique(day[~first]))
    ):
        day[first] = day[~first][0]
    return np.unique(day, return_inverse=True)[1].astype(np.int64)
