"""What `check` says of an inventory's sectors, coverage and sites."""

import numpy as np
import pandas as pd

from vnbgeo.ingest.stations import optional
from vnbgeo.ingest.stations.optional import filled
from vnbgeo.model import Floats
from vnbgeo.study.sources import InventorySource


def antenna_facts(stations: pd.DataFrame, source: InventorySource) -> dict[str, str]:
    """For those of its `stations` that reach the region, of which there is at least one."""
    facts, radius_m = {}, stations["radius_m"].to_numpy()
    if source.names("azimuth_deg"):
        facts["sectors"] = _sectors(stations)
    if budget := source.link_budget:
        estimated_m = radius_m[filled(stations, optional.COVERAGE_SOURCE) == "link budget"]
        given = (
            f"{len(estimated_m):,} radii of {_span(estimated_m, '.0f')} m" if len(estimated_m) else "unused"
        )
        facts["link budget"] = f"{budget.model} down to {budget.edge_dbm:g} dBm: {given}"
    if source.names("site_id") or source.names("site_fee"):
        site_id = filled(stations, optional.SITE_ID)
        named = set(zip(stations["provider"][site_id != ""], site_id[site_id != ""], strict=True))
        fee = filled(stations, optional.SITE_FEE)
        facts["sites"] = f"{len(named) + (site_id == '').sum():,}, with " + (
            f"a fee of {_span(fee, 'g')} each" if fee.any() else "no fee"
        )
    fees = dict(zip(stations["provider"], filled(stations, optional.PROVIDER_FEE), strict=True))
    if charged := [f"{name} {fee:,g}" for name, fee in sorted(fees.items()) if fee]:
        facts["provider fees"] = ", ".join(charged)
    return facts


def _sectors(stations: pd.DataFrame) -> str:
    turn_deg = (
        filled(stations, optional.GRID_AZIMUTH) - filled(stations, optional.AZIMUTH) + 180
    ) % 360 - 180
    turn_deg, width_deg = (each[~np.isnan(each)] for each in (turn_deg, filled(stations, optional.BEAMWIDTH)))
    if not len(turn_deg):
        return "none, as no station has an azimuth"
    wide = f" of {_span(width_deg, 'g')}°" if len(width_deg) else ""
    return (
        f"{len(turn_deg):,}{wide}, and {len(stations) - len(turn_deg):,} round; "
        f"turned by {_span(turn_deg.round(1) + 0.0, '.1f')}° from true north to the map's"
    )


def _span(values: Floats, form: str) -> str:
    return " to ".join(dict.fromkeys(f"{each:,{form}}" for each in (values.min(), values.max())))
