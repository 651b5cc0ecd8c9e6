"""Day by day, in the study's own time zone. A day on which the clocks change has 23 or 25 hours."""

from vnbgeo.store.views.backtests import BY_SERVICE, MEANINGS
from vnbgeo.store.views.view import View

VIEWS = (
    View(
        "daily_satisfaction",
        "How each service fared in the slicings of each local day.",
        """SELECT study, local_at::DATE AS day, timezone, service, count(*) AS slicings,
                  avg(demand_mbps) AS demand_mbps,
                  coalesce(sum(served_mbps) / nullif(sum(demand_mbps), 0), 1) AS satisfaction,
                  min(satisfaction) AS worst_satisfaction, count(*) FILTER (NOT target_met) AS missed
           FROM satisfaction_history JOIN (SELECT slicing_id, timezone FROM kept.slicings) USING (slicing_id)
           GROUP BY study, day, timezone, service""",
        {"demand_mbps": "The mean rate asked for.", "worst_satisfaction": "The lowest in any slicing."},
    ),
    View(
        "daily_utilisation",
        "Each leased station's utilisation on each local day, while it was up.",
        """SELECT study, local_at::DATE AS day, timezone, station_id, count(*) AS slicings,
                  avg(utilisation) AS mean_utilisation, max(utilisation) AS peak_utilisation
           FROM station_slicings JOIN (SELECT slicing_id, timezone FROM kept.slicings) USING (slicing_id)
           WHERE NOT is_down GROUP BY ALL""",
        {"mean_utilisation": "The mean share of the station's capacity in use."},
    ),
    View(
        "backtest_days",
        "How each service fared in a backtest, by the local day on which its steps began.",
        f"""SELECT backtest_id, local_at::DATE AS day, timezone, service, count(*) AS steps, {BY_SERVICE}
            FROM backtest_steps JOIN kept.backtests USING (backtest_id)
            GROUP BY backtest_id, day, timezone, service""",
        MEANINGS,
    ),
)
