"""A dense dual simplex for the master LP, which is small and is solved again at every node of the search.

The LP has n columns x, and a pool of rows a·x. Both are variables with a lower and an upper limit: column j
is variable j, and row i is variable n + i. The tableau holds only the rows that matter at present, and gives
each basic variable in terms of the n others. Any basis is a warm start, since a nonbasic variable can always
rest at the limit that its dual value favours.

Rounding errors here can slow the search but not mislead it: `proven_bound` works from the rows themselves.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.runtime.records import Record
from vnbgeo.selection.exact.arithmetic import row_squared, row_times

FEASIBLE = 1e-9  # how far a variable may be beyond its limits
_SMALLEST_PIVOT = 1e-8  # a smaller one would magnify rounding errors
_DUAL_FEASIBLE = 1e-11  # how far a dual value may have the wrong sign, for the sake of a larger pivot
_PERTURBATION = 1e-9  # costs are made unequal by this much, against cycling
_FAR = 100.0  # the rise in the objective to which a ray is followed, when the LP is infeasible
_MOST_PIVOTS = 400  # in one call: more spares calls, and fewer lets the search look at its work sooner


class Tableau(Record):
    height: int  # how many rows it holds
    pivots: int  # since it was cleared


class Lp(NamedTuple):
    cost: Floats  # per column
    rows: Floats  # [row, column]
    lower: Floats  # per variable; only a row may have no upper limit
    upper: Floats
    value: Floats
    held: Bools  # per row: whether it is in the tableau
    table: Floats  # [basic, nonbasic]
    basic: Ints  # the variable of each line of `table`
    nonbasic: Ints
    price: Floats  # the dual value of each nonbasic variable
    priced: Ints  # the variables whose dual values prove the last result
    dual: Floats  # and those values
    reduced: Floats  # the reduced cost of each column, as left by `proven_bound`
    line: Floats  # scratch, per column
    tableau: Tableau


def empty_lp(columns: int, rows: int) -> Lp:
    """To be filled in, and then cleared."""
    return Lp(
        cost=np.zeros(columns),
        rows=np.zeros((rows, columns)),
        lower=np.zeros(columns + rows),
        upper=np.full(columns + rows, np.inf),
        value=np.zeros(columns + rows),
        held=np.zeros(rows, np.bool_),
        table=np.empty((rows, columns)),
        basic=np.zeros(rows, np.int64),
        nonbasic=np.zeros(columns, np.int64),
        price=np.zeros(columns),
        priced=np.zeros(columns + 1, np.int64),
        dual=np.zeros(columns + 1),
        reduced=np.zeros(columns),
        line=np.zeros(columns),
        tableau=Tableau.of(),
    )


@kernel
def clear(lp: Lp) -> None:
    """Empty the tableau, and so shed its rounding errors."""
    lp.tableau.height = lp.tableau.pivots = 0
    for row in range(len(lp.held)):
        lp.held[row] = False
    for column in range(len(lp.cost)):
        lp.nonbasic[column] = column
        # Either way, this takes next to nothing off the proven bound, however wide the column's limits.
        shift = -10 * lp.cost[column] if lp.cost[column] > 0 else 1 / max(1.0, lp.upper[column])
        lp.price[column] = lp.cost[column] + _PERTURBATION * shift * (0.5 + column * 0.6180339887 % 1)


@kernel
def hold(lp: Lp, row: int) -> None:
    """Bring a row of the pool into the tableau."""
    rows, table, line, height, columns = lp.rows, lp.table, lp.line, lp.tableau.height, len(lp.cost)
    for place in range(columns):
        line[place] = rows[row, lp.nonbasic[place]] if lp.nonbasic[place] < columns else 0.0
    for other in range(height):
        if lp.basic[other] < columns and rows[row, lp.basic[other]] != 0:
            factor = rows[row, lp.basic[other]]
            for place in range(columns):
                line[place] += factor * table[other, place]
    for place in range(columns):
        table[height, place] = line[place]
    lp.basic[height], lp.held[row] = columns + row, True
    lp.tableau.height += 1


@kernel
def release_slack_rows(lp: Lp) -> None:
    """Return the rows that do not bind to the pool."""
    table, basic, columns = lp.table, lp.basic, len(lp.cost)
    for line in range(lp.tableau.height - 1, -1, -1):
        if basic[line] >= columns:
            lp.held[basic[line] - columns] = False
            lp.tableau.height -= 1
            last = lp.tableau.height
            basic[line] = basic[last]
            for place in range(columns):
                table[line, place] = table[last, place]


@kernel
def optimise(lp: Lp, cutoff: float) -> float:
    """Pivot until the tableau's rows are met or the objective reaches `cutoff`, and return the objective."""
    objective, ray, direction = _rest_at_limits(lp), -1, 0.0
    for _ in range(_MOST_PIVOTS):
        line, shortfall = _most_violated(lp)
        if line < 0 or objective >= cutoff:
            break
        place = _entering(lp, line, 1.0 if shortfall > 0 else -1.0)
        if place < 0:
            ray, direction, objective = line, _FAR / shortfall, np.inf
            break
        objective += lp.price[place] * shortfall / lp.table[line, place]
        _pivot(lp, line, place, shortfall)
    for place in range(len(lp.price)):
        lp.dual[place] = lp.price[place] - (direction * lp.table[ray, place] if ray >= 0 else 0.0)
        lp.priced[place] = lp.nonbasic[place]
    lp.priced[-1], lp.dual[-1] = lp.basic[ray], direction
    return objective


