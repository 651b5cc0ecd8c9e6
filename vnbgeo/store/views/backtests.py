"""How a selection would have served a history. Every mean is weighted by the steps' durations."""

from vnbgeo.store.views.view import View

_SHARES = """coalesce(sum(served_mbps * duration_s) / nullif(sum(demand_mbps * duration_s), 0), 1)
                 AS satisfaction,
             sum(served_under_ratios_mbps * duration_s)
                 / nullif(sum(demand_mbps * duration_s) FILTER (served_under_ratios_mbps IS NOT NULL), 0)
                 AS satisfaction_under_ratios"""
BY_SERVICE = f"""weighted_avg(demand_mbps, duration_s) AS demand_mbps, {_SHARES},
                  weighted_avg(target_met::INTEGER, duration_s) AS availability,
                  min(satisfaction) AS worst_satisfaction"""
MEANINGS = {
    "demand_mbps": "The mean rate asked for.",
    "satisfaction_under_ratios": "Satisfaction under the ratios of the step before, from the second step.",
}

VIEWS = (
    View(
        "backtest_steps",
        "What each service asked for and would have got in each step of a backtest.",
        """SELECT backtest_id, service, observed_at, duration_s, hour_of_week, demand_mbps, served_mbps,
                  CASE WHEN demand_mbps > 0 THEN served_mbps / demand_mbps ELSE 1 END AS satisfaction,
                  satisfaction >= target_satisfaction - 1e-9 AS target_met, served_under_ratios_mbps,
                  CASE WHEN demand_mbps > 0 THEN served_under_ratios_mbps / demand_mbps
                       WHEN served_under_ratios_mbps IS NOT NULL THEN 1 END AS satisfaction_under_ratios,
                  local_at
           FROM kept.backtest_steps JOIN kept.backtest_services USING (backtest_id, service)""",
        {
            "observed_at": "When the step began, in UTC.",
            "target_met": "Whether satisfaction reached the target.",
            "served_under_ratios_mbps": "The rate delivered under the ratios of the step before.",
            "satisfaction_under_ratios": "Served ÷ demanded under the ratios of the step before.",
        },
    ),
    View(
        "backtests",
        "Each replay of a history on a selection.",
        f"""SELECT backtest_id, study, selection_id, steps, first_at, last_at, timezone, satisfaction,
                   satisfaction_under_ratios, created_at, run_id
            FROM kept.backtests JOIN kept.runs USING (run_id) JOIN (
                SELECT backtest_id, count(DISTINCT observed_at) AS steps, min(observed_at) AS first_at,
                       max(observed_at) AS last_at, {_SHARES}
                FROM kept.backtest_steps GROUP BY backtest_id
            ) USING (backtest_id)""",
        MEANINGS,
    ),
    View(
        "service_backtests",
        "How each service fared over all the steps of a backtest.",
        f"""SELECT backtest_id, position, service, target_satisfaction, target_availability,
                   s.* EXCLUDE (backtest_id, service)
            FROM kept.backtest_services JOIN (
                SELECT backtest_id, service, {BY_SERVICE},
                       first(observed_at ORDER BY round(satisfaction, 9), observed_at) AS worst_at,
                       weighted_avg((satisfaction_under_ratios >= target_satisfaction - 1e-9)::INTEGER,
                                    duration_s) AS availability_under_ratios
                FROM backtest_steps JOIN kept.backtest_services USING (backtest_id, service)
                GROUP BY backtest_id, service
            ) s USING (backtest_id, service)""",
        MEANINGS,
    ),
    View(
        "backtest_hours",
        "How each service fared in a backtest, by the hour of the week in which its steps began.",
        f"""SELECT backtest_id, service, hour_of_week, count(*) AS steps, {BY_SERVICE}
            FROM backtest_steps GROUP BY backtest_id, service, hour_of_week""",
        MEANINGS,
    ),
)
