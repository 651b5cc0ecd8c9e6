"""The leased stations as maps show them: sectors as wedges, their reach, and the best server's signal."""

import math
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from rasterio import features
from scipy.spatial import KDTree

from vnbgeo.coverage.margin import margins_db
from vnbgeo.coverage.outlines import OUTLINE_ERROR, outlines
from vnbgeo.files.geotiff import north_up
from vnbgeo.model import Floats, Grid, Region, Stations
from vnbgeo.model.signals import OUT_OF_REACH
from vnbgeo.results import SelectionResult

_USUAL_BEAMWIDTH_DEG = 65.0  # drawn for a signal raster's sector, if its own is not given
_WEDGE_LENGTH = 0.27  # of the usual distance between masts; longer wedges hide more of the map and each other
_WEDGE_WIDTH = 0.55  # of the beamwidth; at its full width, a mast's wedges merge and show no direction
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


@dataclass(frozen=True, eq=False)
class Antennas:
    selection: SelectionResult
    candidates: Stations  # `selection.stations`, row for row
    edge_dbm: float | None  # the signal at a margin of 0, if that is known and the same for all

    @cached_property
    def leased(self) -> Stations:
        return self.candidates.take(self.selection.stations["selected"].to_numpy())

    @cached_property
    def _rows(self) -> gpd.GeoDataFrame:
        return self.selection.stations[self.selection.stations["selected"]]

    @cached_property
    def wedges(self) -> gpd.GeoDataFrame:
        """A symbol per leased sector, the longest first. Its direction is true, and its size is not."""
        aimed, crs = ~np.isnan(self.leased.azimuth_deg), self.selection.stations.crs
        if not aimed.any():
            return gpd.GeoDataFrame({"station_id": np.array([], str)}, geometry=[], crs=crs)
        sectors, rows = self.leased.take(aimed), self._rows[aimed]
        usual_m = self._usual_wedge_m * np.sqrt(sectors.radius_m / np.median(sectors.radius_m)).clip(
            0.7, 1.15
        )
        length_m = np.minimum(usual_m, sectors.radius_m)
        width_deg = np.minimum(
            _WEDGE_WIDTH * np.nan_to_num(sectors.beamwidth_deg, nan=_USUAL_BEAMWIDTH_DEG), 359
        )
        bearing = np.radians(sectors.azimuth_deg[:, None] + width_deg[:, None] * np.linspace(-0.5, 0.5, 25))
        mast = np.column_stack([sectors.x, sectors.y])[:, None]
        arc = mast + length_m[:, None, None] * np.stack([np.sin(bearing), np.cos(bearing)], axis=-1)
        columns = [
            name for name in ("station_id", "provider", "azimuth_deg", "beamwidth_deg") if name in rows
        ]
        wedges = gpd.GeoDataFrame(rows[columns], geometry=shapely.polygons(np.hstack([mast, arc])), crs=crs)
        return wedges.iloc[np.argsort(-length_m, kind="stable")]

    @property
    def _usual_wedge_m(self) -> float:
        west, south, east, north = self.selection.region.total_bounds
        span_m = max(east - west, north - south)
        masts = np.unique(np.round(np.column_stack([self.leased.x, self.leased.y]) / (span_m / 200)), axis=0)
        # The third nearest, since masts often stand in pairs.
        apart_m = np.median(KDTree(masts).query(masts, [4])[0]) * span_m / 200
        return float(np.clip(_WEDGE_LENGTH * apart_m, span_m / 90, span_m / 16))

    @cached_property
    def reach(self) -> gpd.GeoDataFrame:
        """The ground that each leased station reaches."""
        leased, shapes = self.leased, outlines(self.leased)
        for at in np.flatnonzero(leased.has_signal):
            window = leased.signal[at]
            reached = (leased.signals.levels_of(window) != OUT_OF_REACH)[::-1].astype(np.uint8)
            parts = features.shapes(reached, reached > 0, transform=north_up(leased.signals.grid(window)))
            pixels = shapely.MultiPolygon([shapely.geometry.shape(part) for part, _ in parts])
            is_capped = (
                leased.signals.radius_m(window, leased.x[at], leased.y[at]) > leased.radius_m[at] + 1e-6
            )
            shapes[at] = _polygons_of(pixels & shapes[at]) if is_capped else pixels
        rows = self._rows[["station_id", "provider", "radius_m"]]
        return gpd.GeoDataFrame(rows, geometry=shapes, crs=self.selection.stations.crs)

    @cached_property
    def signal(self) -> BestSignal | None:
        """None where all coverage is round, since the cells then tell as much."""
        if self.candidates.all_round:
            return None
        leased, region = self.leased, self.selection.region.geometry.iloc[0]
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
        values = np.where(shown, np.minimum(best_db, _STRONGEST_DB) + (self.edge_dbm or 0.0), np.nan)
        return BestSignal(grid, values, self.edge_dbm)


def _polygons_of(shape: shapely.Geometry) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([part for part in shapely.get_parts(shape) if part.area > 0])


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
