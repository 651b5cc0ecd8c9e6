"""Passes over the map: each cuts it anew, hands out the pieces, and puts their answers together."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Goal, Problem, Scenarios
from vnbgeo.model.goal import BudgetGoal
from vnbgeo.runtime import progress, solves
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.selection.areas.allotment import Allotment
from vnbgeo.selection.areas.division import Division
from vnbgeo.selection.areas.ladders import Climb, Extent, Ladder, climbed, merged
from vnbgeo.selection.areas.pieces import Piece, pieces_of
from vnbgeo.selection.areas.size import Need, piece_count
from vnbgeo.selection.local_search.completion import grace_s, hurried_count
from vnbgeo.selection.outcome import Outcome, Stage, Status, WarmStart, positions_of
from vnbgeo.study.methods import SelectionSettings

# A method's run on one piece.
Planner = Callable[[Problem, Scenarios, SelectionSettings, np.random.Generator, WarmStart | None], Outcome]

_LADDER_SHARE, _LEAST_SCENARIOS = 0.25, 8  # of the scenarios: more rank stations better, in more time
_UNEVEN = 3.0  # a piece's ladder may have to give so many times its equal share
_PIECE_TIME = 0.95  # of its share: the rest is for starting it and for fetching its answer


class Pass(NamedTuple):
    name: str
    time: float  # in proportion to the other passes'
    scenarios: float  # the share of them: fewer make its steps quicker and noisier
    cooled: float | None  # as for `WarmStart`, or None to build each piece from nothing


_AFRESH = Pass("areas", 4.0, 1.0, None)
_ROUGH = Pass("rough areas", 1.0, 0.3, 0.2)
_MAIN = Pass("areas", 4.0, 1.0, 0.0)
_SEAMS = Pass("seams 1", 2.0, 1.0, 0.5), Pass("seams 2", 1.5, 1.0, 0.75)


@dataclass(frozen=True, eq=False)
class _Task:
    """The job of planning one piece."""

    planner: Planner
    piece: Piece
    settings: SelectionSettings
    seed: int
    cooled: float | None


@dataclass(eq=False)
class AreaSearch:
    """The steps that every goal's search is made of, and the record of its run."""

    problem: Problem  # with only leasable stations
    settings: SelectionSettings
    planner: Planner
    clock: Clock
    rng: np.random.Generator
    latest: Bools  # what Ctrl-C keeps
    stages: list[Stage] = field(default_factory=list)
    cut_short: bool = False
    finished: bool = True
    _divisions: int = 0
    _need: Need | None = None
    _planning_s: float = 0.0  # what the pieces of the last pass took

    def first_ladder(self, scenarios: Scenarios, goal: Goal) -> Ladder:
        """A hurried greedy pass from the required stations, until none pays."""
        stations = self.problem.stations
        need = self._need = Need.of(stations, scenarios)
        few = scenarios.first(hurried_count(stations, scenarios, piece_count(need.stations.sum())))
        limit_s = self.clock.left_s + grace_s(self.clock.limit_s)
        ladder = self._ladder(Allotment.of(stations, few, stations.required), True, goal, Extent(), limit_s)
        self.finished = ladder.finished
        return ladder

    def ladder(self, scenarios: Scenarios, leased: Bools, up: bool, goal: Goal, extent: Extent) -> Ladder:
        """Rungs up or down from a selection. They fall short of `extent` if it all lies in a few pieces."""
        few = scenarios.first(_count(scenarios, _LADDER_SHARE))
        return self._ladder(Allotment.of(self.problem.stations, few, leased), up, goal, extent, math.inf)

    def passes(self, priced: bool, reserve_s: Callable[[], float] = float) -> Iterator[tuple[Pass, float]]:
        """Each pass that there is time for, with the seconds that its pieces may take in all.

        Parameters
        ----------
        priced
            Whether the price of unserved demand is still to be found, which takes a pass more.
        reserve_s
            The time to leave at the end.
        """
        # At first a guess from the greedy pass. With a price to find, a ladder follows every pass.
        waiting, overhead_s = self._schedule(priced), self.clock.seconds * (0.75 if priced else 0.25)
        while waiting:
            left_s = self.clock.left_s - reserve_s()
            # If time is short, fewer passes spend less of it on cutting and on slicing the whole.
            while len(waiting) > 1 and left_s < 3 * overhead_s * len(waiting):
                waiting.remove(min(waiting, key=lambda each: each.time))
                self.cut_short = True
            spare_s = left_s - overhead_s * len(waiting)
            if spare_s <= 0:
                self.cut_short = True
                return
            began_s, share = self.clock.seconds, waiting[0].time / sum(each.time for each in waiting)
            yield waiting.pop(0), share * spare_s
            overhead_s = max(0.0, self.clock.seconds - began_s - self._planning_s)

    def improved(
        self, now: Allotment, alpha: float, plan: Pass, seconds: float, keep: bool = False
    ) -> Allotment:
        """The selection after a pass at that alpha, if it is better. With `keep`, Ctrl-C keeps each piece."""
        stations, few = self.problem.stations, now.first(_count(now.scenarios, plan.scenarios))
        if plan.cooled is None:
            few, keep = Allotment.of(stations, few.scenarios, stations.required), False
        pieces, clock = self._pieces(few), Clock(seconds)
        keys = {
            "alpha": alpha,
            "budget": None,
            "time_limit_s": _PIECE_TIME * seconds / solves.turns(len(pieces) or 1),
        }
        settings, seeds = self.settings.model_copy(update=keys), self.rng.integers(2**63, size=len(pieces))
        tasks = [
            _Task(self.planner, piece, settings, seed, plan.cooled)
            for piece, seed in zip(pieces, seeds.tolist(), strict=True)
        ]
        leased = few.leased
        with progress.track(f"Planning {plan.name}", len(pieces)) as report:
            for done, (own, status) in enumerate(solves.map_solves(_planned, tasks)):
                leased = pieces[done].applied(leased, own)
                self.latest = leased if keep else self.latest
                self.cut_short |= status == "time_limit"
                report(done + 1, f"{done + 1} of {len(pieces)} areas")
        self._planning_s = clock.seconds
        del pieces, tasks  # as large as the scenarios
        after = Allotment.of(stations, now.scenarios, leased)
        return min(now, after, key=lambda each: each.lease_cost + alpha * each.unserved_mbps)

    def record(self, name: str, leased: Bools, objective: float) -> None:
        """A stage has ended, and this is the best selection so far."""
        self.latest = leased
        self.stages.append(Stage(name, objective, self.clock.seconds, positions_of(leased)))

    @property
    def outcome(self) -> Outcome:
        status: Status = "time_limit" if self.cut_short or not self.finished else "converged"
        return Outcome(self.latest, status, stages=tuple(self.stages), finished=self.finished)

    def _schedule(self, priced: bool) -> list[Pass]:
        if self.settings.method == "greedy":
            return [_AFRESH, _SEAMS[0]]
        if self.problem.stations.coverage.best_server:  # there a greedy selection is no start to refine
            return [*[_ROUGH._replace(cooled=None)] * priced, _AFRESH, *_SEAMS]
        return [_ROUGH, *[_ROUGH._replace(name="price")] * priced, _MAIN, *_SEAMS]

    def _ladder(self, now: Allotment, up: bool, goal: Goal, extent: Extent, time_limit_s: float) -> Ladder:
        pieces = self._pieces(now)
        share = min(1.0, _UNEVEN / (len(pieces) or 1))
        own, own_s = (
            Extent(share * extent.cost, share * extent.mbps),
            time_limit_s / solves.short_turns(len(pieces) or 1),
        )
        jobs = [Climb(piece, up, _for_piece(goal, now, piece), own, own_s) for piece in pieces]
        ladders = []
        with progress.track("Leasing greedily" if up else "Saving stations", len(jobs)) as report:
            for ladder in solves.map_short_solves(climbed, jobs):
                ladders.append(ladder)
                report(len(ladders), f"{len(ladders)} of {len(jobs)} areas")
        return merged(ladders, up)

    def _pieces(self, now: Allotment) -> list[Piece]:
        """The work is where the chosen stations are, or while those are few, where the demand needs them."""
        stations = self.problem.stations
        chosen = now.leased & ~stations.required
        work = self._need = self._need or Need.of(stations, now.scenarios)
        if chosen.sum() > work.stations.sum() / 2:
            work = Need(stations.x[chosen], stations.y[chosen], np.ones(chosen.sum()))
        division = Division.of(*work, piece_count(work.stations.sum()), self._divisions)
        self._divisions += 1
        return pieces_of(self.problem, now, division)


def _for_piece(goal: Goal, now: Allotment, piece: Piece) -> Goal:
    """A piece may spend all that is left of a budget."""
    if goal.budget is None:
        return goal
    return BudgetGoal(
        piece.problem.stations.lease_cost(piece.leased) + max(0.0, goal.budget - now.lease_cost)
    )


def _count(scenarios: Scenarios, share: float) -> int:
    return max(_LEAST_SCENARIOS, math.ceil(share * len(scenarios)))


def _planned(task: _Task) -> tuple[Bools, Status]:
    piece = task.piece
    start = None if task.cooled is None else WarmStart(piece.leased, task.cooled)
    with progress.unheard():
        outcome = task.planner(
            piece.problem, piece.scenarios, task.settings, stream(task.seed, "piece"), start
        )
    return outcome.leased, outcome.status
