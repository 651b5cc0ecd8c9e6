"""The views that users query. Their names and columns are a public promise; the tables are not."""

from typing import NamedTuple


class View(NamedTuple):
    name: str
    comment: str
    query: str


VIEWS = (
    View(
        "runs",
        "Every job that ran, failed ones too.",
        """SELECT run_id, kind, study, status, error, started_at, created_at,
                  epoch(created_at - started_at) AS seconds, seed, definition, inputs_id, flow_run
           FROM kept.runs JOIN (SELECT study_id, seed, definition FROM kept.studies) USING (study_id)
           LEFT JOIN kept.readings USING (run_id)""",
    ),
    View("timings", "How long each step of a run took.", "SELECT run_id, step, seconds FROM kept.timings"),
    View("warnings", "What each run warned of.", "SELECT run_id, message FROM kept.warnings"),
    View(
        "versions",
        "The software that each run used.",
        "SELECT r.run_id, library, version FROM kept.runs r JOIN kept.environments USING (environment_id)",
    ),
    View(
        "rejections",
        "The rows of users' files that a run left out, as the study allowed.",
        """SELECT readings.run_id, path, file_row, reason
           FROM kept.readings JOIN kept.rejections USING (inputs_id)""",
    ),
    View(
        "sources",
        "The inputs that each run read, and what it understood of them.",
        """SELECT readings.run_id, study_key, path, understood
           FROM kept.readings JOIN kept.sources USING (inputs_id)""",
    ),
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
    ),
    View(
        "candidates",
        "The stations that each selection could choose from.",
        """SELECT selection_id, station_id, provider, cost, capacity_mbps, radius_m, t.status, x, y,
                  attributes, geometry
           FROM kept.selections JOIN kept.inputs USING (inputs_id)
           JOIN kept.stations t USING (inventory_id)""",
    ),
    View(
        "selected_stations",
        "The stations that each selection leases, and how much it leans on each.",
        """SELECT c.*, mean_utilisation, p95_utilisation, failure_loss_mbps
           FROM candidates c JOIN kept.leases USING (selection_id, station_id)""",
    ),
    View(
        "provider_bills",
        "What each selection pays each provider.",
        """SELECT selection_id, provider, count(*) AS stations, sum(cost) AS bill
           FROM selected_stations GROUP BY ALL""",
    ),
    View(
        "service_bills",
        "Each service's share of the lease cost: by its use of a station, or of an idle one by its demand.",
        """SELECT selection_id, service, sum(used_mbps) AS used_mbps, sum(bill) AS bill
           FROM kept.charges GROUP BY ALL""",
    ),
    View(
        "cells",
        "The weighted Voronoi cell of each leased station, and the mean demand in it.",
        """SELECT selection_id, station_id, load_mbps, uncovered_mbps, overcapacity, overcoverage, geometry
           FROM kept.leases""",
    ),
    View(
        "generations",
        "Each generation of a GA, with its best individual.",
        "SELECT * EXCLUDE (run_id) FROM kept.generations",
    ),
    View(
        "stages",
        "The objective after each stage of a selection.",
        "SELECT * EXCLUDE (run_id) FROM kept.stages",
    ),
    View(
        "validations",
        "Each selection as judged on fresh scenarios, with the mean-demand bound on the true optimum.",
        """SELECT * EXCLUDE (run_id, raster_id),
                  if(objective > 0, greatest(0, 1 - lower_bound / objective), 0) AS gap
           FROM kept.validations""",
    ),
    View(
        "service_validations",
        "Each service's satisfaction on those scenarios.",
        """SELECT * EXCLUDE (run_id, position), satisfaction_low >= target_satisfaction AS target_met
           FROM kept.service_validations""",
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
        "With 95% confidence, the selection is at most gap_high above the true optimum.",
        "SELECT c.*, study, created_at FROM kept.certificates c JOIN kept.runs USING (run_id)",
    ),
    View(
        "certificate_rounds",
        "The rounds of growing scenario count that led to each certificate.",
        "FROM kept.certificate_rounds",
    ),
    View(
        "slicings",
        "Every moment of demand that was sliced.",
        """SELECT slicing_id, selection_id, study, observed_at, demand_mbps, served_mbps,
                  if(demand_mbps > 0, served_mbps / demand_mbps, 1) AS satisfaction,
                  down, path, created_at, run_id
           FROM kept.slicings JOIN kept.runs USING (run_id)""",
    ),
    View(
        "service_slicings",
        "What each service asked for and got in a slicing.",
        """SELECT slicing_id, service, demand_mbps, served_mbps,
                  if(demand_mbps > 0, served_mbps / demand_mbps, 1) AS satisfaction, target_satisfaction
           FROM kept.service_slicings""",
    ),
    View(
        "slices",
        "The rate that each station gives each service. One service's slices are its virtual network.",
        "SELECT slicing_id, service, station_id, rate_mbps, used_mbps, utilisation FROM kept.slices",
    ),
    View(
        "point_slices",
        "Each station's rate to each point, while it is retained. A point that got nothing has no station.",
        """SELECT slicing_id, point, service, x, y, demand_mbps, station_id,
                  coalesce(rate_mbps, 0) AS rate_mbps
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
        "tenures",
        "When each selection was in force, and why it replaced the last.",
        """SELECT study, selection_id, created_at AS began_at, lead(created_at) OVER in_turn AS ended_at,
                  lag(selection_id) OVER in_turn AS replaced_id, cause, reason
           FROM kept.adoptions JOIN kept.runs USING (run_id, study)
           WINDOW in_turn AS (PARTITION BY study ORDER BY run_id)""",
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
    ),
)
