"""`sdep`: the deterministic equivalent program as a Pyomo model, solved by HiGHS.

Scenarios carry probabilities, so this is the DEP [3.1-3.5] as well as the sampled one [3.6-3.10]. Each
scenario's rates and their constraints [3.7, 3.8, 3.10] are the slicing LP of `slicing.reference`.
"""

from dataclasses import dataclass, replace

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, LinearStandardFormInfo

from vnbgeo.coverage.association import preference
from vnbgeo.coverage.margin import twin_ranks
from vnbgeo.coverage.rates import link_shares
from vnbgeo.errors import InputError
from vnbgeo.model import Bools, Fees, Points, Problem, Scenarios, Stations
from vnbgeo.model.goal import Weights
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.greedy import select_greedy
from vnbgeo.selection.outcome import Outcome
from vnbgeo.slicing import expected_unserved_mbps, link
from vnbgeo.slicing.reference import add_best_server, add_slicing
from vnbgeo.study.methods import SelectionSettings

MOST_LINKS = 500_000
_POINTS_COUNTED_AT_ONCE = 256  # more take more memory before a refusal, and fewer more calls
# Shares of the time limit. Handing the model to HiGHS cannot be cut short, and takes as long as building it.
_FALLBACK_UNTIL = 0.2
_BUILDING_UNTIL = 0.5
# HiGHS's tolerances are absolute, so the objective is scaled to about this size, and rates to about 1.
_OBJECTIVE_SIZE = 1e3
_ROUNDING = 1e-7  # relative to the objective
_NOTHING = 1e-9  # of the demand
_SMALLEST_SCALE = 1e-3  # of the demand: under a budget the objective may be zero


@dataclass(frozen=True, eq=False)
class _Solution:
    leased: Bools | None = None  # None if HiGHS found no selection
    lower_bound: float = 0.0
    timed_out: bool = True


@dataclass(frozen=True, eq=False)
class _Judge:
    """Compares selections by true slicing, free of the solver's tolerances."""

    stations: Stations
    scenarios: Scenarios
    settings: SelectionSettings

    @property
    def scale(self) -> float:
        """What rounding error is relative to where the objective may be zero."""
        return 0.0 if self.settings.budget is None else self.scenarios.expected_mbps

    def cost(self, leased: Bools) -> float:
        return self.stations.lease_cost(leased)

    def objective(self, leased: Bools) -> float:
        unserved_mbps = expected_unserved_mbps(self.scenarios, self.stations.take(leased))
        return self.settings.goal.objective(self.cost(leased), unserved_mbps)

    def better(self, held: Bools, other: Bools | None) -> Bools:
        """The one with the lower objective, and among equals the cheaper."""
        if other is None or not self.settings.goal.affords(self.cost(other)):
            return held
        gain = self.objective(held) - self.objective(other)
        if abs(gain) <= _NOTHING * self.scale:
            gain = self.cost(held) - self.cost(other)
        return other if gain > 0 else held


def select_sdep_model(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    rng: np.random.Generator,
    start: Bools | None = None,
) -> Outcome:
    """The solver's selection, or the better of greedy's and `start` if time runs out before it beats them.

    The goal is `settings.alpha` or `settings.budget`. A `start` that breaks the budget is passed over.
    """
    clock = Clock(settings.time_limit_s)
    stations, judge = problem.stations, _Judge(problem.stations, scenarios, settings)
    _refuse_if_too_large(stations, scenarios)

    hurried = settings.model_copy(update={"time_limit_s": _FALLBACK_UNTIL * settings.time_limit_s})
    greedy = select_greedy(problem, scenarios, hurried, rng).leased
    fallback = judge.better(greedy, None if start is None else start | stations.required)
    floor = _capacity_bound(stations, scenarios, settings)
    unit_cost = (max(judge.objective(fallback), _SMALLEST_SCALE * judge.scale) or 1.0) / _OBJECTIVE_SIZE

    with progress.track("Solving the sDEP", settings.time_limit_s) as report:
        model = _build(stations, scenarios, settings, unit_cost, clock.share(_BUILDING_UNTIL))
        hint = None if start is None else fallback
        solution = _Solution() if model is None else _solve(model, hint, settings.gap, clock, report)
        leased = judge.better(fallback, solution.leased)
        if settings.budget is not None and not solution.timed_out:
            _aim_at_cost(model, stations, leased, judge.objective(leased) / unit_cost)
            leased = judge.better(leased, _solve(model, leased, settings.gap, clock, report).leased)

    best = judge.objective(leased)
    bound = min(best, max(floor, unit_cost * solution.lower_bound))
    if best - bound <= (settings.gap + _ROUNDING) * best + _NOTHING * judge.scale:
        return Outcome(leased, "optimal", bound)
    if not solution.timed_out:
        warning = "HiGHS stopped short of selection.gap. Costs or rates that differ vastly can cause that."
        return Outcome(leased, "converged", bound, warnings=(warning,))
    if leased is not greedy:
        return Outcome(leased, "time_limit", bound)
    warning = (
        "This is the greedy selection: time ran out before sdep found a better one. "
        'Raise selection.time_limit_s, lower scenarios.count, or set selection.method = "ga".'
    )
    return Outcome(leased, "time_limit", bound, warnings=(warning,))


