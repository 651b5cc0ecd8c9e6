"""What columns are called in QGIS, and the map tips that show them."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from vnbgeo.outputs.qgis.markup import tag

ALIASES = {
    "study": "Study",
    "area_km2": "Area (km²)",
    "station_id": "Station",
    "provider": "Provider",
    "cost": "Lease cost",
    "capacity_mbps": "Capacity (Mbit/s)",
    "radius_m": "Radius (m)",
    "site_id": "Site",
    "site_fee": "Site fee",
    "provider_fee": "Provider fee",
    "azimuth_deg": "Azimuth from true north (°)",
    "grid_azimuth_deg": "Azimuth on the map (°)",
    "beamwidth_deg": "Beamwidth (°)",
    "coverage_source": "Coverage from",
    "status": "Status",
    "selected": "Leased",
    "load_mbps": "Demand in the cell, in reach or not (Mbit/s)",
    "in_reach_mbps": "Demand in reach in the cell (Mbit/s)",
    "in_reach": "In reach",
    "uncovered_mbps": "Demand beyond the radius (Mbit/s)",
    "overcapacity": "Demand, in reach or not, exceeds capacity",
    "overcoverage": "Cell extends beyond the radius",
    "mean_utilisation": "Mean utilisation",
    "p95_utilisation": "95th percentile of utilisation",
    "failure_loss_mbps": "Lost if it fails (Mbit/s)",
    "slicing_id": "Slicing",
    "observed_at": "Observed (UTC)",
    "until": "Until (UTC)",
    "rate_mbps": "Delivered (Mbit/s)",
    "utilisation": "Utilisation",
    "is_down": "Down",
    "service": "Service",
    "demand_mbps": "Demand (Mbit/s)",
    "served_mbps": "Served (Mbit/s)",
    "short_mbps": "Short (Mbit/s)",
    "satisfaction": "Share served",
}


def aliases(columns: Iterable[str]) -> Element:
    known = (column for column in columns if column in ALIASES)
    return tag("aliases", *(tag("alias", field=column, name=ALIASES[column]) for column in known))


def map_tip(heading: str, *columns: str) -> list[Element]:
    lines = [
        f"<b>[% {_shown(heading)} %]</b>",
        *(f"{ALIASES[each]}: [% {_shown(each)} %]" for each in columns),
    ]
    return [tag("previewExpression", f'"{heading}"'), tag("mapTip", "<br>".join(lines))]


def _shown(column: str) -> str:
    """An expression for the column's value as HTML."""
    if column.endswith(("utilisation", "satisfaction")):
        return f"format_number(100 * \"{column}\", 1) || '%'"
    if column.endswith(("_mbps", "_m", "cost", "_deg", "_km2")):
        return f'round("{column}", 2)'
    return f"replace(replace(coalesce(\"{column}\", ''), '&', '&amp;'), '<', '&lt;')"
