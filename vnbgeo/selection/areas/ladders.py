"""Ladders: the stations that a piece would add, or drop, in order of their worth.

The ladders of all pieces, merged by price, move a whole selection to a budget or to a target.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Goal, Scenarios
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.areas.pieces import Piece
from vnbgeo.selection.local_search.completion import hurried_additions
from vnbgeo.selection.local_search.solution import FREE, SlicedSolution
from vnbgeo.selection.outcome import positions_of
from vnbgeo.slicing.rule import failure_losses_mbps

# Where capacity is tight, all stations are missed about equally. So one goes if no other can be missed less
# by this share. More saves slicings, and drops worse.
_SLACK = 0.15


class Rung(NamedTuple):
    """Stations that come or go together, with what they cost and what they serve."""

    stations: list[int]  # positions in the whole
    cost: float
    mbps: float

    @property
    def worth(self) -> float:
        return self.mbps / max(self.cost, FREE)


class Extent(NamedTuple):
    """A ladder ends with the rung that takes it to either of these."""

    cost: float = math.inf
    mbps: float = math.inf


class Ladder(NamedTuple):
    rungs: list[Rung]
    finished: bool  # false if time ran out first

    def within(self, mbps: float) -> int:
        """How many rungs come before the one that takes their sum past `mbps`."""
        beyond = np.cumsum([rung.mbps for rung in self.rungs]) > mbps
        return int(beyond.argmax()) if beyond.any() else len(self.rungs)

    def serving(self, mbps: float) -> list[Rung]:
        """The first rungs that together serve so much, or else all."""
        return self.rungs[: self.within(mbps) + 1] if mbps > 0 else []


@dataclass(frozen=True, eq=False)
class Climb:
    """The job of finding one piece's ladder."""

    piece: Piece
    up: bool
    goal: Goal  # on the way up, a station must pay under it
    extent: Extent
    time_limit_s: float


def climbed(job: Climb) -> Ladder:
    clock, piece = Clock(job.time_limit_s), job.piece
    stations, rungs, cost, mbps = piece.problem.stations, [], 0.0, 0.0
    before = SlicedSolution.start(stations, piece.scenarios, job.goal).changed_to(positions_of(piece.leased))
    for after in hurried_additions(before) if job.up else _removals(before, piece.scenarios):
        fewer, more = (before, after) if job.up else (after, before)
        changed = sorted(more.members - fewer.members)
        served_mbps = (fewer.unserved - more.unserved) * more.instance.table.unit_mbps
        rungs.append(
            Rung(piece.positions[changed].tolist(), stations.saving(more.positions, changed), served_mbps)
        )
        before, cost, mbps = after, cost + rungs[-1].cost, mbps + served_mbps
        if cost >= job.extent.cost or mbps >= job.extent.mbps:
            break
        if clock.expired:
            return Ladder(rungs, False)
    return Ladder(rungs, True)


def merged(ladders: list[Ladder], up: bool) -> Ladder:
    """One ladder for the whole map. Each piece's rungs keep their order."""
    rungs = heapq.merge(*(each.rungs for each in ladders), key=lambda rung: rung.worth, reverse=up)
    return Ladder(list(rungs), all(each.finished for each in ladders))


def _removals(solution: SlicedSolution, scenarios: Scenarios) -> Iterator[SlicedSolution]:
    """Drop what is least missed for its cost, again and again. Old losses only rise, so few are redone."""
    stations = solution.instance.stations
    optional = solution.positions[~stations.required[solution.positions]].tolist()
    losses_mbps = failure_losses_mbps(scenarios.points, scenarios.start, stations.take(solution.positions))
    loss = np.zeros(len(stations))
    loss[solution.positions] = scenarios.probability @ losses_mbps / solution.instance.table.unit_mbps
    waiting = sorted(
        (loss[list(part)].sum() / max(stations.saving(solution.positions, list(part)), FREE), part)
        for part in solution.parts(optional)
    )
    while waiting:
        part = tuple(each for each in heapq.heappop(waiting)[1] if each in solution.members)
        thinned, saving = solution.without(part), stations.saving(solution.positions, list(part))
        worth = (thinned.unserved - solution.unserved) / max(saving, FREE)
        if not part or (not saving and not stations.fees):
            continue
        if waiting and worth > waiting[0][0] + _SLACK * abs(worth):
            heapq.heappush(waiting, (worth, part))
        else:
            yield (solution := thinned)
