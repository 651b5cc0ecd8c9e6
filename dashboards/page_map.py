"""One selection on a map."""

import numpy as np
import streamlit as st
from geopandas import GeoDataFrame

from vnbgeo.outputs.antennas import CROWD, Antennas
from vnbgeo.outputs.ground import shortage_note
from vnbgeo.outputs.headline import headline, served_shares, validated_on
from vnbgeo.outputs.palette import INK, MUTED, OVERLOADED, PAPER, rim_of, shape_of
from vnbgeo.outputs.providers import ProviderGroup, provider_groups
from vnbgeo.outputs.wording import money
from vnbgeo.results import SelectionResult

from . import text, widgets
from .backdrops import DEMAND, SIGNAL, UNSERVED
from .icons import icon_url
from .maps import Sheet, rgba, station_tips
from .source import Source, antennas_of, certificate_of, selection_of

_CELLS, _OVERLOADED, _IDLE, _REACH = "Cells", "Overloaded", "Not leased", "Each station's reach"
_COLUMNS = {
    "station_id": "Station",
    "provider": "Provider",
    "cost": "Cost",
    "capacity_mbps": "Capacity, Mbit/s",
}
_USE = {
    "in_reach_mbps": "Demand in reach, Mbit/s",
    "mean_utilisation": "Mean use",
    "p95_utilisation": "95th percentile",
    "failure_loss_mbps": "Lost if it fails, Mbit/s",
}


def show(source: Source, study: str) -> None:
    if not (choices := widgets.selections_of(source, study)):
        text.note(widgets.NO_SELECTION)
        return
    selection = selection_of(source, widgets.choose("Selection", choices, study))
    widgets.headline(headline(selection, certificate_of(source, selection.selection_id)))
    if others := served_shares(selection)[1:]:
        text.aside(f"It serves {'; '.join(map(str, others))}.")
    for shortfall in selection.shortfalls:
        text.trouble(shortfall)
    if not selection.station_ids:
        text.note("This selection leases no station, so it serves no demand.")

    _show_map(source, antennas_of(source, selection.selection_id))
    if selection.station_ids:
        _list_bills(selection)
        _list_stations(selection)


def _with_use(stations: GeoDataFrame, selection: SelectionResult) -> GeoDataFrame:
    cells = selection.cells
    use = cells.assign(in_reach_mbps=cells["load_mbps"] - cells["uncovered_mbps"])[["station_id", *_USE]]
    return stations[["station_id", "provider", "cost", "capacity_mbps", "radius_m", "geometry"]].merge(use)


def _show_map(source: Source, antennas: Antennas) -> None:
    stations = antennas.selection.stations
    grounds = [UNSERVED, DEMAND, *[SIGNAL] * (not antennas.candidates.all_round)]
    idle = stations[~stations["selected"]]
    with st.container(horizontal=True, gap="large"):
        ground = st.segmented_control(
            "Ground", grounds, default=UNSERVED, required=True, label_visibility="collapsed"
        )
        shown = st.pills(
            "Layers",
            [_CELLS, _OVERLOADED, _IDLE, _REACH],
            selection_mode="multi",
            default=[_CELLS, _OVERLOADED, *[_IDLE] * (len(idle) < CROWD)],
            label_visibility="collapsed",
        )
    sheet, keys = Sheet(source, antennas, ground or UNSERVED), list[text.Key]()
    width_px = float(np.clip(17 * (30 / max(1, len(antennas.leased))) ** 0.3, 6, 17))
    if _CELLS in shown:
        sheet.lines(
            "cells", antennas.cell_borders, rgba(INK, 0.3 if len(antennas.leased) < 60 else 0.18), 0.7
        )
        keys.append(("hair", f"{INK}60", "Border of a cell"))
    if _REACH in shown:
        sheet.lines("reach", antennas.borders(antennas.reach.geometry, antennas.speck_m2), rgba(MUTED), 1.2)
        keys.append(("ring", MUTED, "A station's reach"))
    if _IDLE in shown:
        tips = [f"{tip}\nNot leased" for tip in station_tips(idle)]
        sheet.dots("idle", idle, 2.2 if len(idle) < CROWD / 4 else 1.2, tips, get_fill_color=rgba(MUTED))
        keys.insert(0, ("speck", MUTED, f"Not leased ({len(idle):,})"))
    if _OVERLOADED in shown and len(over := antennas.overloaded):
        radii_px = width_px * np.where(over["station_id"].isin(antennas.wedges["station_id"]), 0.7, 0.85)
        ring = {
            "get_fill_color": rgba(PAPER),
            "stroked": True,
            "get_line_color": rgba(OVERLOADED),
            "get_line_width": max(1.2, width_px / 8),
        }
        sheet.dots("overloaded", over, radii_px, [""] * len(over), **ring)
        keys.insert(0, ("ring", OVERLOADED, antennas.overloaded_label))
    leased = [_draw_leased(sheet, antennas, group, width_px) for group in provider_groups(stations)]
    sheet.draw([*leased, *keys], shortage_note(antennas.selection.validation) * (ground == UNSERVED))


def _draw_leased(sheet: Sheet, antennas: Antennas, group: ProviderGroup, width_px: float) -> text.Key:
    leased, colour, shape = (
        _with_use(group.stations, antennas.selection),
        group.colour,
        shape_of(group.colour),
    )
    label = f"{group.name} ({len(leased):,})"
    if len(sectors := antennas.wedges[["station_id", "geometry"]].merge(leased.drop(columns="geometry"))):
        sheet.wedges(f"sectors {colour}", sectors.geometry, colour, rim_of(colour), _tips(sectors))
        leased = leased[~leased["station_id"].isin(sectors["station_id"])]
    if not len(leased):
        return "wedge", colour, label
    size = ((leased["capacity_mbps"] / antennas.leased.capacity_mbps.max()) ** 0.25).clip(0.7)
    sheet.marks(f"leased {colour}", leased, shape, colour, width_px * size, _tips(leased))
    return "mark", f"url({icon_url(shape, colour)})", label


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
            money(selection.service_bills.get(name, 0)),
        ]
        for name, each in selection.validation.services.items()
    ]
    left, right = st.columns([3, 2], gap="large")
    with left:
        text.figures(["Service", "Served", "Target", "Met", "Share of the cost"], services)
        text.aside(f"As validated on {validated_on(selection.validation)}.")
    with right:
        bills = selection.provider_bills.items()
        text.figures(["Provider", "Paid"], [[name or "unnamed", money(bill)] for name, bill in bills])


def _list_stations(selection: SelectionResult) -> None:
    text.heading("Leased stations")
    leased = _with_use(selection.stations, selection)
    formats = dict.fromkeys(["Mean use", "95th percentile"], "percent") | dict.fromkeys(
        ["Demand in reach, Mbit/s", "Lost if it fails, Mbit/s"], "%.2f"
    )
    widgets.table(
        leased[[*_COLUMNS, *_USE]].rename(columns=_COLUMNS | _USE),
        f"selection-{selection.selection_id}",
        formats,
    )
