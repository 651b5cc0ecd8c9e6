"""One selection on a map."""

import numpy as np
import streamlit as st
from geopandas import GeoDataFrame

from vnbgeo.outputs.antennas import Antennas
from vnbgeo.outputs.headline import headline
from vnbgeo.outputs.palette import INK, MUTED, TROUBLE
from vnbgeo.outputs.providers import provider_groups
from vnbgeo.outputs.summaries import number
from vnbgeo.results import SelectionResult

from . import text, widgets
from .backdrops import DEMAND, SIGNAL, UNSERVED, Backdrop, backdrops_of, signal_backdrop
from .maps import Sheet, rgba, station_tips
from .source import Source, antennas_of, selection_of

_CELLS, _OVERLOADED, _REACH, _IDLE = "Cells", "Overloaded cells", "Reach", "Not leased"
_LAYERS = [DEMAND, SIGNAL, UNSERVED, _CELLS, _IDLE, _OVERLOADED, _REACH]
_CROWD = 2000  # so many stations would hide the demand under them
_COLUMNS = {
    "station_id": "Station",
    "provider": "Provider",
    "cost": "Cost",
    "capacity_mbps": "Capacity, Mbit/s",
}
_USE = {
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
    figures = headline(selection)
    widgets.headline({each.label: each.value for each in figures})
    text.aside(" ".join(f"{each.label}: {each.value} {each.basis}." for each in figures))
    for shortfall in selection.shortfalls:
        text.trouble(shortfall)
    if not selection.station_ids:
        text.note("This selection leases no station, so it serves no demand.")

    at_first = [DEMAND, UNSERVED, _CELLS, *[_IDLE] * (len(selection.stations) < _CROWD)]
    antennas, backdrops = (
        antennas_of(source, selection.selection_id),
        backdrops_of(source, selection.selection_id),
    )
    layers = [name for name in _LAYERS if name != SIGNAL or not antennas.candidates.all_round]
    shown = st.pills("Layers", layers, selection_mode="multi", default=at_first, label_visibility="collapsed")
    if SIGNAL in shown:  # it takes the place of the demand, which it would hide
        backdrops = {SIGNAL: signal_backdrop(source, selection.selection_id), UNSERVED: backdrops[UNSERVED]}
    _draw(antennas, backdrops, shown)
    if selection.station_ids:
        _list_bills(selection)
        _list_stations(selection)


def _with_use(stations: GeoDataFrame, selection: SelectionResult) -> GeoDataFrame:
    use = selection.cells[["station_id", *_USE]]
    return stations[["station_id", "provider", "cost", "capacity_mbps", "radius_m", "geometry"]].merge(use)


def _draw(antennas: Antennas, backdrops: dict[str, Backdrop], shown: list[str]) -> None:
    selection, wedges = antennas.selection, antennas.wedges
    sheet, cells = Sheet(*selection.region.total_bounds), selection.cells
    groups = provider_groups(selection.stations)
    keys = [("dot", group.colour, f"{group.name} ({len(group.stations):,})") for group in groups]
    layers = [sheet.picture(name, each.url) for name, each in backdrops.items() if name in shown]
    if _CELLS in shown:
        layers.append(sheet.outlines("cells", cells.geometry, rgba(INK, 0.35), 0.8))
    layers.append(sheet.outlines("region", selection.region.geometry, rgba(INK), 1.5))
    if _OVERLOADED in shown:
        over = cells.geometry[cells["overcapacity"]]
        layers.append(sheet.outlines("overloaded", over, rgba(TROUBLE), 2))
        keys.append(("outline", TROUBLE, f"Cell's demand exceeds capacity ({len(over):,})"))
    if _REACH in shown:
        for place, group in enumerate(groups):
            name, colour = f"reach {place}", rgba(group.colour)
            layers.append(
                sheet.reaches(name, group.stations, colour)
                if antennas.leased.all_round
                else sheet.outlines(name, antennas.reach.geometry[group.stations.index], colour, 1)
            )
    if _IDLE in shown:
        idle = selection.stations[~selection.stations["selected"]]
        tips = [f"{tip}\nNot leased" for tip in station_tips(idle)]
        layers.append(sheet.dots("idle", idle, rgba(MUTED, 0.6), 2.5 if len(idle) < _CROWD else 1.2, tips))
        keys.append(("speck", MUTED, f"Not leased ({len(idle):,})"))
    for place, group in enumerate(groups):
        leased = _with_use(group.stations, selection)
        if len(sectors := wedges[["station_id", "geometry"]].merge(leased.drop(columns="geometry"))):
            layers.append(
                sheet.wedges(f"sectors {place}", sectors.geometry, rgba(group.colour, 0.85), _tips(sectors))
            )
            leased = leased[~leased["station_id"].isin(sectors["station_id"])]
        size = np.sqrt(leased["capacity_mbps"] / (cells["capacity_mbps"].max() or 1))
        radii_px = 3 + size * (6 if len(cells) < 80 else 1.5)
        layers.append(sheet.dots(f"leased {place}", leased, rgba(group.colour), radii_px, _tips(leased)))
    text.legend([*keys, *(each.key for name, each in backdrops.items() if name in shown)])
    sheet.draw(layers)


def _tips(leased: GeoDataFrame) -> list[str]:
    return [
        f"{tip}\nIn use: {row.mean_utilisation:.0%} on average, {row.p95_utilisation:.0%} when busy (p95)"
        f"\nIf it fails, {row.failure_loss_mbps:,.1f} Mbit/s more is lost"
        for tip, row in zip(station_tips(leased), leased.itertuples(), strict=True)
    ]


def _list_bills(selection: SelectionResult) -> None:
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


def _list_stations(selection: SelectionResult) -> None:
    text.heading("Leased stations")
    leased = _with_use(selection.stations, selection)
    formats = dict.fromkeys(["Mean use", "95th percentile"], "percent") | dict.fromkeys(
        ["Cell's demand, Mbit/s", "Lost if it fails, Mbit/s"], "%.2f"
    )
    widgets.table(
        leased[[*_COLUMNS, *_USE]].rename(columns=_COLUMNS | _USE),
        f"selection-{selection.selection_id}",
        formats,
    )
