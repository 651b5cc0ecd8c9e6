"""The tables, in the schema `kept`. Users query the views instead.

Each row carries the `run_id` that added it, and none is ever changed. That lets a published copy catch
up by taking the rows past its last run. The only rows to go are those of `EXPIRING` tables, and a row in
`expiries` says which. Inputs are keyed by a fingerprint and stored once.
"""

_COLUMNS = {
    "runs": "last_id kind study study_id environment_id status error flow_run started_at created_at",
    "timings": "position step seconds",
    "warnings": "position message",
    "environments": "environment_id library version",
    "studies": "study_id study seed definition",
    "inputs": "inputs_id study_id region_id inventory_id points_id history_id",
    "readings": "inputs_id",
    "sources": "inputs_id study_key path understood",
    "assumptions": "inputs_id position study_key station_column assumed_value station_ids",
    "rejections": "inputs_id path file_row reason",
    "services": "inputs_id position service raster_id total_mbps points priority target_satisfaction",
    "regions": "region_id crs area_km2 working_wkb geometry",
    "inventories": "inventory_id attribute_types",
    "stations": "inventory_id position station_id provider cost capacity_mbps radius_m status x y "
    "attributes geometry site_id site_fee provider_fee azimuth_deg grid_azimuth_deg beamwidth_deg "
    "coverage_source signal_id",
    "signals": "signal_id west south pixel_width_m pixel_height_m column_count row_count levels",
    "rasters": "raster_id west south pixel_width_m pixel_height_m column_count row_count",
    "raster_rows": "raster_id pixel_row densities shares lons lats",
    "points": "points_id point scenario probability service x y demand_mbps",
    "history_steps": "history_id service observed_at duration_s block held_out demand_mbps "
    "places_id demand_id",
    "places": "places_id place pixels pixel_shares x y geometry",
    "step_demands": "demand_id places place_mbps",
    "selections": "selection_id inputs_id method status goal alpha budget demand_margin lease_cost objective "
    "lower_bound scenarios seconds",
    "leases": "selection_id station_id load_mbps uncovered_mbps overcapacity overcoverage "
    "mean_utilisation p95_utilisation failure_loss_mbps working_wkb geometry",
    "charges": "selection_id station_id service used_mbps bill",
    "generations": "selection_id generation best_cost mean_cost lease_cost station_ids seconds",
    "stages": "selection_id position stage objective station_ids seconds",
    "validations": "selection_id scenarios objective objective_low objective_high "
    "satisfaction satisfaction_low satisfaction_high unserved_mbps lower_bound shortfalls raster_id "
    "association satisfaction_any satisfaction_best_server basis held_out_days",
    "service_validations": "selection_id position service satisfaction satisfaction_low satisfaction_high "
    "target_satisfaction availability availability_low availability_high target_availability",
    "unserved_demand": "selection_id service demand_mbps unreachable_mbps overflow_mbps",
    "baselines": "selection_id service duration_s step_demands step_losses",
    "patterns": "selection_id service west south pixel_width_m pixel_height_m column_count row_count "
    "maps map_weights step_demands residuals",
    "certificates": "selection_id status tolerance gap gap_high sampling_error objective lower_bound "
    "batches scenarios sufficient_scenarios seconds",
    "certificate_rounds": "position scenarios gap gap_high sampling_error proven seconds",
    "adoptions": "study selection_id cause reason",
    "slicings": "slicing_id selection_id observed_at path down demand_mbps served_mbps "
    "issued ratios_id mcc mnc timezone local_at",
    "service_slicings": "slicing_id service demand_mbps served_mbps target_satisfaction "
    "served_under_ratios_mbps sst sd",
    "ratios": "slicing_id station_id service min_ratio",
    "slices": "slicing_id service station_id rate_mbps used_mbps utilisation",
    "slicing_points": "slicing_id point service x y demand_mbps geometry",
    "point_slices": "slicing_id point station_id rate_mbps",
    "frames": "study service observed_at slicing_id region_id path delivered_at",
    "frame_sketches": "slicing_id service west south pixel_width_m pixel_height_m column_count "
    "row_count sketch",
    "feed_files": "study service file_id path error",
    "drifts": "selection_id cause service message began",
    "alerts": "study cause service message began",
    "inventory_states": "selection_id station_ids inventory_id held held_since",
    "backtests": "backtest_id selection_id timezone",
    "backtest_services": "backtest_id position service target_satisfaction target_availability",
    "backtest_steps": "backtest_id service observed_at duration_s hour_of_week demand_mbps served_mbps "
    "served_under_ratios_mbps local_at",
    "expiries": "slicing_id",
}

TABLES = {table: ("run_id", *columns.split()) for table, columns in _COLUMNS.items()}
EXPIRING = ("slicing_points", "point_slices", "frame_sketches")
