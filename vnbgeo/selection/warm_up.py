"""Compiles a method's kernels before its clock starts, so that a first run gets all of its time limit."""

from functools import cache

import numpy as np
from shapely import box

from vnbgeo.model import Points, Problem, Scenarios, Stations
from vnbgeo.runtime import progress
from vnbgeo.selection.genetic.ga import compile_ga
from vnbgeo.selection.genetic.shortlist import LEAST_SHORTLIST
from vnbgeo.study.methods import SelectionSettings


def warm_up(problem: Problem, settings: SelectionSettings) -> None:
    if settings.method not in ("ga", "sdep"):
        return
    with progress.track("Compiling (the first time only)"):
        compile_ga(problem.stations.coverage, prices=len(problem.stations) > LEAST_SHORTLIST)
        if settings.method == "sdep" and settings.solver == "fast" and not problem.stations.coverage.graded:
            _compile_sdep()


@cache
def _compile_sdep() -> None:
    """A toy that is just hard enough to need cuts and branching."""
    from vnbgeo.selection.exact.sdep import select_sdep  # loads the solver

    rng, ones = np.random.default_rng(0), np.ones(14)
    x, y = rng.random((2, len(ones)))
    ids, status = np.arange(len(ones)).astype(str), np.full(len(ones), "candidate")
    toy = Problem(box(0, 0, 1, 1), Stations(ids, x, y, 0.4 * ones, 7 * ones, ones, status), ())
    snapshots = [
        Points(rng.random(30), rng.random(30), np.ones(30), np.zeros(30, np.int64)) for _ in range(4)
    ]
    settings = SelectionSettings(method="sdep", alpha=0.6, gap=0.0)
    select_sdep(toy, Scenarios.of(snapshots), settings, rng, start=toy.stations.leasable)
