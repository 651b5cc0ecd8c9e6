"""How each layer looks. The GeoPackage and the project get the same styles."""

from collections.abc import Callable, Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.layers import Layer
from vnbgeo.outputs.palette import INK, MUTED, PAPER, TROUBLE, UTILISATION_CLASSES, rim_of
from vnbgeo.outputs.providers import provider_groups
from vnbgeo.outputs.qgis import symbols
from vnbgeo.outputs.qgis.fields import aliases, map_tip
from vnbgeo.outputs.qgis.markup import as_written, document, rgba, tag
from vnbgeo.outputs.qgis.symbols import Entry, area, fill, line, marker

Style = list[Element]

_LABELLED_FROM_SCALE = 10_000
_BY_PROVIDER = "'by ' || " + as_written("""coalesce("provider", '')""")


def vector_styles(contents: Contents, layers: Mapping[str, Layer]) -> dict[str, Style]:
    makers = {
        "region": _region,
        "coverage": _coverage,
        "cells": _cells,
        "sectors": _sectors,
        "stations": _stations,
        "station_slicings": _station_slicings,
        "slicings": _slicings,
        "points": _points,
    }
    return {name: [*makers[name](contents), aliases(layer.frame.columns)] for name, layer in layers.items()}


def qml(style: Style) -> str:
    return document(*style, labelsEnabled=1, styleCategories="AllStyleCategories")


def raster_style(levels: Sequence[float], colours: Sequence[str]) -> Style:
    ramp = LinearSegmentedColormap.from_list("", colours)
    shades = ramp(np.linspace(0, 1, len(levels)), bytes=True).tolist()
    return [symbols.colour_scale(levels, shades)]


def mask_style() -> Style:
    """Hides the parts of edge pixels that stick out of the region."""
    return [symbols.wrapped("invertedPolygonRenderer", symbols.single(area(fill(rgba(PAPER)))))]


def _scale(contents: Contents) -> float:
    """Symbols shrink as the map fills up."""
    return float(np.clip((40 / max(1, len(contents.selection.cells))) ** 0.3, 0.45, 1))


def _region(contents: Contents) -> Style:
    return [symbols.single(area(line(rgba(INK), 0.45)))]


def _coverage(contents: Contents) -> Style:
    reach = symbols.single(area(line(rgba(MUTED), 0.25, "dash")))
    return [symbols.wrapped("mergedFeatureRenderer", reach), *map_tip("station_id", "provider", "radius_m")]


def _by_utilisation(column: str) -> list[tuple[str, str, str]]:
    """Each class's name, test and colour."""
    uppers = [f' AND "{column}" < {low}' for low, _, _ in UTILISATION_CLASSES[1:]] + [""]
    return [
        (name, f'"{column}" >= {low}{upper}', colour)
        for (low, name, colour), upper in zip(UTILISATION_CLASSES, uppers, strict=True)
    ]


def _cells(contents: Contents) -> Style:
    """Utilisation colours a band inside the edge, which leaves the demand beneath in sight."""
    column, scale = "utilisation" if contents.moment else "mean_utilisation", _scale(contents)

    def symbol(colour: str) -> Element:
        if contents.antennas.leased.has_signal.any():  # shadows scatter these cells, so bands would fill them
            return area(fill(rgba(colour, 0.3)), line(rgba(INK, 0.12), 0.1))
        return area(line(rgba(colour, 0.75), 1.4 * scale, inside=True), line(rgba(PAPER), 0.25 * scale))

    entries = [Entry(f"Used {name}", test, symbol(colour)) for name, test, colour in _by_utilisation(column)]
    if not contents.moment:
        hatched = area(symbols.hatching(rgba(TROUBLE, 0.85)))
        entries.append(Entry("Overloaded: more demand than capacity", '"overcapacity"', hatched))
    tip = map_tip("station_id", "provider", column, "load_mbps", "capacity_mbps", "failure_loss_mbps")
    return [symbols.by_rules(entries), *tip]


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
    by_capacity = f'{size:.2f} * max(0.55, ("capacity_mbps" / {largest_mbps:g}) ^ 0.25)'
    entries = _provider_entries(
        contents, lambda colour: marker(rgba(colour), size, rgba(INK), sized_by=by_capacity)
    )
    idle = len(stations) - len(contents.selection.cells)
    dot = marker(rgba(MUTED, 0.55), 1) if idle < 1000 else marker(rgba(MUTED, 0.3), 0.5)
    entries.append(Entry(f"Not leased ({idle:,})", "not leased", dot))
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
    """A ring around each station."""
    size, showing = 5.8 * _scale(contents), _showing(contents)
    entries = [
        Entry(
            f"Used {name}",
            f'{showing} AND NOT "is_down" AND {test}',
            marker(rgba(colour), size, rgba(INK, 0.6)),
        )
        for name, test, colour in _by_utilisation("utilisation")
    ]
    cross = marker(rgba(TROUBLE), 1.4 * size, rgba(PAPER), "cross_fill")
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
    entries = [
        Entry("Served in full", '"short_mbps" = 0', marker(rgba(INK), _scale(contents), rgba(INK), "cross")),
        Entry("Went short", '"short_mbps" > 0', marker(rgba(TROUBLE), 2.4, rgba(PAPER), "diamond")),
    ]
    return [symbols.by_rules(entries, '"short_mbps"'), *map_tip("service", "demand_mbps", "short_mbps")]
