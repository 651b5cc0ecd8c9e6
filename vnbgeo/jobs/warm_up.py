"""Compiles kernels before they are needed, by running them on a toy problem.

No job depends on this: each compiles what it reaches, while its clock stands still. It moves that wait to a
better time. `python -m vnbgeo.jobs.warm_up PART...` compiles those of the `PARTS` that are named.
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from shapely import box

from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.coverage.cells import CellKernel
from vnbgeo.demand import Sampler
from vnbgeo.errors import VnbgeoError
from vnbgeo.model import CoverageModel, Fees, Grid, Problem, Raster, Scenarios, Service, Stations
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.results import CompileResult
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.interrupts import clean_interrupts
from vnbgeo.runtime.kernels import Kernel
from vnbgeo.selection.exact.sdep import select_sdep
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.quick_walk import quick_walk
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.on_cells.search import CellSearch
from vnbgeo.slicing import slicer_for
from vnbgeo.study.methods import SelectionSettings

_SETTINGS = SelectionSettings(method="sdep", alpha=0.6, gap=0.0)


def _toy(coverage: CoverageModel) -> tuple[Problem, Scenarios]:
    """Just hard enough to need cuts and branching."""
    ones = np.ones(14)
    x, y = 1000 * np.random.default_rng(0).random((2, len(ones)))
    ids, status = np.arange(len(ones)).astype(str), np.full(len(ones), "candidate")
    demand = Raster(Grid(0.0, 0.0, 500.0, 500.0, 2, 2), np.full((2, 2), 15.0))
    services = Service("one", demand, 15.0, 15), Service("other", demand, 15.0, 15)
    stations = Stations(ids, x, y, 400 * ones, 7 * ones, ones, status, coverage)
    problem = Problem(box(*demand.grid.bounds), stations, services)
    return problem, Sampler.of(problem, 0).scenarios("selection", 4)


def _slicing(coverage: CoverageModel) -> None:
    problem, scenarios = _toy(coverage)
    slicer, batch = slicer_for(problem.stations), (scenarios.points, scenarios.start, problem.stations)
    slicer.served_mbps(*batch)
    slicer.evenly_served_mbps(*batch, slicer.slices(*batch, problem.services))
    slicer.failure_losses_mbps(*batch)


def _incremental_slicing(coverage: CoverageModel) -> None:
    problem, scenarios = _toy(coverage)
    solution = SlicedSolution.start(problem.stations, scenarios, AlphaGoal(1.0)).changed_to([0, 1])
    solution.gain_bounds(np.arange(2, 4))


def _quick_walk() -> None:
    problem, scenarios = _toy(CoverageModel())
    solution = SlicedSolution.start(problem.stations, scenarios, AlphaGoal(1.0))
    index, rng = NeighbourIndex.of(solution), np.random.default_rng(0)
    quick_walk(solution.changed_to([0, 1]), index, 0.0, 1, Clock(math.inf), rng)


def _cells() -> None:
    problem, _ = _toy(CoverageModel())
    cells, two = CellKernel(problem.region, problem.densities), np.arange(2)
    cells.covered(problem.stations, two)
    cells.loads(problem.stations.take(two))
    cells.polygons(problem.stations.take(two))


def _relaxation() -> None:
    problem, _ = _toy(CoverageModel())
    mean_demand_bound(problem, _SETTINGS, problem.stations.leasable)


def _fees() -> None:
    problem, _ = _toy(CoverageModel())
    ones, site = np.ones(len(problem.stations)), np.full(len(problem.stations), "one")
    stations = replace(problem.stations, fees=Fees.of(site, site, ones, 0 * ones))
    mean_demand_bound(replace(problem, stations=stations), _SETTINGS, stations.leasable)


def _sdep(coverage: CoverageModel) -> None:
    problem, scenarios = _toy(coverage)
    select_sdep(problem, scenarios, _SETTINGS, np.random.default_rng(0), start=problem.stations.leasable)


def _disks() -> None:
    """All that a plan slices with under disks. It reports the satisfaction under both associations."""
    _incremental_slicing(CoverageModel())
    _slicing(CoverageModel())
    _slicing(CoverageModel(association="best-server"))


def _best_server() -> None:
    coverage = CoverageModel(association="best-server")
    _incremental_slicing(coverage)
    CellSearch.of(*_toy(coverage), AlphaGoal(1.0)).start(np.random.default_rng(0))


def _probed_cells() -> None:
    problem, scenarios = _toy(CoverageModel(association="best-server"))
    angle_deg = np.full(len(problem.stations), 90.0)
    sectors = replace(
        problem, stations=replace(problem.stations, azimuth_deg=angle_deg, beamwidth_deg=angle_deg)
    )
    CellSearch.of(sectors, scenarios, AlphaGoal(1.0)).start(np.random.default_rng(0))


def _graded() -> None:
    for coverage in CoverageModel("graded"), CoverageModel("graded", association="best-server"):
        _incremental_slicing(coverage)
        _slicing(coverage)


PARTS: dict[str, Callable[[], None]] = {
    "disks": _disks,
    "cells": _cells,
    "relaxation": _relaxation,
    "fees": _fees,
    "quick-walk": _quick_walk,
    "sdep": lambda: _sdep(CoverageModel()),
    "best-server": _best_server,
    "probed-cells": _probed_cells,
    "graded": _graded,
    "graded-sdep": lambda: _sdep(CoverageModel("graded")),
}


def compile_all() -> CompileResult:
    """Compile every kernel in this process, and check that the cache has kept them."""
    began = time.perf_counter()
    with progress.track("Compiling kernels", len(PARTS)) as report, clean_interrupts():
        for done, (name, part) in enumerate(PARTS.items()):
            report(done, name)
            with progress.unheard():
                part()
    entries = [each for each in Kernel.imported if each.signatures and each.__module__.startswith("vnbgeo.")]
    if not all(each.is_cached for each in entries):
        raise VnbgeoError(
            "the compiled kernels could not be saved, so every run would compile them again; set "
            "NUMBA_CACHE_DIR to a folder that can be written"
        )
    compiled = sum(bool(each.stats.cache_misses) for each in entries)
    return CompileResult(len(entries), compiled, time.perf_counter() - began)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        PARTS[name]()
