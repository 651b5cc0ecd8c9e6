"""The slicing rule under graded coverage."""

from collections.abc import Sequence

import numpy as np

from vnbgeo.model import Floats, Ints, Points, Stations, Terms
from vnbgeo.slicing.graded.program import Program
from vnbgeo.slicing.incremental import Routing, ScenarioTable
from vnbgeo.slicing.slicer import Slicer, Slices, split


class GradedSlicer(Slicer):
    solves_lps = True

    def served_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        return np.array([Program(each, leased).most_served_mbps() for each in split(points, bounds)])

    def slices(self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Slices:
        parts = []
        for first, each in zip(bounds[:-1], split(points, bounds), strict=True):
            program = Program(each, leased)
            program.serve(services)
            links, rate_mbps = program.links, program.spread_mbps()
            parts.append((first + links.point, links.station, rate_mbps, rate_mbps / program.share))
        return Slices(*map(np.concatenate, zip(*parts, strict=True)))

    def unserved_mbps(
        self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]
    ) -> Floats:
        served_mbps = []
        for each in split(points, bounds):
            program = Program(each, leased)
            program.serve(services)
            served_mbps.append(np.bincount(program.links.point, program.rate_mbps, len(each)))
        return points.demand_mbps - np.concatenate(served_mbps)

    def failure_losses_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        return np.array([Program(each, leased).failure_losses_mbps() for each in split(points, bounds)])

    def routing(self, table: ScenarioTable) -> Routing:
        raise ValueError("The heuristics search graded coverage as disks of derated capacity.")
