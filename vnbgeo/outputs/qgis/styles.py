"""How each vector layer looks. The GeoPackage and the project get the same styles."""

from collections.abc import Callable, Mapping
from xml.etree.ElementTree import Element

import numpy as np

from vnbgeo.model import M2_PER_KM2
from vnbgeo.outputs.antennas import CROWD
from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.layers import Layer
from vnbgeo.outputs.palette import (
    EDGE_OF_COVERAGE,
    INK,
    MUTED,
    OUT_OF_REACH_COLOURS,
    OVERLOADED,
    PAPER,
    SHORTAGE_COLOURS,
    UTILISATION_CLASSES,
    rim_of,
    shape_of,
)
from vnbgeo.outputs.providers import provider_groups
from vnbgeo.outputs.qgis import symbols
from vnbgeo.outputs.qgis.fields import aliases, map_tip
from vnbgeo.outputs.qgis.markup import Style, as_written, document, rgba, tag
from vnbgeo.outputs.qgis.symbols import Entry, area, fill, line, marker

_LABELLED_FROM_SCALE = 10_000
_BY_PROVIDER = "'by ' || " + as_written("""coalesce("provider", '')""")


def vector_styles(contents: Contents, layers: Mapping[str, Layer]) -> dict[str, Style]:
    makers = {
        "region": _region,
        "coverage": _coverage,
        "holes": _holes,
        "cells": _cells,
        "overloaded": _overloaded,
        "sectors": _sectors,
        "stations": _stations,
        "station_slicings": _station_slicings,
        "slicings": _slicings,
        "points": _points,
    }
    return {name: [*makers[name](contents), aliases(layer.frame.columns)] for name, layer in layers.items()}


def qml(style: Style) -> str:
    return document(*style, labelsEnabled=1, styleCategories="AllStyleCategories")


def _scale(contents: Contents) -> float:
    """Symbols shrink as the map fills up."""
    return float(np.clip((30 / max(1, len(contents.selection.cells))) ** 0.3, 0.3, 1))


def _region(contents: Contents) -> Style:
    return [symbols.single(area(line(rgba(INK), 0.35)))]


def _coverage(contents: Contents) -> Style:
    reach = symbols.single(area(line(rgba(MUTED), 0.25, "dash")))
    return [symbols.merged(reach), *map_tip("station_id", "provider", "radius_m")]


def _holes(contents: Contents) -> Style:
    antennas = contents.antennas
    large = f'"area_km2" > {antennas.speck_m2 / M2_PER_KM2:g}'
    entries = [
        Entry(antennas.holes_label, "TRUE", area(symbols.hatching(rgba(EDGE_OF_COVERAGE, 0.75)))),
        Entry("Edge of coverage", large, area(line(rgba(EDGE_OF_COVERAGE), 0.26))),
    ]
    return [symbols.by_rules(entries)]


def _by_utilisation(column: str) -> list[tuple[str, str, str]]:
    """Each class's name, test and colour."""
    uppers = [f' AND "{column}" < {low}' for low, _, _ in UTILISATION_CLASSES[1:]] + [""]
    return [
        (name, f'"{column}" >= {low}{upper}', colour)
        for (low, name, colour), upper in zip(UTILISATION_CLASSES, uppers, strict=True)
    ]


def _cells(contents: Contents) -> Style:
    """Hairlines, which leave the demand in sight."""
    leased = contents.antennas.leased
    opacity = 0.12 if leased.has_signal.any() else 0.45 if leased.all_round and len(leased) < 60 else 0.25
    border = area(line(rgba(INK, opacity), 0.1))
    return [symbols.by_rules([Entry("Border of a cell", "TRUE", border)]), *_cell_tip(contents)]


def utilisation_style(contents: Contents) -> Style:
    """A second style for the cells, which takes the demand's place."""
    classes = _by_utilisation(_utilisation_column(contents))
    entries = [Entry(f"Used {name}", test, area(fill(rgba(colour)))) for name, test, colour in classes]
    columns = [*contents.selection.cells.columns, *["utilisation"] * bool(contents.moment)]
    return [symbols.by_rules(entries), *_cell_tip(contents), aliases(columns)]


def _utilisation_column(contents: Contents) -> str:
    return "utilisation" if contents.moment else "mean_utilisation"


def _cell_tip(contents: Contents) -> Style:
    figures = "capacity_mbps", "load_mbps", "uncovered_mbps", "failure_loss_mbps"
    return map_tip("station_id", "provider", _utilisation_column(contents), *figures)


def _overloaded(contents: Contents) -> Style:
    """A ring, with room inside for the disk of any slicing's load."""
    size = (5.2 if len(contents.antennas.wedges) else 8 if contents.timeline else 6.2) * _scale(contents)
    ring = marker(rgba(PAPER), size, rgba(OVERLOADED), rim=max(0.3, size / 12))
    entry = Entry(contents.antennas.overloaded_label, "TRUE", ring)
    tip = map_tip("station_id", "provider", "in_reach_mbps", "capacity_mbps", "mean_utilisation")
    return [symbols.by_rules([entry]), *tip]


