"""The best server's signal over the region."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from vnbgeo.coverage.margin import margins_db
from vnbgeo.coverage.outlines import OUTLINE_ERROR, outlines
from vnbgeo.model import Floats, Grid, Region, Stations

_SIGNAL_PIXELS = 800  # along the region's longer side: more are sharper, and slower
_MOST_MARGINS = 20_000_000  # worked out for the signal's map, whose pixels grow to keep within this
_STRONGEST_DB = 100.0  # the margin is infinite at a mast


@dataclass(frozen=True, eq=False)
class BestSignal:
    """The strongest leased station's signal at the centre of each pixel."""

    grid: Grid
    values: Floats  # NaN outside the region, and where no station is in reach
    edge_dbm: float | None  # if there is one the values are in dBm, and otherwise they are margins in dB

    @property
    def unit(self) -> str:
        return "dB above the edge" if self.edge_dbm is None else "dBm"

    @property
    def levels(self) -> list[float]:
        """Five even steps from the edge of coverage, which take in nearly all the values."""
        edge, known = self.edge_dbm or 0.0, self.values[~np.isnan(self.values)]
        span_db = np.quantile(known, 0.95) - edge if known.size else 0.0
        return [edge + 5 * max(1, round(span_db / 20)) * step for step in range(5)]


def best_signal_of(leased: Stations, region: Region, edge_dbm: float | None) -> BestSignal:
    boxes = _reach_boxes(leased, region)
    grid = _signal_grid(region, boxes)
    x = grid.west + (np.arange(grid.columns) + 0.5) * grid.pixel_width_m
    y = grid.south + (np.arange(grid.rows) + 0.5) * grid.pixel_height_m
    best_db = np.full((grid.rows, grid.columns), -np.inf)
    for station, (west, south, east, north) in enumerate(boxes):
        rows, columns = (
            slice(*np.searchsorted(y, [south, north])),
            slice(*np.searchsorted(x, [west, east])),
        )
        part, places = best_db[rows, columns], np.meshgrid(x[columns], y[rows])
        own_db = margins_db(leased, np.full(part.size, station), *(each.ravel() for each in places))
        np.maximum(part, own_db.reshape(part.shape), out=part)
    shown = (best_db >= 0) & shapely.intersects_xy(region.buffer(grid.pixel_width_m), x, y[:, None])
    values = np.where(shown, np.minimum(best_db, _STRONGEST_DB) + (edge_dbm or 0.0), np.nan)
    return BestSignal(grid, values, edge_dbm)


def _reach_boxes(stations: Stations, region: Region) -> Floats:
    """For each, the west, south, east and north of what it may reach in the region's rectangle."""
    boxes = shapely.bounds(outlines(stations)) + OUTLINE_ERROR * stations.radius_m[:, None] * [-1, -1, 1, 1]
    for at in np.flatnonzero(stations.has_signal):
        boxes[at] = stations.signals.grid(stations.signal[at]).bounds
    return np.clip(boxes, region.bounds[:2] * 2, region.bounds[2:] * 2)


def _signal_grid(region: Region, boxes: Floats) -> Grid:
    west, south, east, north = region.bounds
    reached_m2 = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1).sum()
    pixel_m = max(max(east - west, north - south) / _SIGNAL_PIXELS, math.sqrt(reached_m2 / _MOST_MARGINS))
    columns, rows = (math.ceil(side_m / pixel_m - 1e-9) for side_m in (east - west, north - south))
    return Grid(west, south, (east - west) / columns, (north - south) / rows, columns, rows)
