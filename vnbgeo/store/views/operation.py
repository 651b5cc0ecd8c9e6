"""What was in force, and how it was sliced."""

from vnbgeo.store.views.view import View

VIEWS = (
    View(
        "tenures",
        "When each selection was in force, and why it replaced the last.",
        """SELECT study, selection_id, created_at AS began_at, lead(created_at) OVER in_turn AS ended_at,
                  lag(selection_id) OVER in_turn AS replaced_id, cause, reason
           FROM kept.adoptions JOIN kept.runs USING (run_id, study)
           WINDOW in_turn AS (PARTITION BY study ORDER BY run_id)""",
        {"cause": "first plan, adopted, schedule or drift."},
    ),
    View(
        "lease_changes",
        "The stations added and dropped each time a selection went into force.",
        """SELECT study, t.selection_id, replaced_id, began_at, station_id, provider, cost,
                  CASE WHEN s.selection_id = t.selection_id THEN 'added' ELSE 'dropped' END AS change
           FROM tenures t JOIN selected_stations s ON s.selection_id IN (t.selection_id, replaced_id)
           QUALIFY count(*) OVER (PARTITION BY t.selection_id, station_id) = 1""",
        {"began_at": "When the selection went into force, in UTC."},
    ),
    View(
        "station_history",
        "How often each station of a study was on offer, was chosen and was in force.",
        """SELECT s.study, station_id, arg_max(provider, selection_id) AS provider, count(*) AS times_offered,
                  count(l.run_id) AS times_chosen,
                  count(t.began_at) FILTER (l.run_id IS NOT NULL) AS times_in_force,
                  coalesce(bool_or(l.run_id IS NOT NULL AND in_force), false) AS in_force
           FROM selections s JOIN candidates USING (selection_id)
           LEFT JOIN kept.leases l USING (selection_id, station_id) LEFT JOIN tenures t USING (selection_id)
           GROUP BY ALL""",
        {"in_force": "Whether it is leased now."},
    ),
    View(
        "slicings",
        "Every moment of demand that was sliced.",
        """SELECT slicing_id, selection_id, study, observed_at, demand_mbps, served_mbps,
                  CASE WHEN demand_mbps > 0 THEN served_mbps / demand_mbps ELSE 1 END AS satisfaction,
                  down, path, created_at, run_id, issued, ratios_id, local_at
           FROM kept.slicings JOIN kept.runs USING (run_id)""",
        {"path": "The point file, if the user named one; empty for frames of the feeds."},
    ),
    View(
        "service_slicings",
        "What each service asked for and got in a slicing.",
        """SELECT slicing_id, service, demand_mbps, served_mbps,
                  CASE WHEN demand_mbps > 0 THEN served_mbps / demand_mbps ELSE 1 END AS satisfaction,
                  target_satisfaction, served_under_ratios_mbps,
                  CASE WHEN demand_mbps > 0 THEN served_under_ratios_mbps / demand_mbps
                       WHEN served_under_ratios_mbps IS NOT NULL THEN 1 END AS satisfaction_under_ratios
           FROM kept.service_slicings""",
    ),
    View(
        "satisfaction_history",
        "Each service's satisfaction against its target, slicing by slicing.",
        """SELECT study, observed_at, service, s.demand_mbps, s.served_mbps, s.satisfaction,
                  target_satisfaction, s.satisfaction >= target_satisfaction - 1e-9 AS target_met,
                  slicing_id, selection_id, served_under_ratios_mbps, satisfaction_under_ratios, local_at
           FROM service_slicings s JOIN slicings USING (slicing_id)""",
        {"target_met": "Whether satisfaction reached the target."},
    ),
    View(
        "slices",
        "The rate that each station gives each service. One service's slices are its virtual network.",
        "SELECT slicing_id, service, station_id, rate_mbps, used_mbps, utilisation FROM kept.slices",
    ),
    View(
        "policy_ratios",
        "Each slicing as 3GPP TS 28.541's RRMPolicyRatio objects: one for each leased station and service.",
        """SELECT slicing_id, study, observed_at, issued, provider, station_id, service,
                  0::BIGINT AS dedicated_ratio, min_ratio, 100::BIGINT AS max_ratio,
                  {'id': service, 'attributes': {
                      'resourceType': 'PRB_DL',
                      'rRMPolicyMemberList':
                          [{'plmnId': {'mcc': mcc, 'mnc': mnc}, 'snssai': {'sst': sst, 'sd': sd}}],
                      'rRMPolicyDedicatedRatio': 0, 'rRMPolicyMinRatio': min_ratio, 'rRMPolicyMaxRatio': 100
                  }} AS policy
           FROM kept.slicings JOIN kept.runs USING (run_id) JOIN kept.ratios USING (slicing_id)
           JOIN kept.service_slicings USING (slicing_id, service)
           JOIN candidates USING (selection_id, station_id)""",
    ),
    View(
        "station_slicings",
        "The load of each leased station in each slicing, idle ones too.",
        """SELECT study, observed_at, station_id, coalesce(rate_mbps, 0) AS rate_mbps,
                  coalesce(utilisation, 0) AS utilisation, list_contains(down, station_id) AS is_down,
                  slicing_id, selection_id, local_at
           FROM slicings JOIN kept.leases USING (selection_id) LEFT JOIN (
               SELECT slicing_id, station_id, sum(rate_mbps) AS rate_mbps, sum(utilisation) AS utilisation
               FROM kept.slices GROUP BY ALL
           ) USING (slicing_id, station_id)""",
    ),
    View(
        "hourly_utilisation",
        "Each leased station's utilisation, hour by hour, while it was up.",
        """SELECT study, station_id, date_trunc('hour', observed_at) AS hour, count(*) AS slicings,
                  avg(utilisation) AS mean_utilisation, max(utilisation) AS peak_utilisation
           FROM station_slicings WHERE NOT is_down GROUP BY ALL""",
        {"mean_utilisation": "The mean share of the station's capacity in use."},
    ),
    View(
        "point_slices",
        "Each station's rate to each point, while it is retained. A point that got nothing has no station.",
        """SELECT slicing_id, point, service, x, y, demand_mbps, station_id,
                  coalesce(rate_mbps, 0) AS rate_mbps, geometry
           FROM kept.slicing_points LEFT JOIN kept.point_slices USING (slicing_id, point)""",
    ),
    View(
        "frames",
        "Every frame of the feeds, and the slicing that took it. A simulated one has no path.",
        "SELECT study, service, observed_at, slicing_id, path FROM kept.frames",
    ),
    View(
        "feed_files",
        "The files that the feeds brought, and what was wrong with the bad ones.",
        """SELECT f.study, service, path, f.error, created_at, run_id
           FROM kept.feed_files f JOIN kept.runs USING (run_id)""",
    ),
    View(
        "drifts",
        "The spells in which a selection in force no longer fitted.",
        """SELECT study, selection_id, d.cause, service, message, d.began_at,
                  coalesce(d.ended_at, t.ended_at) AS ended_at, run_id
           FROM (
               SELECT drifts.*, created_at AS began_at,
                      lead(created_at) OVER (PARTITION BY selection_id, cause, service ORDER BY run_id)
                          AS ended_at
               FROM kept.drifts JOIN kept.runs USING (run_id)
           ) d JOIN tenures t USING (selection_id) WHERE began""",
        {"cause": "target, demand or inventory.", "message": "What was noticed."},
    ),
    View(
        "alerts",
        "The spells in which a feed or the inventory needed a person's attention.",
        """SELECT * EXCLUDE (began) FROM (
               SELECT study, cause, service, message, began, created_at AS began_at,
                      lead(created_at) OVER (PARTITION BY study, cause, service ORDER BY run_id) AS ended_at,
                      run_id
               FROM kept.alerts JOIN kept.runs USING (run_id, study)
           ) WHERE began""",
        {"cause": "feed, inventory or inventory-loss.", "message": "What was noticed."},
    ),
)
