"""One selection on a map."""

from itertools import cycle, repeat

import numpy as np
import streamlit as st
from geopandas import GeoDataFrame

from vnbgeo.outputs.palette import INK, PROVIDER_COLOURS
from vnbgeo.outputs.summaries import number
from vnbgeo.results import SelectionResult

from . import text, widgets
from .backdrops import DEMAND, UNSERVED, Backdrop, backdrop_of
from .maps import Sheet, rgba, station_tips
from .source import Source, selection_of

_CELLS, _OVERLOADED, _REACH, _IDLE = "Cells", "Overloaded cells", "Reach", "Not leased"
_MOST_PROVIDERS_LISTED = 12
_COLUMNS = {
    "station_id": "Station",
    "provider": "Provider",
    "cost": "Cost",
    "capacity_mbps": "Capacity, Mbit/s",
    "load_mbps": "Cell's demand, Mbit/s",
    "mean_utilisation": "Mean use",
    "p95_utilisation": "95th percentile",
    "failure_loss_mbps": "Lost if it fails, Mbit/s",
}


def show(source: Source, study: str) -> None:
    if not (choices := widgets.selections_of(source, study)):
        text.note(widgets.NO_SELECTION)
        return
    selection = selection_of(source, widgets.choose("Selection", choices, study))
    widgets.headline(
        {
            "Stations leased": f"{len(selection.station_ids):,} of {len(selection.stations):,}",
            "Lease cost": number(selection.lease_cost),
            "Demand served": f"{selection.validation.satisfaction:.2%}",
            "Gap to the bound": f"{selection.validation.gap:.1%}",
        }
    )
    for shortfall in selection.shortfalls:
        text.trouble(shortfall)
    if not selection.station_ids:
        text.note("This selection leases no station, so it serves no demand.")

    with st.container(horizontal=True, horizontal_alignment="distribute"):
        under = st.segmented_control(
            "Backdrop", [DEMAND, UNSERVED], default=DEMAND, label_visibility="collapsed"
        )
        shown = st.pills(
            "Layers",
            [_CELLS, _OVERLOADED, _REACH, _IDLE],
            selection_mode="multi",
            default=[_CELLS, _IDLE],
            label_visibility="collapsed",
        )
    backdrop = backdrop_of(source, selection.selection_id, under) if under else None
    if under and not backdrop:
        text.note(f"There is no {under.lower()} to show.")
    leased = _leased(selection)
    _draw(selection, leased, backdrop, shown)
    if len(leased):
        _list(selection, leased)


def _leased(selection: SelectionResult) -> GeoDataFrame:
    cells = selection.cells.drop(columns=["geometry", "provider", "capacity_mbps"])
    stations = selection.stations[["station_id", "provider", "cost", "capacity_mbps", "radius_m", "geometry"]]
    return stations.fillna({"provider": ""}).merge(cells.astype({"station_id": str}), on="station_id")


def _draw(
    selection: SelectionResult, leased: GeoDataFrame, backdrop: Backdrop | None, shown: list[str]
) -> None:
    sheet, cells = Sheet(*selection.region.total_bounds), selection.cells
    # Colours go by all the providers on offer, so that each keeps its own from one selection to the next.
    colour_of = dict(zip(sorted(set(selection.stations["provider"].fillna(""))), cycle(PROVIDER_COLOURS)))
    colours = [rgba(colour_of[provider]) for provider in leased["provider"]]
    counts = leased["provider"].value_counts().head(_MOST_PROVIDERS_LISTED)
    keys = [("dot", colour_of[name], f"{name or 'Leased'} ({count:,})") for name, count in counts.items()]

    layers = [sheet.picture(backdrop.url)] if backdrop else []
    if _CELLS in shown:
        layers.append(sheet.outlines("cells", cells.geometry, rgba(INK, 0.35), 0.8))
    layers.append(sheet.outlines("region", selection.region.geometry, rgba(INK), 1.5))
    if _OVERLOADED in shown:
        over = cells.geometry[cells["overcapacity"]]
        layers.append(sheet.outlines("overloaded", over, rgba(text.TROUBLE), 2.5))
        keys.append(("outline", text.TROUBLE, f"Cell's demand exceeds capacity ({len(over):,})"))
    if _REACH in shown:
        layers.append(sheet.reaches(leased, colours))
    if _IDLE in shown:
        idle = selection.stations[~selection.stations["selected"]]
        tips = [f"{tip}\nNot leased" for tip in station_tips(idle)]
        layers.append(
            sheet.dots("idle", idle, repeat(rgba(text.GREY, 0.6)), 2.5 if len(idle) < 1000 else 1.4, tips)
        )
        keys.append(("speck", text.GREY, f"Not leased ({len(idle):,})"))
    sizes = np.sqrt(leased["capacity_mbps"] / leased["capacity_mbps"].max()).fillna(0).to_numpy()
    layers.append(
        sheet.dots("leased", leased, colours, 3 + sizes * (6 if len(leased) < 80 else 2), _tips(leased))
    )
    text.legend([*keys, *([backdrop.key] if backdrop else [])])
    sheet.draw(layers)


def _tips(leased: GeoDataFrame) -> list[str]:
    return [
        f"{tip}\nIn use: {row.mean_utilisation:.0%} on average, {row.p95_utilisation:.0%} at the 95th percentile"
        f"\nIf it fails, {row.failure_loss_mbps:,.1f} Mbit/s more is lost"
        for tip, row in zip(station_tips(leased), leased.itertuples(), strict=True)
    ]


def _list(selection: SelectionResult, leased: GeoDataFrame) -> None:
    services = [
        [
            name,
            f"{each.satisfaction:.2%}",
            "" if each.target_satisfaction is None else f"{each.target_satisfaction:.2%}",
            {None: "", True: "yes", False: "no"}[each.target_met],
            number(selection.service_bills.get(name, 0)),
        ]
        for name, each in selection.validation.services.items()
    ]
    left, right = st.columns([3, 2], gap="large")
    with left:
        text.figures(["Service", "Served", "Target", "Met", "Share of the cost"], services)
    with right:
        bills = selection.provider_bills.items()
        text.figures(["Provider", "Paid"], [[name or "unnamed", number(bill)] for name, bill in bills])
    text.heading("Leased stations")
    formats = dict.fromkeys(["Mean use", "95th percentile"], "percent") | dict.fromkeys(
        ["Cell's demand, Mbit/s", "Lost if it fails, Mbit/s"], "%.2f"
    )
    widgets.table(
        leased[list(_COLUMNS)].rename(columns=_COLUMNS), f"selection-{selection.selection_id}", formats
    )
