"""The slicing LP [3.11-3.14] under graded coverage, handed straight to HiGHS.

The rule is a sequence of aims. Each is optimised among the optima of those before it, which complementary
slackness describes with no slack of its own: whatever has a price stays where it is.
"""

from collections.abc import Sequence

import highspy
import numpy as np
from scipy import sparse

from vnbgeo.coverage.links import link
from vnbgeo.coverage.rates import link_shares
from vnbgeo.model import Bools, Floats, Ints, Points, Stations, Terms

_TOLERANCES = 1e-9, 1e-7, 1e-5
_PRICED = 1e-8
_LOAD_STEPS = 20
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class _UnsolvedError(RuntimeError):
    """Rounding error kept HiGHS from the optimum."""


class Program:
    """One snapshot's LP. Its columns are δ·u per link and then each station's load, in mean demands."""

    def __init__(self, points: Points, leased: Stations) -> None:
        links = link(points, leased)
        self.links = links.keep(points.demand_mbps[links.point] > 0)
        self.share = link_shares(self.links, points, leased)
        self._points = points
        self._unit_mbps = float(points.demand_mbps.mean()) if len(self.links) else 1.0
        self._capacity = leased.capacity_mbps / self._unit_mbps
        self._rates = np.arange(len(self.links))
        self._loads = len(self.links) + np.arange(len(leased))
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")

        self._add_columns(np.concatenate([np.full(len(self.links), np.inf), self._capacity]))
        self._limit(points.demand_mbps / self._unit_mbps, (self.links.point, self._rates, 1.0))  # [3.12]
        loads = (np.arange(len(leased)), self._loads, -1.0)
        self._limit(np.zeros(len(leased)), (self.links.station, self._rates, 1 / self.share), loads)  # [3.13]

    @property
    def rate_mbps(self) -> Floats:
        """δ·u on each link, as last solved."""
        return self._unit_mbps * np.maximum(0.0, self._highs.getSolution().col_value[: len(self.links)])

    def most_served_mbps(self) -> float:
        """[3.11], whoever is served."""
        return self._unit_mbps * self._maximise(self._rates, 1.0)

    def failure_losses_mbps(self) -> Floats:
        """By how much `most_served_mbps` falls without each station."""
        served_mbps, losses_mbps = self.most_served_mbps(), np.zeros(len(self._loads))
        basis = self._highs.getBasis()
        for station in np.unique(self.links.station[self.rate_mbps > 0]):
            self._highs.changeColBounds(self._loads[station], 0.0, 0.0)
            losses_mbps[station] = served_mbps - self._unit_mbps * self._run()
            self._highs.changeColBounds(self._loads[station], 0.0, self._capacity[station])
            self._highs.setBasis(basis)
        return np.maximum(0.0, losses_mbps)

    def serve(self, services: Sequence[Terms]) -> None:
        """By falling priority: the most throughput, and then max-min fairness in satisfaction ÷ target."""
        asked = np.bincount(self._points.service, self._points.demand_mbps, len(services)) / self._unit_mbps
        worth = asked * [service.target_satisfaction or 1.0 for service in services]
        priority = np.array([service.priority for service in services])
        for rank in np.unique(priority[asked > 0])[::-1]:
            peers = np.flatnonzero((priority == rank) & (asked > 0))
            served = self._maximise(self._rates_of(peers), 1.0)
            self._hold()
            if len(peers) > 1 and served < (1 - _TOLERANCES[0]) * asked[peers].sum():
                self._share_fairly(peers, worth)

    def spread_mbps(self) -> Floats:
        """δ·u with the load spread. Should rounding error prevent that, the rates stay as they were."""
        served_mbps = self.rate_mbps
        try:
            self._spread()
        except _UnsolvedError:
            return served_mbps
        return self.rate_mbps

    def _spread(self) -> None:
        """The lowest peak utilisation, then the least Σ capacity × utilisation², taken in straight steps."""
        if not len(self.links):
            return
        stations, none = np.arange(len(self._loads)), np.zeros(len(self._loads))
        peak = self._add_columns(np.array([np.inf]))
        size = self._capacity / np.median(self._capacity)
        self._limit(none, (stations, self._loads, 1.0), (stations, peak, -size))
        self._maximise(peak, -1.0)
        self._hold()
        steps = self._add_columns(np.tile(self._capacity / _LOAD_STEPS, _LOAD_STEPS))
        self._limit(none, (stations, self._loads, 1.0), (np.tile(stations, _LOAD_STEPS), steps, -1.0))
        self._maximise(steps, -np.repeat(np.arange(_LOAD_STEPS) + 0.5, len(stations)) / _LOAD_STEPS)

    def _share_fairly(self, rising: Ints, worth: Floats) -> None:
        """Raise a common level. A service whose row has a price can rise no further, and the others go on."""
        while len(rising) > 1:
            level, rates = self._add_columns(np.array([np.inf])), self._rates_of(rising)
            row = np.searchsorted(rising, self._points.service[self.links.point[rates]])
            size = worth[rising] / worth[rising].sum()
            self._limit(np.zeros(len(rising)), (row, rates, -1.0), (np.arange(len(rising)), level, size))
            self._maximise(level, 1.0)
            rising = rising[~self._hold()[-len(rising) :]]

    def _rates_of(self, services: Ints) -> Ints:
        return self._rates[np.isin(self._points.service[self.links.point], services)]

    def _add_columns(self, upper: Floats) -> Ints:
        first = self._highs.getNumCol()
        self._highs.addVars(len(upper), np.zeros(len(upper)), upper)
        return first + np.arange(len(upper))

    def _limit(self, upper: Floats, *terms: tuple[Ints, Ints, Floats | float]) -> None:
        """Add rows with these upper limits. Each term gives rows among them, columns and coefficients."""
        row, column, value = map(np.concatenate, zip(*(np.broadcast_arrays(*t) for t in terms), strict=True))
        rows = sparse.csr_array((value, (row, column)), shape=(len(upper), self._highs.getNumCol()))
        lower = np.full(len(upper), -np.inf)
        self._highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def _maximise(self, columns: Ints, gain: Floats | float) -> float:
        cost = np.zeros(self._highs.getNumCol())
        cost[columns] = -gain
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        return self._run()

    def _run(self) -> float:
        """There is always an optimum. If rates that differ vastly hide it, start afresh and ask for less."""
        for tolerance in _TOLERANCES:
            self._highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            self._highs.setOptionValue("dual_feasibility_tolerance", tolerance)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty):
                return -self._highs.getObjectiveValue()
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        raise _UnsolvedError(f"HiGHS could not slice: {self._highs.modelStatusToString(status)}")

    def _hold(self) -> Bools:
        """Keep to the optima of the last aim from now on, and say which rows had a price."""
        solution = self._highs.getSolution()
        columns = np.flatnonzero(np.abs(solution.col_dual) > _PRICED).astype(np.int32)
        values = np.array(solution.col_value)[columns]
        self._highs.changeColsBounds(len(columns), columns, values, values)
        priced = np.abs(solution.row_dual) > _PRICED
        rows = np.flatnonzero(priced).astype(np.int32)
        values = np.array(solution.row_value)[rows]
        self._highs.changeRowsBounds(len(rows), rows, values, values)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)  # the basis stays feasible
        return priced
