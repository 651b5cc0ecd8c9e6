"""The history that a selection was made on."""

from vnbgeo.store.views.view import View

_STEPS = "kept.selections JOIN kept.inputs USING (inputs_id) JOIN kept.history_steps USING (history_id)"
_OF_STEPS = {"observed_at": "When the step began, in UTC."}

VIEWS = (
    View(
        "history_steps",
        "What each service asked for in each step of the history that a selection was made on.",
        f"SELECT selection_id, service, observed_at, duration_s, held_out, demand_mbps FROM {_STEPS}",
        _OF_STEPS,
    ),
    View(
        "history_demand",
        "That demand by place, where there was any. A service without times is only in demand_pixels.",
        f"""SELECT selection_id, service, observed_at, duration_s, held_out, place, x, y, geometry,
                   mbps::DOUBLE AS demand_mbps
            FROM (
                SELECT selection_id, service, observed_at, duration_s, held_out, places_id,
                       coalesce(unnest(places), generate_subscripts(place_mbps, 1) - 1) AS place,
                       unnest(place_mbps) AS mbps
                FROM {_STEPS} JOIN kept.step_demands USING (demand_id)
            ) JOIN kept.places USING (places_id, place) WHERE mbps > 0""",
        _OF_STEPS | {"geometry": "The place's centre, in longitude and latitude."},
    ),
)
