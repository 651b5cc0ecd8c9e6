"""Selections, and how good they are."""

from vnbgeo.store.views.view import View

_ANTENNA = "site_id, site_fee, provider_fee, azimuth_deg, beamwidth_deg, coverage_source"
# The bounds are about selections that keep to their goal, so others have no gap.
_HAS_GAP = """selection_id IN (
    SELECT selection_id FROM kept.selections JOIN kept.validations USING (selection_id)
    WHERE len(shortfalls) = 0 AND coalesce(lease_cost <= budget * (1 + 1e-9), true))"""
_GAPS = ", ".join(f"CASE WHEN {_HAS_GAP} THEN {gap} END AS {gap}" for gap in ("gap", "gap_high"))

VIEWS = (
    View(
        "selections",
        "Every selection, with its objective and bound on the scenarios it was chosen on.",
        """SELECT selection_id, study, method, created_at, lease_cost,
                  (SELECT count(*) FROM kept.leases l WHERE l.selection_id = s.selection_id) AS stations,
                  objective, lower_bound, s.status, goal, alpha, budget, demand_margin,
                  scenarios, seconds,
                  selection_id IN (SELECT arg_max(selection_id, run_id) FROM kept.adoptions GROUP BY study)
                      AS in_force,
                  run_id, s.inputs_id
           FROM kept.selections s JOIN kept.runs USING (run_id)""",
        {
            "status": "optimal, converged, time_limit, interrupted or given.",
            "seconds": "How long selecting took.",
            "scenarios": "How many scenarios it was chosen on.",
            "lower_bound": "From sdep: no selection does better on those scenarios.",
        },
    ),
    View(
        "regions",
        "The area that each selection serves.",
        """SELECT selection_id, area_km2, crs, geometry
           FROM kept.selections JOIN kept.inputs USING (inputs_id) JOIN kept.regions USING (region_id)""",
    ),
    View(
        "candidates",
        "The stations that each selection could choose from.",
        """SELECT selection_id, station_id, provider, cost, capacity_mbps, radius_m, t.status, x, y,
                  attributes, geometry, site_id, coalesce(site_fee, 0) AS site_fee,
                  coalesce(provider_fee, 0) AS provider_fee, azimuth_deg, beamwidth_deg,
                  coalesce(coverage_source, 'radius') AS coverage_source
           FROM kept.selections JOIN kept.inputs USING (inputs_id)
           JOIN kept.stations t USING (inventory_id)""",
        {"status": "candidate, required, excluded or down."},
    ),
    View(
        "selected_stations",
        "The stations that each selection leases, and how much it leans on each.",
        f"""SELECT c.* EXCLUDE ({_ANTENNA}), mean_utilisation, p95_utilisation, failure_loss_mbps,
                  {_ANTENNA}
           FROM candidates c JOIN kept.leases USING (selection_id, station_id)""",
        {"status": "candidate, required, excluded or down."},
    ),
    View(
        "cells",
        "The weighted Voronoi cell of each leased station, and the mean demand in it. With sectors or signal "
        "rasters it is the best-server area, drawn in pixels of about a hundredth of the median radius.",
        """SELECT selection_id, station_id, load_mbps, uncovered_mbps, overcapacity, overcoverage, geometry
           FROM kept.leases""",
    ),
    View(
        "provider_bills",
        "What each selection pays each provider: for its stations, for their sites, and its own fee.",
        """WITH sites AS (
               SELECT selection_id, provider, count(*) AS stations, sum(cost) AS cost,
                      max(site_fee) AS site_fee, max(provider_fee) AS provider_fee
               FROM selected_stations
               GROUP BY selection_id, provider, site_id, CASE WHEN site_id IS NULL THEN station_id END)
           SELECT selection_id, provider, sum(stations)::BIGINT AS stations,
                  sum(cost) + sum(site_fee) + max(provider_fee) AS bill,
                  count(*) AS sites, sum(site_fee) AS site_fees, max(provider_fee) AS provider_fee
           FROM sites GROUP BY ALL""",
    ),
    View(
        "station_bills",
        "Each leased station's cost, and its share of its site's and provider's fees.",
        """SELECT selection_id, station_id, provider, site_id, cost, sum(bill) AS bill
           FROM selected_stations JOIN kept.charges USING (selection_id, station_id) GROUP BY ALL""",
    ),
    View(
        "service_bills",
        "Each service's share of the lease cost: by its use of a station, or of an idle one by its demand.",
        """SELECT selection_id, service, sum(used_mbps) AS used_mbps, sum(bill) AS bill
           FROM kept.charges GROUP BY ALL""",
    ),
    View(
        "generations",
        "Each generation of a GA, with its best individual.",
        "SELECT * EXCLUDE (run_id) FROM kept.generations",
        {"seconds": "Since selecting began.", "station_ids": "The best individual's stations."},
    ),
    View(
        "stages",
        "The objective after each stage of a selection.",
        "SELECT * EXCLUDE (run_id) FROM kept.stages",
        {"seconds": "Since selecting began."},
    ),
    View(
        "validations",
        "Each selection as judged on fresh scenarios or held-out steps, with the bound on the true optimum.",
        f"""SELECT * EXCLUDE (run_id, raster_id, association, satisfaction_any, satisfaction_best_server,
                            basis, held_out_days),
                  CASE WHEN NOT {_HAS_GAP} THEN NULL
                       WHEN objective > 0 THEN greatest(0, 1 - lower_bound / objective) ELSE 0 END AS gap,
                  association, satisfaction_any, satisfaction_best_server, basis, held_out_days
           FROM kept.validations""",
        {
            "lower_bound": "From mean demand: no selection's true objective is lower.",
            "satisfaction_best_server": "Satisfaction if a point uses only its strongest leased station; "
            "empty for a selection stored in format 1.",
        },
    ),
    View(
        "service_validations",
        "Each service's satisfaction on those scenarios.",
        """SELECT selection_id, service, satisfaction, satisfaction_low, satisfaction_high,
                  target_satisfaction,
                  coalesce(availability_low >= target_availability, satisfaction_low >= target_satisfaction)
                      AS target_met,
                  availability, availability_low, availability_high, target_availability
           FROM kept.service_validations""",
    ),
    View(
        "unserved_demand",
        "Each service's mean demand on those scenarios, and why some goes unserved. It has no rows for a "
        "selection that was stored before format 4.",
        """SELECT selection_id, service, demand_mbps, unreachable_mbps + overflow_mbps AS unserved_mbps,
                  unreachable_mbps, overflow_mbps
           FROM kept.unserved_demand""",
    ),
    View(
        "frontiers",
        "Validated satisfaction against lease cost. One run's rows are one frontier.",
        """SELECT run_id, study, selection_id, lease_cost, stations,
                  satisfaction, satisfaction_low, satisfaction_high, alpha, budget
           FROM selections JOIN kept.runs USING (run_id, study) JOIN validations USING (selection_id)
           WHERE kind = 'frontier'""",
    ),
    View(
        "certificates",
        "With 95% confidence, the true optimum saves at most gap_high of the selection's objective.",
        f"""SELECT c.* REPLACE (
                       {_GAPS}, CASE WHEN {_HAS_GAP} THEN c.status ELSE 'not_within_tolerance' END AS status),
                   study, created_at
            FROM kept.certificates c JOIN kept.runs USING (run_id)""",
        {
            "status": "within_tolerance, not_within_tolerance or time_limit.",
            "scenarios": "Scenarios in each batch.",
            "lower_bound": "The mean of the batches' bounds, or else the mean-demand bound.",
        },
    ),
    View(
        "certificate_rounds",
        "The rounds of growing scenario count that led to each certificate.",
        f"""SELECT r.* REPLACE ({_GAPS}) FROM kept.certificate_rounds r
            JOIN (SELECT run_id, selection_id FROM kept.certificates) USING (run_id)""",
    ),
)
