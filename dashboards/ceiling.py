"""What the stored lower bounds say of cost against satisfaction."""

import numpy as np
import pandas as pd

# Selections compare, and share their bounds, if they face the same problem. `inputs_id` is too strict a
# test of that, because it also changes with the method, the goal and the seed.
JUDGED = """
    WITH demands AS (
        SELECT inputs_id, sum(total_mbps) AS demand_mbps,
               list((service, raster_id, total_mbps, points, priority, target_satisfaction) ORDER BY service)
                   AS services
        FROM kept.services GROUP BY inputs_id
    )
    SELECT selection_id, method, goal, alpha, budget, lease_cost, stations, in_force, demand_mbps,
           satisfaction, satisfaction_low, satisfaction_high, v.lower_bound, gap,
           satisfaction_best_server, basis,
           min(selection_id) OVER (PARTITION BY region_id, inventory_id, services, definition -> 'coverage')
               AS problem
    FROM selections s JOIN validations v USING (selection_id) JOIN demands USING (inputs_id)
    JOIN kept.inputs USING (inputs_id) JOIN kept.studies USING (study_id)
    WHERE s.study = ? ORDER BY lease_cost, selection_id"""


def ceiling(selections: pd.DataFrame, highest_cost: float) -> pd.DataFrame:
    """The satisfaction that no selection exceeds, at each lease cost. `selections` are of one problem.

    A bound L under α says that cost + α × unserved ≥ L, which is a slope. One under a budget says that
    unserved ≥ L at any cost up to the budget, which is a step. One under targets is on cost alone.
    """
    demand_mbps = selections["demand_mbps"].iloc[0]
    slopes, steps = (
        selections[selections["goal"] == goal].groupby(goal)["lower_bound"].max()
        for goal in ("alpha", "budget")
    )
    # Each is a line, unserved = height − fall × cost, up to a last cost. Two more are the chart's edges.
    height, fall, last = np.array(
        [
            *((bound / alpha, 1 / alpha, np.inf) for alpha, bound in slopes.items() if alpha > 0),
            *((bound, 0, budget) for budget, bound in steps.items()),
            (0, 0, np.inf),
            (demand_mbps, 0, -np.inf),
        ]
    ).T
    # The curve bends only where two lines cross or one ends. Any other chord would claim too much.
    one, other = np.nonzero(fall[:, None] > fall)
    crossings = (height[one] - height[other]) / (fall[one] - fall[other])
    cost = np.unique(np.clip([*crossings, *last, *np.nextafter(last, np.inf)], 0, highest_cost))[:, None]
    unserved_mbps = ((height - fall * cost) * (cost <= last)).max(axis=1)
    return pd.DataFrame(
        {"lease_cost": cost[:, 0], "satisfaction": np.maximum(1 - unserved_mbps / demand_mbps, 0)}
    )


def least_cost_of_targets(selections: pd.DataFrame) -> float | None:
    return max(selections["lower_bound"][selections["goal"] == "targets"], default=None)


def unbeaten(selections: pd.DataFrame) -> pd.DataFrame:
    """Those that serve more than every cheaper one."""
    ranked = selections.sort_values(["lease_cost", "satisfaction"], ascending=[True, False])
    return ranked[ranked["satisfaction"] > ranked["satisfaction"].cummax().shift(fill_value=-1)]
