"""Reading a station's window of `Signals`: at a point, and over a box."""

import math
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints, Signals
from vnbgeo.model.signals import OUT_OF_REACH, Levels
from vnbgeo.runtime.kernels import inlined, kernel


class Window(NamedTuple):
    west: float
    south: float
    width_m: float  # of a pixel
    height_m: float
    rows: float
    columns: float
    start: float  # in `Signals.levels`


def windows_of(signals: Signals) -> Floats:
    """A row of `Window` for each."""
    return np.column_stack([signals.layout, signals.shape, signals.start[:-1]])


def levels_at(signals: Signals, window: Ints, x: Floats, y: Floats) -> Levels:
    """The level of `window[i]` at the point (`x[i]`, `y[i]`)."""
    (west, south, width_m, height_m), (rows, columns) = signals.layout[window].T, signals.shape[window].T
    row, column = np.floor((y - south) / height_m), np.floor((x - west) / width_m)
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    levels = np.full(len(window), OUT_OF_REACH, np.int16)
    levels[inside] = signals.levels[(signals.start[window] + row * columns + column)[inside].astype(np.int64)]
    return levels


@inlined
def level_at(window: Window, levels: Levels, x: float, y: float) -> int:
    row, column = (y - window.south) / window.height_m, (x - window.west) / window.width_m
    if 0 <= row < window.rows and 0 <= column < window.columns:
        return int(np.int64(levels[int(window.start) + int(row) * int(window.columns) + int(column)]))
    return OUT_OF_REACH


@kernel
def over_box(
    window: Window, levels: Levels, west: float, south: float, east: float, north: float
) -> tuple[float, int]:
    """The share of a box that is in reach, and the highest level in it."""
    left, right = (west - window.west) / window.width_m, (east - window.west) / window.width_m
    low, high = (south - window.south) / window.height_m, (north - window.south) / window.height_m
    pixels, highest = 0.0, OUT_OF_REACH
    for row in range(max(0, math.floor(low)), min(int(window.rows), math.ceil(high))):
        first = int(window.start) + row * int(window.columns)
        for column in range(max(0, math.floor(left)), min(int(window.columns), math.ceil(right))):
            if levels[first + column] != OUT_OF_REACH:
                pixels += (min(right, column + 1) - max(left, column)) * (min(high, row + 1) - max(low, row))
                highest = max(highest, int(levels[first + column]))
    return pixels / ((right - left) * (high - low)), highest
