"""The subgradient method: raise the multipliers of unserved tiles, and lower those of tiles served twice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.relaxation.lagrangian import Relaxation, RelaxedSolution
from vnbgeo.runtime.kernels import kernel

# In the logarithm of a multiplier: larger starts faster, and overshoots more. The second is for multipliers
# that are nearly right.
_FIRST_STEP_SIZE, _WARM_STEP_SIZE = 0.2, 0.01
_LINKS_PER_ROUND = 20_000_000  # the work of a round: more allows more steps on a large study
_WORKING_LINKS = 400_000  # a larger working set gives truer steps, and fewer of them
_RARE_USE = 0.025  # a station leased in a smaller share of recent steps may leave the working set


def subgradient_method(
    relaxation: Relaxation,
    multipliers: Floats,
    rounds: int,
    most_steps: int,
    last_step_size: float,
    work: float = 1.0,
    warm: bool = False,
) -> Iterator[RelaxedSolution]:
    """The relaxation's solution over all stations: at `multipliers`, and then after each round.

    A round takes its steps on a small working set of stations. Only then is the relaxation solved for all of
    them, at the round's mean multipliers, and only that gives a bound. `work` scales what a round may take.
    """
    everyone, links = np.arange(len(relaxation.cost)), np.diff(relaxation.reach.start)
    step = _Step(multipliers, np.zeros(len(multipliers)), np.ones(len(multipliers)))
    use = np.zeros(len(everyone))  # the share of recent steps in which each station was leased
    yield (relaxed := relaxation.solve(multipliers, everyone))
    for step_size in np.geomspace(_WARM_STEP_SIZE if warm else _FIRST_STEP_SIZE, last_step_size, rounds):
        working = _working_set(relaxation, relaxed.ratio, use > _RARE_USE, work * _WORKING_LINKS)
        steps = int(np.clip(work * _LINKS_PER_ROUND // max(1, links[working].sum()), 1, most_steps))
        use, multiplier_sum = use / 2, np.zeros(len(multipliers))
        for _ in range(steps):
            relaxed = relaxation.explore(step.multipliers, working)
            use[working] += (relaxed.ratio >= 1) / steps / 2
            step = step.after(
                1 - relaxed.served_mbps / relaxation.demand_mbps, step_size, relaxation.most_multiplier
            )
            multiplier_sum += step.multipliers
        yield (
            relaxed := relaxation.solve(
                np.minimum(multiplier_sum / steps, relaxation.most_multiplier), everyone
            )
        )


@dataclass(frozen=True, eq=False)
class _Step:
    """Multipliers, with running means of each tile's shortage and of its square.

    As in Adam, a multiplier moves by their ratio: fast where a tile is steadily short, however slightly, and
    slowly where its shortage keeps changing sign.
    """

    multipliers: Floats
    shortage: Floats
    square: Floats

    def after(self, shortage: Floats, step_size: float, most_multiplier: float) -> "_Step":
        mean = 0.7 * self.shortage + 0.3 * shortage
        square = 0.95 * self.square + 0.05 * shortage**2
        multipliers = self.multipliers * np.exp(step_size * mean / np.sqrt(square + 0.01))
        return _Step(np.minimum(multipliers, most_multiplier), mean, square)


def _working_set(relaxation: Relaxation, ratio: Floats, used: Bools, most_links: float) -> Ints:
    """The stations in use, the best challenger for each tile, and more of the best while there is room.

    Without a challenger everywhere, multipliers would soar in places that only the others can serve.
    """
    reach, links = relaxation.reach, np.diff(relaxation.reach.start)
    chosen = used | relaxation.required
    rest = np.argsort(-ratio, kind="stable")
    rest = rest[~chosen[rest]]
    chosen[rest[_first_to_reach(reach.start, reach.tile, rest, len(relaxation.demand_mbps))]] = True
    rest = rest[~chosen[rest]]
    chosen[rest[np.cumsum(links[rest]) <= most_links - links[chosen].sum()]] = True
    return np.flatnonzero(chosen)


@kernel
def _first_to_reach(start: Ints, tile: Ints, stations: Ints, tile_count: int) -> Bools:
    """Whether each station reaches a tile that none before it does."""
    reached, first = np.zeros(tile_count, np.bool_), np.zeros(len(stations), np.bool_)
    for index in range(len(stations)):
        for link in range(start[stations[index]], start[stations[index] + 1]):
            if not reached[tile[link]]:
                reached[tile[link]] = first[index] = True
    return first
