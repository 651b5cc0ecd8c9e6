"""Demand, or the part of it that goes unserved, as a picture to lay under a map."""

import base64
import io
from dataclasses import dataclass

import numpy as np
import shapely
import streamlit as st
from PIL import Image

from vnbgeo.outputs.palette import DEMAND_COLOURS
from vnbgeo.problem import Floats
from vnbgeo.store.inputs import load_region, load_services
from vnbgeo.store.selections import inputs_of, load_unserved

from .maps import rgba
from .source import Source
from .text import TROUBLE, Key

DEMAND, UNSERVED = "Demand", "Unserved demand"
_COLOURS = {DEMAND: DEMAND_COLOURS, UNSERVED: ("#FFF7F0", "#F6C59B", TROUBLE, "#7A2E00")}
_PIXELS = 800


@dataclass(frozen=True)
class Backdrop:
    url: str  # of a PNG that fills the region's bounds
    key: Key


@st.cache_data(max_entries=16, show_spinner=False)
def backdrop_of(source: Source, selection_id: int, what: str) -> Backdrop | None:
    """None if there is nothing of it anywhere."""
    with source.store.querying() as db:
        inputs_id = inputs_of(db, selection_id)
        region, _ = load_region(db, inputs_id)
        if what == DEMAND:
            rasters = [service.demand for service in load_services(db, inputs_id)]
        else:
            rasters = [load_unserved(db, selection_id)]
    west, south, east, north = region.bounds
    middles = (np.arange(_PIXELS) + 0.5) / _PIXELS
    x, y = west + middles * (east - west), north - middles[:, None] * (north - south)
    density = sum(raster.density_at(x, y) for raster in rasters) * shapely.contains_xy(region, x, y)
    if not density.any():
        return None
    low, high = np.quantile(density[density > 0], [0.02, 0.999])
    low = min(max(low, high / 1e4), high / 3)
    depth = np.log(np.clip(density, low, high) / low) / np.log(high / low)
    meaning = f"{what}: {_rounded(low)} to {_rounded(high)} Mbit/s per km², log scale"
    return Backdrop(_png(depth, density > 0, _COLOURS[what]), ("ramp", ", ".join(_COLOURS[what]), meaning))


def _rounded(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _png(depth: Floats, shown: Floats, colours: tuple[str, ...]) -> str:
    """Colour 0 is clear, and the other 255 run through `colours`."""
    stops = np.array([rgba(colour)[:3] for colour in colours])
    ramp = [np.interp(np.linspace(0, 1, 256), np.linspace(0, 1, len(stops)), band) for band in stops.T]
    image = Image.fromarray(((1 + 254 * depth) * shown).astype(np.uint8))
    image.putpalette(np.transpose(ramp).astype(np.uint8).tobytes())
    file = io.BytesIO()
    image.save(file, "PNG", transparency=0)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
