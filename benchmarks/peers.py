"""The solver's programs as mixed-integer programs for HiGHS and SCIP, on one thread."""

import time
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from vnbgeo.coverage.merging import merge_like_points
from vnbgeo.model import Floats
from vnbgeo.selection.exact import Program

GAP = 1e-4


class Run(NamedTuple):
    cpu_s: float
    objective: float
    bound: float
    finished: bool


class Milp(NamedTuple):
    """Minimise `offset` + `cost`·x, with `rows`·x ≤ `most` and x ≥ 0. The first `binaries` are 0 or 1."""

    cost: Floats
    offset: float
    rows: sparse.csr_array
    most: Floats
    binaries: int


def covering(program: Program) -> Milp:
    """Set cover as it is usually written: every row must be covered."""
    links = program.links
    rows = sparse.csr_array(
        (-np.ones(len(links)), links.station, links.start), (links.point_count, len(program.cost))
    )
    return Milp(program.cost, 0.0, rows, -np.ones(links.point_count), len(program.cost))


def extensive_form(program: Program, linked: bool) -> Milp:
    """[3.6-3.10] with like points merged, and no more capacity than a station has demand in reach.

    If `linked`, each rate is also held to its point's demand × z, which tightens the LP and enlarges it.
    """
    links, demand, start = merge_like_points(program.links, program.demand_mbps, program.start)
    stations, count, unit = len(program.cost), len(program.probability), demand.mean()
    scenario, demand = np.repeat(np.arange(count), np.diff(start)), demand / unit
    slot, eye = scenario[links.point] * stations + links.station, sparse.eye_array
    in_reach = np.bincount(slot, demand[links.point], count * stations)
    capacity = np.minimum(np.tile(program.capacity_mbps / unit, count), in_reach)
    z = eye(stations, format="csr")
    blocks = [
        [None, eye(len(demand), format="csr")[links.point].T],
        [
            -sparse.diags_array(capacity) @ sparse.vstack([z] * count),
            eye(len(capacity), format="csr")[slot].T,
        ],
    ]
    if linked:
        blocks.append([-sparse.diags_array(demand[links.point]) @ z[links.station], eye(len(links))])
    rows = sparse.block_array(blocks, format="csr")
    worth = program.weights.unserved_mbps * unit * program.probability[scenario]
    most = np.pad(demand, (0, rows.shape[0] - len(demand)))
    return Milp(np.append(program.cost, -worth[links.point]), float(worth @ demand), rows, most, stations)


def by_highs(milp: Milp, limit_s: float) -> Run:
    highs, columns, rows = highspy.Highs(), len(milp.cost), milp.rows
    highs.silent()
    for name, value in ("threads", 1), ("mip_rel_gap", GAP), ("time_limit", limit_s):
        highs.setOptionValue(name, value)
    highs.addVars(columns, np.zeros(columns), np.where(np.arange(columns) < milp.binaries, 1.0, np.inf))
    highs.changeColsCost(columns, np.arange(columns), milp.cost)
    highs.changeObjectiveOffset(milp.offset)
    highs.changeColsIntegrality(milp.binaries, np.arange(milp.binaries), np.ones(milp.binaries, np.uint8))
    least = np.full(len(milp.most), -np.inf)
    highs.addRows(len(least), least, milp.most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    began_s = time.process_time()
    highs.run()
    info, finished = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Run(time.process_time() - began_s, info.objective_function_value, info.mip_dual_bound, finished)


def by_scip(milp: Milp, limit_s: float) -> Run:
    import pyscipopt  # only the `bench` extra has it

    model, rows = pyscipopt.Model(), milp.rows
    model.hideOutput()
    model.setParams({"limits/gap": GAP, "limits/time": limit_s, "timing/clocktype": 1})
    x = [
        model.addVar(vtype="BC"[each >= milp.binaries], obj=cost)
        for each, cost in enumerate(milp.cost.tolist())
    ]
    model.addObjoffset(milp.offset)
    for first, end, most in zip(rows.indptr, rows.indptr[1:], milp.most.tolist(), strict=False):
        terms = zip(rows.data[first:end].tolist(), rows.indices[first:end].tolist(), strict=True)
        model.addCons(pyscipopt.quicksum(factor * x[column] for factor, column in terms) <= most)
    began_s = time.process_time()
    model.optimize()
    finished = model.getStatus() in ("optimal", "gaplimit")
    return Run(time.process_time() - began_s, model.getPrimalbound(), model.getDualbound(), finished)
