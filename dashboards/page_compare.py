"""What changes from one selection to another."""

import pandas as pd
import streamlit as st
from geopandas import GeoDataFrame

from vnbgeo.outputs.headline import Figure
from vnbgeo.outputs.palette import CIRCLE, INK, MUTED, PAPER, Shape
from vnbgeo.outputs.summaries import summarise_comparison
from vnbgeo.outputs.summaries.comparisons import points, served_change, signed_money
from vnbgeo.outputs.wording import money
from vnbgeo.results import CompareResult, SelectionResult

from . import text, widgets
from .backdrops import DEMAND
from .icons import icon_url
from .maps import Sheet, station_tips
from .source import Source, antennas_of, comparison_of

# Each change's shape, colour and width. They take no colour that has a meaning on the other maps.
_MARKS = {
    "Kept": (CIRCLE, MUTED, 0.7),
    "Dropped": (Shape("", 3, 180, 1.42), PAPER, 1.15),
    "Added": (Shape("", 3, 0, 1.42), INK, 1.0),
}
_COLUMNS = {
    "station_id": "Station",
    "provider": "Provider",
    "cost": "Cost",
    "capacity_mbps": "Capacity, Mbit/s",
}


def show(source: Source, study: str) -> None:
    choices = widgets.selections_of(source, study)
    if len(choices) < 2:
        only_one = "This study has one selection. Plan again with other settings, and compare the two here."
        text.note(only_one if choices else widgets.NO_SELECTION)
        return
    left, right = st.columns(2)
    with left:
        first_id = widgets.choose("From", choices, study)
    with right:
        second_id = widgets.choose("To", choices, study, place=1)
    result = comparison_of(source, first_id, second_id)
    for warning in result.warnings:
        text.trouble(f"{warning[0].upper()}{warning[1:]}.")
    first, second = result.first, result.second
    better, costs = (
        result.satisfaction_change,
        f"from {money(first.lease_cost)} to {money(second.lease_cost)}",
    )
    basis = served_change(result) if better is None else served_change(result).partition(", ")[2]
    widgets.headline(
        [
            Figure("Demand served", "Not comparable" if better is None else points(better), basis),
            Figure("Lease cost", signed_money(second.lease_cost - first.lease_cost), costs),
            Figure("Stations added", f"{len(result.added):,}", f"making {len(second.station_ids):,}"),
            Figure("Stations dropped", f"{len(result.dropped):,}", f"of {len(first.station_ids):,}"),
        ]
    )
    changes = _changes(result)
    _draw(source, second, changes)
    [figures] = summarise_comparison(result).tables
    text.figures(figures.header, figures.rows)
    if result.added or result.dropped:
        text.heading("Stations that change")
        rows = [changes[change][list(_COLUMNS)].assign(Change=change) for change in ("Added", "Dropped")]
        widgets.table(pd.concat(rows).rename(columns=_COLUMNS), f"from-{first_id}-to-{second_id}", {})


def _changes(result: CompareResult) -> dict[str, GeoDataFrame]:
    """In the second selection's CRS."""
    before, after = result.first.stations.to_crs(result.second.stations.crs), result.second.stations
    return {
        "Kept": after[after["station_id"].isin(result.kept)],
        "Dropped": before[before["station_id"].isin(result.dropped)],
        "Added": after[after["station_id"].isin(result.added)],
    }


def _draw(source: Source, second: SelectionResult, changes: dict[str, GeoDataFrame]) -> None:
    sheet = Sheet(source, antennas_of(source, second.selection_id), DEMAND)
    width_px, keys = 15 if sum(map(len, changes.values())) < 150 else 9, []
    for change, stations in changes.items():
        (shape, colour, size), tips = _MARKS[change], [f"{tip}\n{change}" for tip in station_tips(stations)]
        sheet.marks(change, stations, shape, colour, size * width_px, tips)
        keys.append(("mark", f"url({icon_url(shape, colour)})", f"{change} ({len(stations):,})"))
    sheet.draw(reversed(keys), f"The demand and the holes are those of selection {second.selection_id}.")
