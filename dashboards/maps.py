"""Maps in deck.gl. Unless the user names a basemap, there is nothing for them to fetch."""

import base64
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pydeck
import shapely
import streamlit as st
from geopandas import GeoDataFrame

from vnbgeo.outputs.antennas import Antennas
from vnbgeo.outputs.basemap import MOST_ZOOM, Basemap
from vnbgeo.outputs.palette import EDGE_OF_COVERAGE, INK, OUT_OF_REACH_COLOURS, Shape
from vnbgeo.outputs.scales import scale_bar
from vnbgeo.outputs.wording import number

from . import text
from .backdrops import backdrop_of
from .icons import ICON_PX, icon_url
from .projections import EQUATOR_M, projection_of
from .source import Source

_WIDTH_PX, _HEIGHT_PX, _WORLD_PX = 760, 620, 512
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


class Sheet:
    """A selection's map: its ground, region and edge of coverage. Its methods draw on top of that."""

    def __init__(self, source: Source, antennas: Antennas, ground: str) -> None:
        selection, over_streets = antennas.selection, source.basemap is not None
        self._antennas, self._projection = antennas, projection_of(selection.region, over_streets)
        self._basemap = source.basemap if self._projection.is_on_earth else None
        self._backdrop = backdrop = backdrop_of(source, selection.selection_id, ground, over_streets)
        self._layers: list[pydeck.Layer] = []
        self._add("BitmapLayer", None, "ground", image=f"'{backdrop.url}'", bounds=backdrop.bounds)
        self.lines("edge", antennas.hole_borders, rgba(EDGE_OF_COVERAGE), 1.3)
        self.lines("region", antennas.borders([antennas.region]), rgba(INK), 1.5)

    def lines(self, name: str, lines: Any, colour: list[int], width_px: float) -> None:
        rows = [{"path": path} for path in self._corners(lines)]
        self._add("PathLayer", rows, name, get_color=colour, get_width=width_px, width_units="'pixels'")

    def dots(self, name: str, points: GeoDataFrame, radii_px: Any, tips: Sequence[str], **look: Any) -> None:
        units = {"radius_units": "'pixels'", "line_width_units": "'pixels'"}
        rows = self._rows(points, radii_px, tips)
        self._add("ScatterplotLayer", rows, name, get_radius="size", pickable=any(tips), **units, **look)

    def marks(
        self, name: str, points: GeoDataFrame, shape: Shape, colour: str, widths_px: Any, tips: Sequence[str]
    ) -> None:
        self._add(
            "IconLayer",
            [row | {"icon": "mark"} for row in self._rows(points, shape.scale * widths_px, tips)],
            name,
            icon_atlas=f"'{icon_url(shape, colour)}'",
            icon_mapping={"mark": {"x": 0, "y": 0, "width": ICON_PX, "height": ICON_PX}},
            get_size="size",
            pickable=True,
        )

    def wedges(self, name: str, shapes: Any, colour: str, rim: str, tips: Sequence[str]) -> None:
        rows = [{"polygon": each, "tip": tip} for each, tip in zip(self._corners(shapes), tips, strict=True)]
        look = {"get_fill_color": rgba(colour), "get_line_color": rgba(rim), "get_line_width": 0.6}
        self._add("PolygonLayer", rows, name, line_width_units="'pixels'", pickable=True, **look)

    def draw(self, keys: Iterable[text.Key], note: str) -> None:
        """With a legend beside it, in which `keys` explain what was added."""
        self._add_scale_bar()
        deck = pydeck.Deck(
            self._layers, initial_view_state=self._view(), map_style=_style(self._basemap), tooltip=_TOOLTIP
        )
        left, right = st.columns([10, 3])
        with left:
            st.pydeck_chart(deck, height=_HEIGHT_PX)
            if self._basemap:
                text.aside(f"Basemap: {self._basemap.attribution}")
        with right:
            hole = ("hole", OUT_OF_REACH_COLOURS[0], self._antennas.holes_label)
            holes = [hole] if len(self._antennas.holes) else []
            text.map_legend([*keys, *holes], self._backdrop.scales, self._backdrop.opacity, note)

    def _add(self, kind: str, rows: list[dict[str, Any]] | None, name: str, **look: Any) -> None:
        self._layers.append(pydeck.Layer(kind, rows, name, **look))

    def _corners(self, shapes: Any) -> list[Any]:
        xy, shape = shapely.get_coordinates(shapes, return_index=True)
        each = np.split(self._projection.degrees(xy), np.flatnonzero(np.diff(shape)) + 1)
        return [corners.tolist() for corners in each if len(corners)]

    def _rows(self, points: GeoDataFrame, sizes: Any, tips: Sequence[str]) -> list[dict[str, Any]]:
        places = self._projection.degrees(shapely.get_coordinates(points.geometry)).tolist()
        sizes = np.broadcast_to(sizes, len(points)).round(1).tolist()
        return [
            {"position": at, "size": size, "tip": tip}
            for at, size, tip in zip(places, sizes, tips, strict=True)
        ]

    def _view(self) -> pydeck.ViewState:
        west, south, east, north = self._backdrop.bounds
        latitude = (south + north) / 2
        height = (north - south) / math.cos(math.radians(latitude))
        zoom = math.log2(360 / _WORLD_PX / 1.12 / max((east - west) / _WIDTH_PX, height / _HEIGHT_PX))
        return pydeck.ViewState(longitude=(west + east) / 2, latitude=latitude, zoom=zoom, max_zoom=22)

    def _add_scale_bar(self) -> None:
        west, south, east, north = self._backdrop.bounds
        latitude = south - 0.025 * (north - south)
        degree_m = EQUATOR_M / 360 * math.cos(math.radians(latitude))
        length_m, label = scale_bar((east - west) * degree_m)
        ends = [[west, latitude], [west + length_m / degree_m, latitude]]
        self._add(
            "PathLayer", [{"path": ends}], "scale", get_color=rgba(INK), get_width=3, width_units="'pixels'"
        )
        self._add(
            "TextLayer",
            [{"position": ends[1], "text": label}],
            "scale label",
            get_size=13,
            get_color=rgba(INK),
            get_text_anchor="'start'",
            get_pixel_offset=[6, 0],
            font_family="'sans-serif'",
            font_settings={"fontSize": 26},
        )


def _style(basemap: Basemap | None) -> str:
    """A map style in a URL of its own. Without one, Streamlit would fetch a basemap of its own choosing.

    Base64 also hides the address from Streamlit, which calls on Mapbox or Carto if it finds their names.
    """
    style: dict[str, Any] = {"version": 8, "sources": {}, "layers": []}
    if basemap:
        style["sources"]["streets"] = {
            "type": "raster",
            "tiles": [basemap.url],
            "tileSize": 256,
            "maxzoom": MOST_ZOOM,
        }
        # In grey, so that every colour on the map is one of its legend.
        style["layers"] = [
            {"id": "streets", "type": "raster", "source": "streets", "paint": {"raster-saturation": -1}}
        ]
    return "data:application/json;base64," + base64.b64encode(json.dumps(style).encode()).decode()
