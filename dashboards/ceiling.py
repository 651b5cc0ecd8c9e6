"""What the stored lower bounds say of cost against satisfaction."""

import numpy as np
import pandas as pd

_SAMPLES = 200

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
    slopes = selections[(selections["goal"] == "alpha") & (selections["alpha"] > 0)]
    steps = selections[selections["goal"] == "budget"]
    budgets = steps["budget"].to_numpy(float)
    corners = [*slopes["lower_bound"], *budgets, *np.nextafter(budgets, np.inf)]
    cost = np.union1d(np.linspace(0, highest_cost, _SAMPLES), np.clip(corners, 0, highest_cost))
    unserved_mbps = np.zeros_like(cost)
    for row in slopes.itertuples():
        unserved_mbps = np.maximum(unserved_mbps, (row.lower_bound - cost) / row.alpha)
    for row in steps.itertuples():
        unserved_mbps = np.maximum(unserved_mbps, row.lower_bound * (cost <= row.budget))
    satisfaction = np.clip(1 - unserved_mbps / selections["demand_mbps"].iloc[0], 0, 1)
    return pd.DataFrame({"lease_cost": cost, "satisfaction": satisfaction})


def least_cost_of_targets(selections: pd.DataFrame) -> float | None:
    return max(selections["lower_bound"][selections["goal"] == "targets"], default=None)


def unbeaten(selections: pd.DataFrame) -> pd.DataFrame:
    """Those that serve more than every cheaper one."""
    ranked = selections.sort_values(["lease_cost", "satisfaction"], ascending=[True, False])
    return ranked[ranked["satisfaction"] > ranked["satisfaction"].cummax().shift(fill_value=-1)]