def _refuse_if_too_large(stations: Stations, scenarios: Scenarios) -> None:
    points, links = scenarios.points, 0
    for first in range(0, len(points), _POINTS_COUNTED_AT_ONCE):
        links += len(link(points.take(slice(first, first + _POINTS_COUNTED_AT_ONCE)), stations))
        if links > MOST_LINKS:
            fewer = "scenarios.count or " if len(scenarios) > 1 else ""
            raise InputError(
                f"selection.method: sdep takes up to {MOST_LINKS:,} pairs of a point and a station in reach, "
                f"and {len(points):,} points among {len(stations):,} stations make more; "
                f'set selection.method = "ga", or lower {fewer}the services\' points'
            )


def _capacity_bound(stations: Stations, scenarios: Scenarios, settings: SelectionSettings) -> float:
    """A bound that needs no solver: buy the cheapest capacity, in fractions, for all that could be served."""
    required, others = stations.take(stations.required), stations.take(~stations.required)
    unservable_mbps = expected_unserved_mbps(
        scenarios, replace(stations, coverage=replace(stations.coverage, model="disk", association="any"))
    )
    wanted_mbps = max(0.0, scenarios.expected_mbps - unservable_mbps - required.capacity_mbps.sum())
    others = others.take(np.argsort(others.cost / others.capacity_mbps))
    spent, bought_mbps = np.append(0.0, others.cost).cumsum(), np.append(0.0, others.capacity_mbps).cumsum()
    if settings.budget is not None:
        afforded_mbps = np.interp(settings.budget - required.lease_cost(), spent, bought_mbps)
        return float(unservable_mbps + max(0.0, wanted_mbps - afforded_mbps))
    alpha = settings.goal.weights.unserved_mbps
    bought = min(wanted_mbps, others.capacity_mbps[others.cost < alpha * others.capacity_mbps].sum())
    cost = required.lease_cost() + np.interp(bought, bought_mbps, spent)
    return float(cost + alpha * (unservable_mbps + wanted_mbps - bought))


def _build(
    stations: Stations, scenarios: Scenarios, settings: SelectionSettings, unit_cost: float, clock: Clock
) -> pyo.ConcreteModel | None:
    """The model, or None if `clock` expires first."""
    unit_mbps = scenarios.expected_mbps * len(scenarios) / max(1, len(scenarios.points)) or 1.0
    model = pyo.ConcreteModel()
    _add_leases(model, stations, settings.budget)
    model.scenario = pyo.Block(range(len(scenarios)))
    for block, points in zip(model.scenario.values(), scenarios, strict=True):
        if clock.expired:
            return None
        _add_scenario(block, points, stations, model.leased, unit_mbps)
    _add_objective(model, stations, scenarios, settings.goal.weights, unit_cost, unit_mbps)
    return None if clock.expired else model


def _add_leases(model: pyo.ConcreteModel, stations: Stations, budget: float | None) -> None:
    """[3.9]: z is 0 or 1, and 1 for a required station. The leases keep within a budget."""
    model.leased = pyo.Var(range(len(stations)), domain=pyo.Binary)
    for station in np.flatnonzero(stations.required).tolist():
        model.leased[station].setlb(1)
    costs = stations.cost.tolist()
    fees = _add_fees(model, stations.fees) if stations.fees else 0
    model.lease_cost = pyo.Expression(
        expr=pyo.quicksum(c * model.leased[s] for s, c in enumerate(costs)) + fees
    )
    if budget is not None and budget < stations.lease_cost():
        unit_cost = (budget or stations.billed_cost[stations.billed_cost > 0].min()) / _OBJECTIVE_SIZE
        model.within_budget = pyo.Constraint(expr=model.lease_cost / unit_cost <= budget / unit_cost)


def _add_fees(model: pyo.ConcreteModel, fees: Fees) -> pyo.Expression:
    """The fees due. A group is paid for at least as far as any of its stations is leased, and so wholly."""
    model.paid = pyo.Var(range(1, len(fees.fee)), bounds=(0, 1))
    model.fee_is_due = pyo.ConstraintList()
    for groups in fees.site, fees.provider:
        for station in np.flatnonzero(groups).tolist():
            model.fee_is_due.add(model.leased[station] <= model.paid[int(groups[station])])
    return pyo.quicksum(float(fees.fee[group]) * paid for group, paid in model.paid.items())


