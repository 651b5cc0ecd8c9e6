"""What a selection's own series was like, and how it was served. Drift is measured against this."""

from dataclasses import dataclass

import numpy as np

from vnbgeo.coverage.margin import range_m
from vnbgeo.demand.history import History
from vnbgeo.demand.patterns import Pattern, squares_over, steps_like, stretch_sums
from vnbgeo.demand.recent import sketch_grid
from vnbgeo.model import Bools, Floats, Problem, Stations
from vnbgeo.validation.backtest import StepRates

# A loss is unusual beyond this multiple of the series' worst, plus this share of the demand. Less raises
# drift for a day that is only a little worse than any before, or for the error of spreading pixels.
_MARGIN, _SPREADING_ERROR = 1.1, 0.002


@dataclass(frozen=True, eq=False)
class Baseline:
    """Of one service. Rates are by step."""

    step_s: float  # the usual one
    demand_mbps: Floats
    unserved_mbps: Floats
    pattern: Pattern | None  # None if its demand has no times

    def worst_satisfaction(self, times_s: Floats) -> float:
        """In any stretch that lasts as long as the frames at those times do."""
        steps = steps_like(times_s, self.step_s)
        lost, whole = (stretch_sums(mbps, steps) for mbps in (self.unserved_mbps, self.demand_mbps))
        return 1 - float((lost / np.where(whole > 0, whole, 1.0)).max())

    def allows(self, satisfaction: float, times_s: Floats) -> bool:
        """Whether the series had a stretch about as bad as that `satisfaction` over those frames."""
        return 1 - satisfaction <= _MARGIN * (1 - self.worst_satisfaction(times_s)) + _SPREADING_ERROR


def baselines(
    problem: Problem, leased: Stations, history: History, rates: StepRates, from_feeds: Bools | None = None
) -> dict[str, Baseline]:
    """By service.

    Parameters
    ----------
    problem, leased
        What the selection was made for, and its stations.
    history, rates
        The series, and what those stations serve of it.
    from_feeds
        The steps that were frames. If there are others, their losses excuse no later ones: they may be the
        very drift that the selection has failed to answer.
    """
    own = np.ones(len(history.starts), bool) if from_feeds is None or from_feeds.all() else ~from_feeds
    # A move within a typical station's reach does not matter to the selection.
    side_m = float(np.median(range_m(leased if len(leased) else problem.stations)))
    found = {}
    for position, (service, stream) in enumerate(zip(problem.services, history.services, strict=True)):
        squares = squares_over(sketch_grid(service.demand.grid, problem.region), side_m)
        demand_mbps = rates.demand_mbps[own, position]
        found[service.name] = Baseline(
            float(np.median(history.durations_s[own])),
            demand_mbps,
            demand_mbps - rates.served_mbps[own, position],
            Pattern.of(history.shared(stream), stream.spread, squares) if stream.starts else None,
        )
    return found