def _provider_entries(contents: Contents, symbol: Callable[[str], Element]) -> list[Entry]:
    """Categories of `_BY_PROVIDER`. `symbol` takes a provider's colour."""
    return [
        Entry(
            f"{group.name} ({len(group.stations):,})",
            "" if group.provider is None else f"by {group.provider}",
            symbol(group.colour),
        )
        for group in provider_groups(contents.selection.stations)
    ]


def _sectors(contents: Contents) -> Style:
    wedges = contents.antennas.wedges
    entries = _provider_entries(
        contents, lambda colour: area(fill(rgba(colour)), line(rgba(rim_of(colour)), 0.15))
    )
    # The counts are of all leased stations, and stay with their layer.
    entries = [entry._replace(label=entry.label.rpartition(" (")[0]) for entry in entries]
    return [
        symbols.by_category(_BY_PROVIDER, entries, "-$area"),
        *map_tip(*(name for name in wedges if name != wedges.geometry.name)),
    ]


def _stations(contents: Contents) -> Style:
    stations = contents.selection.stations
    size = (1.8 if len(contents.antennas.wedges) else 3.4) * _scale(contents)
    largest_mbps = max(contents.selection.cells["capacity_mbps"], default=0) or 1
    by_capacity = f'max(0.7, ("capacity_mbps" / {largest_mbps:g}) ^ 0.25)'

    def symbol(colour: str) -> Element:
        shape = shape_of(colour)
        width = round(size * shape.scale, 2)
        return marker(rgba(colour), width, rgba(INK), shape.name, f"{width} * {by_capacity}", shape.turn_deg)

    entries, idle = _provider_entries(contents, symbol), len(stations) - len(contents.selection.cells)
    dot = marker(rgba(MUTED), 0.9 if idle < CROWD / 4 else 0.6)
    entries.append(Entry(f"Not leased ({idle:,})", "not leased", dot, shown=idle < CROWD))
    category = f"""if("selected", {_BY_PROVIDER}, 'not leased')"""
    return [
        symbols.by_category(category, entries, '"selected"', '-"capacity_mbps"'),
        symbols.labels('if("selected", "station_id", NULL)', 8, _LABELLED_FROM_SCALE),
        *map_tip("station_id", "provider", "cost", "capacity_mbps", "radius_m", "status"),
    ]


def _showing(contents: Contents) -> str:
    """One slicing at a time: the last in the temporal controller's frame, or of all while that is off."""
    latest = contents.timeline.slicings["slicing_id"].iloc[-1] if contents.timeline else 0
    # Compared as text, because QGIS takes one for local time and the other for UTC.
    until, end = (f"format_date({each}, 'yyyy-MM-dd HH:mm:ss')" for each in ('"until"', "@map_end_time"))
    return f'if(@map_end_time IS NULL, "slicing_id" = {latest}, {until} >= {end})'


def _temporal() -> Element:
    """Features last from one field's time up to, but not including, the other's."""
    return tag("temporal", enabled=1, mode=2, limitMode=0, startField="observed_at", endField="until")


def _station_slicings(contents: Contents) -> Style:
    """A disk behind each station."""
    size, showing = 5.8 * _scale(contents), _showing(contents)
    entries = [
        Entry(
            f"Used {name}",
            f'{showing} AND NOT "is_down" AND {test}',
            marker(rgba(colour), size, rgba(INK, 0.6)),
        )
        for name, test, colour in _by_utilisation("utilisation")
    ]
    cross = marker(rgba(INK), 1.4 * size, rgba(PAPER), "cross_fill", turn_deg=45)
    entries.append(Entry("Down", f'{showing} AND "is_down"', cross))
    return [symbols.by_rules(entries), _temporal(), *map_tip("station_id", "utilisation", "rate_mbps")]


def _slicings(contents: Contents) -> Style:
    caption = (
        """format_date("observed_at", 'yyyy-MM-dd HH:mm') || ' UTC: ' """
        """|| format_number(100 * "satisfaction", 2) || '% of ' || format_number("demand_mbps", 0) """
        """|| ' Mbit/s served'"""
    )
    return [
        symbols.by_rules([Entry("Time and share served", _showing(contents), marker(rgba(INK, 0), 1))]),
        symbols.labels(f"if({_showing(contents)}, {caption}, NULL)", 10),
        _temporal(),
    ]


def _points(contents: Contents) -> Style:
    def diamond(colour: str, edge: str) -> Element:
        return marker(rgba(colour), 1 + 1.2 * _scale(contents), rgba(edge), "diamond")

    entries = [
        Entry("Served in full", '"short_mbps" = 0', marker(rgba(INK), _scale(contents), rgba(INK), "cross")),
        Entry("Short of capacity", '"short_mbps" > 0 AND "in_reach"', diamond(SHORTAGE_COLOURS[0], PAPER)),
        Entry("Out of reach", '"short_mbps" > 0 AND NOT "in_reach"', diamond(OUT_OF_REACH_COLOURS[2], INK)),
    ]
    return [symbols.by_rules(entries, '"short_mbps"'), *map_tip("service", "demand_mbps", "short_mbps")]
