"""The master LP in HiGHS, whose sparse simplex suits many stations.

Its columns are z per station and the unserved demand per bundle. Its rows are the counts of groups, the side
constraint, the needs, and then the Benders cuts. Columns and rows are variables alike, with the rows last.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from vnbgeo.model import Bools, Floats
from vnbgeo.selection.exact.blocks import Blocks, most_unserved
from vnbgeo.selection.exact.cuts import Scratch, benders_cut
from vnbgeo.selection.exact.program import Program
from vnbgeo.selection.exact.search import ROUNDING, SideConstraint
from vnbgeo.study.methods import Weights

# In one call: more spares calls, and less lets the search look at the clock sooner.
_WORK_PER_CALL, _LEAST_PIVOTS = 10**9, 100
_VIOLATED = 1e-6  # HiGHS takes a row as met that is violated by a tenth of this
# Beyond so many cuts, those that do not bind go. More spare slicing for them again, and slow every pivot.
_CUTS_PER_BUNDLE, _LEAST_CUTS = 4, 200
_WORK_PER_ENTRY, _WORK_PER_LINK = 5, 20  # in arithmetic steps, roughly: of a pivot, and of slicing


class LpSolution(NamedTuple):
    bound: float  # worked out from the dual values, so it holds whatever those are
    solved: bool
    value: Floats  # per variable
    reduced: Floats  # per station


class HighsMaster:
    def __init__(
        self, program: Program, blocks: Blocks, groups: Bools, weights: Weights, constraint: SideConstraint
    ) -> None:
        self._blocks, self._scratch, self.stations = blocks, Scratch.of(blocks), len(program.cost)
        self._cost = np.append(weights.lease_cost * program.cost, weights.unserved_mbps * blocks.bundle_mbps)
        self.columns, self.work = len(self._cost), 0.0
        self._scale = float(np.median(self._cost[self._cost > 0])) if self._cost.any() else 1.0
        self.lower: Floats = np.append(program.required * 1.0, np.zeros(len(blocks.bundle_mbps)))
        self.upper = np.append(np.ones(self.stations), most_unserved(blocks) * (1 + ROUNDING))
        self._rows = sparse.csr_array((0, self.columns))
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(self.columns, self.lower, self.upper)
        self._highs.changeColsCost(self.columns, np.arange(self.columns), self._cost / self._scale)

        counts = sparse.csr_array(np.pad(groups, ((0, 0), (0, len(blocks.bundle_mbps)))), dtype=np.float64)
        self._add(counts, np.zeros(len(groups)), groups.sum(axis=1).astype(np.float64))
        per_cost, per_mbps = constraint.weights
        if constraint.most < np.inf:
            row = np.append(per_cost * program.cost, per_mbps * blocks.bundle_mbps)
            size = float(row.max()) or 1.0
            self._add(sparse.csr_array(row[None] / size), np.zeros(1), np.array([constraint.most / size]))
        if program.prerequisite is not None:
            needy, eye = (
                np.flatnonzero(program.prerequisite >= 0),
                sparse.eye_array(self.columns, format="csr"),
            )
            self._add(
                eye[program.prerequisite[needy]] - eye[needy], np.zeros(len(needy)), np.ones(len(needy))
            )
        self._first_cut = len(self.lower)

    def limit(self, lower: Floats, upper: Floats) -> None:
        """New limits for the first variables."""
        count = len(lower)
        for each in np.flatnonzero((lower != self.lower[:count]) | (upper != self.upper[:count])).tolist():
            if each < self.columns:
                self._highs.changeColBounds(each, lower[each], upper[each])
            else:
                self._highs.changeRowBounds(each - self.columns, lower[each], upper[each])
        self.lower[:count], self.upper[:count] = lower, upper

    def solve(self, cutoff: float = np.inf) -> LpSolution:
        """Pivot on from the last basis, for a limited while, or until the bound is clearly past `cutoff`."""
        highs, columns = self._highs, self.columns
        highs.setOptionValue("objective_bound", cutoff * (1 + _VIOLATED) / self._scale)
        pivot_work = _WORK_PER_ENTRY * (self._rows.nnz + columns)
        highs.setOptionValue("simplex_iteration_limit", max(_LEAST_PIVOTS, _WORK_PER_CALL // pivot_work))
        highs.run()
        status, found = highs.getModelStatus(), highs.getSolution()
        self.work += pivot_work * (highs.getInfo().simplex_iteration_count + 1)
        value = np.append(found.col_value, found.row_value)
        if status == highspy.HighsModelStatus.kInfeasible:
            return LpSolution(np.inf, True, value, np.zeros(self.stations))
        dual = self._scale * np.array(found.row_dual)
        dual[(dual < 0) & (self.upper[columns:] == np.inf)] = 0.0
        price = np.append(self._cost - self._rows.T @ dual, dual)
        bound = float(price @ np.where(price < 0, self.upper, self.lower))
        if status == highspy.HighsModelStatus.kObjectiveBound and bound < cutoff:  # it perturbs the costs
            return self.solve()
        solved = status != highspy.HighsModelStatus.kIterationLimit
        return LpSolution(bound, solved, value, price[: self.stations])

    def separate(self, z: Floats, lp: LpSolution | None) -> int:
        """Slice at z, add the cuts that the LP's solution violates, and count them."""
        stations, bundles, slope = self.stations, len(self._blocks.bundle_mbps), np.empty(self.stations)
        value = self.lower if lp is None else lp.value
        levels, columns, slopes = [], [], []
        for bundle in range(bundles):
            level = benders_cut(self._blocks, self._scratch, bundle, z, slope)
            if level > 0 and level - slope @ value[:stations] > value[stations + bundle] + _VIOLATED:
                used = np.flatnonzero(slope > 0)
                levels.append(level)
                columns += [used, np.array([stations + bundle])]
                slopes += [slope[used], np.ones(1)]
        self.work += _WORK_PER_LINK * float(self._blocks.first[-1, -1])
        if levels:
            if lp and len(self.lower) - self._first_cut > max(_LEAST_CUTS, _CUTS_PER_BUNDLE * bundles):
                self._drop_slack_cuts(lp.value)
            start = np.cumsum([0, *(len(each) + 1 for each in columns[::2])])
            entries = np.concatenate(slopes), np.concatenate(columns), start
            cuts = sparse.csr_array(entries, (len(levels), self.columns))
            self._add(cuts, np.array(levels), np.full(len(levels), np.inf))
        return len(levels)

    def _add(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self._rows = sparse.vstack([self._rows, rows], format="csr")
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)

    def _drop_slack_cuts(self, value: Floats) -> None:
        slack = (value > self.lower + _VIOLATED) & (np.arange(len(value)) >= self._first_cut)
        rows = np.flatnonzero(slack) - self.columns
        self._highs.deleteRows(len(rows), rows)
        self._rows = self._rows[~slack[self.columns :]]
        self.lower, self.upper = self.lower[~slack], self.upper[~slack]
