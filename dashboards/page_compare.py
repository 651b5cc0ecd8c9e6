"""What changes from one selection to another."""

import pandas as pd
import streamlit as st
from geopandas import GeoDataFrame

from vnbgeo.outputs.palette import INK, PAPER, PROVIDER_COLOURS, TROUBLE
from vnbgeo.outputs.summaries import number, summarise_comparison
from vnbgeo.outputs.summaries.comparisons import points, served_change
from vnbgeo.results import CompareResult, SelectionResult

from . import text, widgets
from .backdrops import DEMAND, backdrops_of
from .maps import Sheet, rgba, station_tips
from .source import Source, comparison_of

_COLOURS = {"Kept": PAPER, "Dropped": TROUBLE, "Added": PROVIDER_COLOURS[1]}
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
    dearer = second.lease_cost - first.lease_cost
    better = result.satisfaction_change
    widgets.headline(
        {
            "Stations added": f"{len(result.added):,}",
            "Stations dropped": f"{len(result.dropped):,}",
            "Lease cost": "+" * (dearer > 0) + number(dearer),
            "Demand served": "Not comparable" if better is None else points(better),
        }
    )
    text.aside(f"Demand served: {served_change(result)}.")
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
    sheet = Sheet(*second.region.total_bounds)
    backdrop = backdrops_of(source, second.selection_id)[DEMAND]
    layers = [
        sheet.picture(DEMAND, backdrop.url),
        sheet.outlines("region", second.region.geometry, rgba(INK), 1.5),
    ]
    least_px = 5 if sum(map(len, changes.values())) < 150 else 3
    # Sizes differ too, for those who cannot tell the colours apart and for two stations on one mast.
    for (change, stations), extra_px in zip(changes.items(), (0, 3, 1), strict=True):
        tips = [f"{tip}\n{change}" for tip in station_tips(stations)]
        layers.append(sheet.dots(change, stations, rgba(_COLOURS[change]), least_px + extra_px, tips))
    keys = [("dot", _COLOURS[change], f"{change} ({len(changes[change]):,})") for change in reversed(changes)]
    text.legend([*keys, backdrop.key])
    sheet.draw(layers)
