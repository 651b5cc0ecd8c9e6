"""Maps in deck.gl, with no base map and so with nothing to fetch.

The working CRS is laid on the equator, where Web Mercator distorts nothing. A map then looks like the
exported one, wherever on Earth the region is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
import pydeck
import shapely
import streamlit as st
from geopandas import GeoDataFrame

from vnbgeo.model import Floats
from vnbgeo.outputs.palette import INK
from vnbgeo.outputs.summaries import number

_EQUATOR_M = 40_075_016.7
_WIDTH_PX, _HEIGHT_PX, _WORLD_PX = 820, 600, 512
_NO_BASE_MAP = "data:application/json," + quote('{"version":8,"sources":{},"layers":[]}')
_TOOLTIP = {"text": "{tip}", "style": {"color": "white", "backgroundColor": INK, "borderRadius": "6px"}}


def rgba(colour: str, opacity: float = 1.0) -> list[int]:
    return [*bytes.fromhex(colour[1:]), round(255 * opacity)]


def station_tips(stations: GeoDataFrame) -> list[str]:
    """Each starts with a word of ours, because deck.gl evaluates a string that starts with @@."""
    return [
        f"Station {row.station_id}\n"
        + (f"{row.provider}\n" if isinstance(row.provider, str) and row.provider else "")
        + f"Cost {number(row.cost)} · {number(row.capacity_mbps)} Mbit/s · reach {number(row.radius_m)} m"
        for row in stations[["station_id", "provider", "cost", "capacity_mbps", "radius_m"]].itertuples()
    ]


@dataclass(frozen=True)
class Sheet:
    """The part of the working CRS that a map opens on. Its methods make layers."""

    west: float
    south: float
    east: float
    north: float

    @property
    def span_m(self) -> float:
        return max(self.east - self.west, self.north - self.south)

    def degrees(self, xy: Floats) -> Floats:
        middle = (self.west + self.east) / 2, (self.south + self.north) / 2
        return np.round((xy - middle) * 360 / _EQUATOR_M, 7)

    def picture(self, name: str, url: str) -> pydeck.Layer:
        corners = self.degrees(np.array([[self.west, self.south], [self.east, self.north]]))
        return pydeck.Layer("BitmapLayer", id=name, image=f"'{url}'", bounds=corners.ravel().tolist())

    def outlines(self, name: str, shapes: Any, colour: list[int], width_px: float) -> pydeck.Layer:
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(shapes, self.span_m / 5000)))
        paths = [{"path": self.degrees(shapely.get_coordinates(ring)).tolist()} for ring in rings]
        return _lines(name, paths, colour, width_px)

    def dots(
        self, name: str, stations: GeoDataFrame, colour: list[int], radii_px: Any, tips: Sequence[str]
    ) -> pydeck.Layer:
        radii = np.broadcast_to(radii_px, len(stations)).round(1).tolist()
        return self._circles(
            name,
            stations,
            radii,
            tips,
            radius_units="'pixels'",
            get_fill_color=colour,
            get_line_color=rgba(INK),
            stroked=min(radii, default=0) >= 3,
            pickable=True,
        )

    def reaches(self, name: str, stations: GeoDataFrame, colour: list[int]) -> pydeck.Layer:
        radii_m, no_tips = stations["radius_m"].tolist(), [""] * len(stations)
        return self._circles(
            name, stations, radii_m, no_tips, get_line_color=colour, filled=False, stroked=True
        )

    def wedges(self, name: str, shapes: Any, colour: list[int], tips: Sequence[str]) -> pydeck.Layer:
        rows = [
            {"polygon": self.degrees(shapely.get_coordinates(shape)).tolist(), "tip": tip}
            for shape, tip in zip(shapes, tips, strict=True)
        ]
        return pydeck.Layer(
            "PolygonLayer",
            rows,
            name,
            get_fill_color=colour,
            get_line_color=rgba(INK),
            get_line_width=0.6,
            line_width_units="'pixels'",
            pickable=True,
        )

    def draw(self, layers: Sequence[pydeck.Layer]) -> None:
        m_per_px = 1.12 * max((self.east - self.west) / _WIDTH_PX, (self.north - self.south) / _HEIGHT_PX)
        zoom = math.log2(_EQUATOR_M / _WORLD_PX / m_per_px)
        deck = pydeck.Deck(
            [*layers, *self._scale_bar()],
            initial_view_state=pydeck.ViewState(longitude=0, latitude=0, zoom=zoom, max_zoom=22),
            map_style=_NO_BASE_MAP,
            tooltip=_TOOLTIP,
        )
        st.pydeck_chart(deck, height=_HEIGHT_PX)

    def _circles(
        self, name: str, stations: GeoDataFrame, radii: Sequence[float], tips: Sequence[str], **look: Any
    ) -> pydeck.Layer:
        places = self.degrees(shapely.get_coordinates(stations.geometry)).tolist()
        rows = [
            {"position": at, "size": size, "tip": tip}
            for at, size, tip in zip(places, radii, tips, strict=True)
        ]
        return pydeck.Layer(
            "ScatterplotLayer", rows, name, get_radius="size", line_width_units="'pixels'", **look
        )

    def _scale_bar(self) -> list[pydeck.Layer]:
        most_m = self.span_m / 4
        power = 10 ** math.floor(math.log10(most_m))
        length_m = max(step * power for step in (1, 2, 5) if step * power <= most_m)
        y = self.south - 0.03 * (self.north - self.south)
        ends = self.degrees(np.array([[self.west, y], [self.west + length_m, y]])).tolist()
        label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        caption = pydeck.Layer(
            "TextLayer",
            [{"position": ends[1], "text": label}],
            id="scale label",
            get_size=13,
            get_color=rgba(INK),
            get_text_anchor="'start'",
            get_pixel_offset=[6, 0],
            font_family="'sans-serif'",
            font_settings={"fontSize": 26},
        )
        return [_lines("scale", [{"path": ends}], rgba(INK), 3), caption]


def _lines(name: str, paths: list[dict[str, Any]], colour: list[int], width_px: float) -> pydeck.Layer:
    return pydeck.Layer(
        "PathLayer", paths, id=name, get_color=colour, get_width=width_px, width_units="'pixels'"
    )
