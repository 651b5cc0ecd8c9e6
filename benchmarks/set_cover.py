"""Set-cover problems as the solver's programs: OR-Library's, and more made by the recipe of its sets."""

import numpy as np

from benchmarks.timing import reference_data
from vnbgeo.model import Floats
from vnbgeo.selection.exact import Program
from vnbgeo.slicing import Links
from vnbgeo.study.methods import Weights


def published(name: str) -> Program:
    numbers = map(int, (reference_data() / "inputs" / "set-cover" / f"{name}.txt").read_text().split())
    rows, columns = next(numbers), next(numbers)
    cost = np.array([next(numbers) for _ in range(columns)], float)
    covers = [[next(numbers) - 1 for _ in range(next(numbers))] for _ in range(rows)]
    return _program(Links(np.cumsum([0, *map(len, covers)]), np.concatenate(covers), columns), cost)


def generated(rows: int, columns: int, density: float, seed: int) -> Program:
    """Whole costs from 1 to 100. Every column covers a row, and every row is covered at least twice."""
    rng = np.random.default_rng(seed)
    covers = np.zeros((rows, columns), np.bool_)
    covers[rng.integers(rows, size=columns), np.arange(columns)] = True
    for row in covers:
        row[rng.choice(columns, 2, replace=False)] = True
    more = round(density * covers.size) - int(covers.sum())
    covers.flat[rng.choice(np.flatnonzero(~covers), more, replace=False)] = True
    cost = np.sort(rng.integers(1, 101, columns)).astype(float)
    point, station = np.nonzero(covers)
    return _program(Links.of_pairs(point, station, rows, columns), cost)


def _program(links: Links, cost: Floats) -> Program:
    """One scenario with ample capacity, in which a row left uncovered costs more than any column."""
    rows = links.point_count
    return Program(
        links=links,
        demand_mbps=np.ones(rows),
        start=np.array([0, rows]),
        probability=np.ones(1),
        capacity_mbps=np.full(len(cost), float(rows)),
        cost=cost,
        required=np.zeros(len(cost), np.bool_),
        weights=Weights(1.0, 2 * cost.max()),
    )
