"""Compile a search's kernels on a toy problem before its clock starts, so that a first run gets its time."""

from functools import cache

import numpy as np

from vnbgeo.model import Points, Scenarios, Stations
from vnbgeo.selection.local_search.instance import Coverage
from vnbgeo.selection.local_search.solution import Lease


@cache
def compile_slicing() -> Lease:
    zero, one = np.zeros(1), np.ones(1)
    stations = Stations(np.array(["toy"]), zero, zero, one, one, one, np.array(["required"]))
    scenarios = Scenarios.of([Points(zero, zero, one, np.zeros(1, np.int64))])
    lease = Lease.of_required(Coverage.of(stations, scenarios, 1.0))
    lease.gain_bounds(lease.positions)
    return lease