def _add_scenario(
    block: pyo.Block, points: Points, stations: Stations, leased: pyo.Var, unit_mbps: float
) -> None:
    """[3.7, 3.8, 3.10]: slicing, with capacities r·z.

    r is cut down to what its points could use. That changes no solution, and keeps a z that HiGHS takes for 0
    from serving anyone through a vast r.
    """
    links = link(points, stations)
    share = link_shares(links, points, stations)
    in_reach_mbps = np.bincount(links.station, points.demand_mbps[links.point] / share, len(stations))
    usable = np.minimum(stations.capacity_mbps, in_reach_mbps) / unit_mbps
    capacity = [rate * z for rate, z in zip(usable.tolist(), leased.values(), strict=True)]
    add_slicing(block, links, share, points.demand_mbps / unit_mbps, capacity)
    if stations.coverage.best_server:
        order = preference(links, points, stations)
        add_best_server(
            block, links, order, twin_ranks(stations), share, points.demand_mbps / unit_mbps, leased
        )


def _add_objective(
    model: pyo.ConcreteModel,
    stations: Stations,
    scenarios: Scenarios,
    weights: Weights,
    unit_cost: float,
    unit_mbps: float,
) -> None:
    """[3.1], [3.6] plus α × expected demand: lease cost and expected unserved demand, as weighted."""
    probabilities = scenarios.probability.tolist()
    served = pyo.quicksum(chance * model.scenario[each].served for each, chance in enumerate(probabilities))
    unserved_mbps = scenarios.expected_mbps - unit_mbps * served
    model.objective = pyo.Objective(expr=weights.objective(model.lease_cost, unserved_mbps) / unit_cost)


def _aim_at_cost(model: pyo.ConcreteModel, stations: Stations, leased: Bools, objective: float) -> None:
    """Ask instead for the cheapest selection that is as good as `leased`, which has this `objective`."""
    model.as_good = pyo.Constraint(expr=model.objective.expr <= objective + _ROUNDING * _OBJECTIVE_SIZE)
    model.objective.expr = _OBJECTIVE_SIZE * model.lease_cost / (stations.lease_cost(leased) or 1.0)


def _solve(
    model: pyo.ConcreteModel, start: Bools | None, gap: float, clock: Clock, report: progress.Report
) -> _Solution:
    """Pass HiGHS the matrices: Pyomo's own link takes over the process's output and reports no progress."""
    form = LinearStandardFormCompiler().write(model)
    if not form.A.nnz:
        return _Solution(timed_out=False)  # no station reaches any point
    highs = _highs_with(form)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_abs_gap", _NOTHING * _OBJECTIVE_SIZE)
    highs.setOptionValue("time_limit", max(0.0, clock.limit_s - clock.seconds))
    highs.cbMipInterrupt.subscribe(lambda event: report(clock.seconds, _gap_note(event.data_out.mip_gap)))
    if start is not None:
        columns = [place for place, variable in enumerate(form.columns) if variable.is_binary()]
        values = start[[form.columns[place].index() for place in columns]]
        highs.setSolution(len(columns), np.array(columns, np.int32), values.astype(np.float64))
    highs.run()

    info, status = highs.getInfo(), highs.getModelStatus()
    timed_out = status == highspy.HighsModelStatus.kTimeLimit
    sound = timed_out or status == highspy.HighsModelStatus.kOptimal
    bound = info.mip_dual_bound if sound and np.isfinite(info.mip_dual_bound) else 0.0
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return _Solution(None, bound, timed_out)
    # A free station that reaches no point has no column.
    leased = np.array([z.lb == 1 for z in model.leased.values()])
    for variable, value in zip(form.columns, highs.getSolution().col_value, strict=True):
        if variable.is_binary():
            leased[variable.index()] = value > 0.5
    return _Solution(leased, bound, timed_out)


def _highs_with(form: LinearStandardFormInfo) -> highspy.Highs:
    """A silent solver, holding a program whose rows are all upper limits."""
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = form.A.shape
    program.col_cost_, program.offset_ = form.c.toarray()[0], form.c_offset[0]
    program.col_lower_ = [variable.lb for variable in form.columns]
    program.col_upper_ = [np.inf if variable.ub is None else variable.ub for variable in form.columns]
    program.integrality_ = [highspy.HighsVarType(variable.is_binary()) for variable in form.columns]
    program.row_lower_, program.row_upper_ = np.full(len(form.rows), -np.inf), form.rhs
    matrix = program.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = form.A.indptr, form.A.indices, form.A.data
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(program)
    return highs


def _gap_note(gap: float) -> str:
    return f"gap {gap:.2%}" if np.isfinite(gap) else ""
