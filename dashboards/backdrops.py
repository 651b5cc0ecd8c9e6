"""Demand, the part of it that goes unserved, and the signal, as pictures to lay under a map."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
import streamlit as st
from PIL import Image, ImageColor

from vnbgeo.model import Floats, Grid, Raster, Region
from vnbgeo.outputs.palette import DEMAND_COLOURS, SHORTAGE_COLOURS, SIGNAL_COLOURS
from vnbgeo.outputs.surfaces import Surface, demand_levels, shortage_levels
from vnbgeo.store.inputs import load_region, load_services
from vnbgeo.store.selections import inputs_of, load_unserved

from .source import Source, antennas_of
from .text import Key

DEMAND, SIGNAL, UNSERVED = "Demand", "Signal", "Unserved"
_PIXELS = 800


@dataclass(frozen=True)
class Backdrop:
    url: str  # of a PNG that fills the region's bounds
    key: Key


@st.cache_data(max_entries=16, show_spinner=False)
def backdrops_of(source: Source, selection_id: int) -> dict[str, Backdrop]:
    with source.store.querying() as db:
        inputs_id = inputs_of(db, selection_id)
        region, _ = load_region(db, inputs_id)
        services, unserved = load_services(db, inputs_id), load_unserved(db, selection_id)
    demand, shortage = _sampled(region, [each.demand for each in services], [unserved])
    return {
        DEMAND: _backdrop(DEMAND, demand, demand_levels(demand), DEMAND_COLOURS),
        UNSERVED: _backdrop(UNSERVED, shortage, shortage_levels(shortage, demand), SHORTAGE_COLOURS),
    }


@st.cache_data(max_entries=16, show_spinner=False)
def signal_backdrop(source: Source, selection_id: int) -> Backdrop:
    signal = antennas_of(source, selection_id).signal
    assert signal
    low, high = signal.levels[0], signal.levels[-1]
    depth = (np.clip(signal.values[::-1], low, high) - low) / (high - low)
    meaning = f"Best server's signal: {low:g} to {high:g} {signal.unit}"
    return Backdrop(_png(depth, SIGNAL_COLOURS), ("ramp", ", ".join(SIGNAL_COLOURS), meaning))


def _sampled(region: Region, *sums: Sequence[Raster]) -> list[Surface]:
    """The sum of each list of rasters, on one fine grid."""
    west, south, east, north = region.bounds
    grid = Grid(west, south, (east - west) / _PIXELS, (north - south) / _PIXELS, _PIXELS, _PIXELS)
    middles = np.arange(_PIXELS) + 0.5
    x, y = west + middles * grid.pixel_width_m, south + middles[:, None] * grid.pixel_height_m
    inside = shapely.contains_xy(region, x, y)
    densities = (np.sum([raster.density_at(x, y) for raster in rasters], axis=0) for rasters in sums)
    return [Surface(grid, np.where(inside, density, np.nan)) for density in densities]


def _backdrop(name: str, surface: Surface, levels: Sequence[float], colours: Sequence[str]) -> Backdrop:
    low, high = levels[0], levels[-1]
    depth = np.log(np.clip(surface.mbps_per_km2[::-1], low, high) / low) / np.log(high / low)
    meaning = f"{name}: {low:,g} to {high:,g} Mbit/s per km²"
    return Backdrop(_png(depth, colours), ("ramp", ", ".join(colours), meaning))


def _png(depth: Floats, colours: Sequence[str]) -> str:
    """Depths from 0 to 1 run through `colours`. The palette's first entry is clear, and stands for NaN."""
    stops = np.array([ImageColor.getcolor(colour, "RGBA") for colour in colours])
    ramp = [np.interp(np.linspace(0, 1, 255), np.linspace(0, 1, len(stops)), band) for band in stops.T]
    palette = np.vstack([[*stops[0, :3], 0], np.transpose(ramp)])
    image = Image.fromarray(np.nan_to_num(1 + 254 * depth).astype(np.uint8))
    image.putpalette(palette.astype(np.uint8).tobytes(), "RGBA")
    file = io.BytesIO()
    image.save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
