"""The ground of a map, as a picture to lay under its stations."""

import base64
import io
from dataclasses import dataclass

import numpy as np
import streamlit as st
from PIL import Image

from vnbgeo.outputs.ground import Ground, demand_ground, signal_ground
from vnbgeo.outputs.scales import Scale
from vnbgeo.outputs.surfaces import total_demand
from vnbgeo.store.inputs import load_services
from vnbgeo.store.selections import inputs_of, load_unserved

from .projections import Projection, projection_of
from .source import Source, antennas_of

UNSERVED, DEMAND, SIGNAL = "Demand and shortage", "Demand", "Signal"
_OVER_STREETS = 0.7  # the ground's opacity: less shows the streets better, and its own colours worse


@dataclass(frozen=True)
class Backdrop:
    url: str  # of a PNG
    bounds: list[float]  # in the map's degrees
    scales: tuple[Scale, ...]
    opacity: float


@st.cache_data(max_entries=16, show_spinner=False)
def backdrop_of(source: Source, selection_id: int, kind: str, over_streets: bool) -> Backdrop:
    antennas = antennas_of(source, selection_id)
    if kind == SIGNAL and antennas.signal:
        ground = signal_ground(antennas.signal, antennas.region)
    else:
        with source.store.querying() as db:
            services, unserved = (
                load_services(db, inputs_of(db, selection_id)),
                load_unserved(db, selection_id),
            )
        demand = total_demand(services, unserved.grid, antennas.selection.region)
        ground = demand_ground(antennas, demand, unserved if kind == UNSERVED else None)
    return _drawn(ground, projection_of(antennas.selection.region, over_streets))


def _drawn(ground: Ground, projection: Projection) -> Backdrop:
    classes, bounds = projection.warped(ground.classes, ground.grid)
    opacity = _OVER_STREETS if projection.is_on_earth else 1.0
    palette = (ground.palette * [1, 1, 1, opacity]).astype(np.uint8)
    palette[0, :3] = 255  # the browser blends the clear pixels' colour into the region's edge
    image, file = Image.fromarray(classes), io.BytesIO()
    image.putpalette(palette.tobytes(), "RGBA")
    image.save(file, "PNG", compress_level=3)
    url = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return Backdrop(url, bounds, ground.scales, opacity)