@kernel
def proven_bound(lp: Lp) -> float:
    """The Lagrangian bound of the rows' dual values, which holds whatever those are."""
    rows, reduced, columns, bound = lp.rows, lp.reduced, len(lp.cost), 0.0
    for column in range(columns):
        reduced[column] = lp.cost[column]
    for place in range(len(lp.dual)):
        variable, dual = lp.priced[place], lp.dual[place]
        limit = lp.lower[variable] if dual > 0 else lp.upper[variable]
        if variable >= columns and dual != 0 and abs(limit) < np.inf:
            bound += dual * limit
            for column in range(columns):
                reduced[column] -= dual * rows[variable - columns, column]
    for column in range(columns):
        bound += reduced[column] * (lp.lower[column] if reduced[column] > 0 else lp.upper[column])
    return bound if abs(bound) < np.inf else 0.0


@inlined
def _rest_at_limits(lp: Lp) -> float:
    objective = 0.0
    for place in range(len(lp.price)):
        variable = lp.nonbasic[place]
        high = lp.price[place] < -2 * _DUAL_FEASIBLE and lp.upper[variable] < np.inf
        lp.line[place] = lp.value[variable] = lp.upper[variable] if high else lp.lower[variable]
        objective += lp.price[place] * lp.line[place]
    for line in range(lp.tableau.height):
        lp.value[lp.basic[line]] = row_times(lp.table, line, lp.line)
    return objective


@inlined
def _most_violated(lp: Lp) -> tuple[int, float]:
    """By steepest edge: a line of the tableau, or -1, and the step that takes its variable to its limit."""
    best, best_score, step = -1, 0.0, 0.0
    for line in range(lp.tableau.height):
        variable = lp.basic[line]
        shortfall = min(max(lp.value[variable], lp.lower[variable]), lp.upper[variable]) - lp.value[variable]
        if abs(shortfall) > FEASIBLE:
            score = shortfall * shortfall / (1 + row_squared(lp.table, line))
            if score > best_score:
                best, best_score, step = line, score, shortfall
    return best, step


@inlined
def _entering(lp: Lp, line: int, sign: float) -> int:
    """Harris's ratio test: of the variables that fix the line at about the least cost, the steepest."""
    steepness, limit = lp.line, np.inf
    for place in range(len(steepness)):
        variable = lp.nonbasic[place]
        way = 1.0 if lp.value[variable] == lp.lower[variable] else -1.0
        steep = sign * way * lp.table[line, place]
        usable = (steep > _SMALLEST_PIVOT) & (lp.lower[variable] < lp.upper[variable])
        steepness[place] = steep if usable else 0.0
        limit = min(limit, (abs(lp.price[place]) + _DUAL_FEASIBLE) / steepness[place])
    best, steepest = -1, 0.0
    for place in range(len(steepness)):
        if (abs(lp.price[place]) <= limit * steepness[place]) & (steepness[place] > steepest):
            best, steepest = place, steepness[place]
    return best


@inlined
def _pivot(lp: Lp, line: int, place: int, shortfall: float) -> None:
    table, solved, price, value, basic = lp.table, lp.line, lp.price, lp.value, lp.basic
    leaving, entering, inverse = basic[line], lp.nonbasic[place], 1 / table[line, place]
    step = shortfall * inverse
    for each in range(len(solved)):
        solved[each] = -inverse * table[line, each]
    solved[place] = inverse
    for other in range(lp.tableau.height):
        factor = table[other, place]
        if abs(factor) > 1e-14:
            value[basic[other]] += factor * step
            table[other, place] = 0.0
            for each in range(len(solved)):
                table[other, each] += factor * solved[each]
    factor, price[place] = price[place], 0.0
    for each in range(len(solved)):
        price[each] += factor * solved[each]
        table[line, each] = solved[each]
    value[entering] += step
    value[leaving] = lp.lower[leaving] if shortfall > 0 else lp.upper[leaving]
    basic[line], lp.nonbasic[place] = entering, leaving
    lp.tableau.pivots += 1
