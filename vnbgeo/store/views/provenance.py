"""Runs, and what went into them."""

from vnbgeo.store.views.view import View

# A pixel's longitude and latitude come from a parabola through three points of its row, which spares users an
# extension. Over 50 km that is good to a few centimetres.
_PIXELS = """
    SELECT *, west + (pixel_column + 0.5) * pixel_width_m AS x,
           south + (pixel_row + 0.5) * pixel_height_m AS y,
           2 * (pixel_column + 0.5) / column_count - 1 AS t,
           mbps_per_km2 * pixel_width_m * pixel_height_m / 1e6 AS whole_mbps, whole_mbps * share AS mbps,
           st_setcrs(format('POINT ({:.8f} {:.8f})',
                  (lons[1] + t * (lons[2] + t * lons[3]) + 540) % 360 - 180,
                  lats[1] + t * (lats[2] + t * lats[3]))::GEOMETRY, 'OGC:CRS84') AS geometry
    FROM (
        SELECT raster_id, pixel_row, lons, lats, generate_subscripts(densities, 1) - 1 AS pixel_column,
               unnest(densities) AS mbps_per_km2, unnest(shares) AS share
        FROM kept.raster_rows
    ) JOIN kept.rasters USING (raster_id) WHERE share > 0"""
_PIXEL = "pixel_row, pixel_column, x, y, geometry, mbps_per_km2"
_OF_PIXELS = {"geometry": "The pixel's centre, in longitude and latitude."}

VIEWS = (
    View(
        "runs",
        "Every job that ran, failed ones too.",
        """SELECT run_id, kind, study, status, error, started_at, created_at,
                  epoch(created_at - started_at) AS seconds, seed, definition, inputs_id, flow_run
           FROM kept.runs JOIN (SELECT study_id, seed, definition FROM kept.studies) USING (study_id)
           LEFT JOIN kept.readings USING (run_id)""",
        {
            "status": "done, failed or interrupted.",
            "seconds": "How long it took.",
            "run_id": "The run. Runs, selections and slicings share one series of ids.",
        },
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
        "assumptions",
        "The values that stations have from the study's defaults, and not from their inventory. It has no "
        "rows for a selection that was stored before format 4.",
        """SELECT selection_id, position, study_key, station_column, assumed_value, count(*) AS offered,
                  count(l.run_id) AS stations,
                  coalesce(list(station_id ORDER BY station_id) FILTER (l.run_id IS NOT NULL), [])
                      AS station_ids
           FROM kept.selections JOIN (
               SELECT * EXCLUDE (run_id, station_ids), unnest(station_ids) AS station_id FROM kept.assumptions
           ) USING (inputs_id) LEFT JOIN kept.leases l USING (selection_id, station_id) GROUP BY ALL""",
        {"stations": "How many of those are leased.", "station_ids": "Which."},
    ),
    View(
        "lineage",
        "The inputs behind each selection and slicing. Join runs and versions for the rest.",
        """WITH made_from AS (
               SELECT selection_id, s.run_id, study_key, path, understood, inputs_id
               FROM kept.selections s JOIN kept.sources USING (inputs_id)
           )
           SELECT selection_id AS result_id, 'selection' AS kind, * FROM made_from
           UNION ALL BY NAME
           SELECT slicing_id AS result_id, 'slicing' AS kind, m.* REPLACE (s.run_id AS run_id)
           FROM kept.slicings s JOIN made_from m USING (selection_id)
           UNION ALL BY NAME
           SELECT slicing_id AS result_id, 'slicing' AS kind, selection_id, s.run_id,
                  coalesce('services.' || service || '.feed', 'points') AS study_key,
                  coalesce(f.path, s.path) AS path
           FROM kept.slicings s LEFT JOIN kept.frames f USING (slicing_id)""",
        {"kind": "selection or slicing.", "run_id": "The run that stored the result."},
    ),
    View(
        "demand_pixels",
        "The demand that each selection was made for, in each pixel of its region.",
        f"""SELECT selection_id, service, {_PIXEL}, mbps AS demand_mbps
            FROM kept.selections JOIN kept.services USING (inputs_id) JOIN ({_PIXELS}) USING (raster_id)""",
        {**_OF_PIXELS, "demand_mbps": "The demand in the part of the pixel that is in the region."},
    ),
    View(
        "unserved_pixels",
        "Where each selection leaves demand unserved.",
        f"""SELECT selection_id, {_PIXEL}, whole_mbps AS unserved_mbps
            FROM kept.validations JOIN ({_PIXELS}) USING (raster_id)""",
        _OF_PIXELS,
    ),
)
