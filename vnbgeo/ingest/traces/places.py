"""Where a trace's rows lie, by position: in the pixel that holds it, or over the area that it stands for."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import LON_LAT, Area, crs_name, on_earth, project
from vnbgeo.ingest.traces.areas import (
    Areas,
    Canvas,
    around,
    lattice_over,
    metric_crs,
    prepared,
    spread_over,
)
from vnbgeo.ingest.traces.counters import StationsNear, radii_m, served_areas
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.ingest.traces.squares import (
    SMALLEST_SIDE_M,
    Squares,
    TiltedSquares,
    fit_squares,
    fit_tilted,
    unit_m,
)
from vnbgeo.ingest.traces.tally import Located, Tally
from vnbgeo.model import Floats, Ints, Region
from vnbgeo.runtime import limits
from vnbgeo.study.traces import PlacedRows

DEFAULT_PIXEL_M = 100.0
_NEAR_M = 60_000.0  # half a degree: a square whose middle lies farther off does not reach the region


class Places(Protocol):
    def locate(self, rows: Rows, crs: CRS | None) -> Located:
        """`crs` is that of the file's positions."""

    def canvas(self, tally: Tally) -> Canvas:
        """Once all rows are read."""


@dataclass(frozen=True, eq=False)
class Positions:
    """Pixels are counted from the origin of the metric CRS."""

    crs: CRS
    region: Region | None
    own_crs: CRS
    source: PlacedRows
    stations: StationsNear | None

    @property
    def pixel_m(self) -> float:
        return self.source.pixel_m or DEFAULT_PIXEL_M

    def locate(self, rows: Rows, crs: CRS | None) -> Located:
        own_x, own_y = project(*_positions(rows, crs or self.own_crs), crs or self.own_crs, self.own_crs)
        x, y = project(own_x, own_y, self.own_crs, self.crs)
        inside = near = np.isfinite(x) & np.isfinite(y)
        if self.region is not None:
            inside = near & shapely.intersects_xy(self.region, x, y)
            west, south, east, north = self.region.bounds
            near = (np.abs(x - np.clip(x, west, east)) < _NEAR_M) & (
                np.abs(y - np.clip(y, south, north)) < _NEAR_M
            )
        column, row = np.floor(np.where(inside, [x, y], 0) / self.pixel_m).astype(np.int64)
        return Located(own_x, own_y, column, row, inside, near)

    def canvas(self, tally: Tally) -> Canvas:
        """Unless the study says what positions stand for, a lattice of them stands for its squares."""
        stated = self.source.positions
        if stated == "points" or (stated is None and self._are_scattered(tally)):
            return self._points(tally)
        limits.PLACES.require(tally.distinct("x, y"), self.source.path, 'set positions = "points"')
        places = tally.places()
        own_x, own_y, inside = (places[name].to_numpy() for name in ("x", "y", "inside"))
        x, y = project(own_x, own_y, self.own_crs, self.crs)
        if stated == "counters":
            tally.require_demand()
            areas, area, how = served_areas(
                x[inside],
                y[inside],
                self.crs,
                self.region,
                self.stations,
                self.source.pixel_m,
                str(self.source.path),
            )
            return spread_places(tally, places[inside], areas, area, how)
        squares: Squares | TiltedSquares | None = (
            fit_squares(own_x, own_y, self.own_crs, self.source.square_side) if len(places) else None
        )
        is_census = self.source.kind == "population"
        if not (self.source.square_side or (squares and squares.is_evident(is_census))):
            squares = fit_tilted(x, y, self.crs) or squares
        if stated is None and (advice := self._advice_on_counters(x[inside], y[inside])):
            return replace(self._points(tally), warnings=(advice,))
        if stated is None and not (squares and squares.is_evident(is_census)):
            return replace(self._points(tally), warnings=self._advice_on_squares(squares))
        if squares is None:
            tally.require_demand()
            raise InputError(
                f"{self.source.path}: its positions lie on no upright lattice; check square_side, which is "
                'in the units of the coordinates, or set positions = "points"'
            )
        return self._squares(tally, places, squares)

    def _are_scattered(self, tally: Tally) -> bool:
        """Too many for masts, and too close together for a lattice. This spares listing them."""
        if tally.rows <= limits.STATIONS.most or (count := tally.distinct("x, y")) <= limits.STATIONS.most:
            return False
        width_m = tally.ask("SELECT max(x) - min(x) FROM tally")[0] * unit_m(self.own_crs)
        return count > limits.PLACES.most or width_m / tally.distinct("x") < SMALLEST_SIDE_M * 0.75

    def _advice_on_counters(self, x: Floats, y: Floats) -> str | None:
        if self.source.kind != "trace" or not 0 < len(x) <= limits.STATIONS.most:
            return None
        on_masts = np.isfinite(radii_m(x, y, self.crs, self.region, self.stations)).sum()
        return (
            f"{on_masts:,} of its {len(x):,} positions are those of stations, and their traffic is placed at "
            'the masts; if the rows are counters of cells, set positions = "counters" to spread each over '
            'the area that its cell serves. Otherwise set positions = "points", or "squares" for a grid'
            if 2 * on_masts > len(x)
            else None
        )

    def _advice_on_squares(self, squares: Squares | TiltedSquares | None) -> tuple[str, ...]:
        if not (isinstance(squares, Squares) and squares.is_possible(self.pixel_m)):
            return ()
        return (
            f"its positions lie on a lattice of {squares.size}, but are too few or too scattered to be "
            'sure, and count as points; set positions = "squares" if they are a grid, or else "points"',
        )

    def _squares(self, tally: Tally, places: pd.DataFrame, squares: Squares | TiltedSquares) -> Canvas:
        source, from_corners = self.source, self.source.positions == "corners"
        region = Area(self.region, self.crs, "the region") if self.region else None
        shapes = squares.shapes(from_corners)
        areas = spread_over(shapes, squares.crs, region, source.pixel_m, str(source.path), self.crs)
        how = f"the {'south-west corners' if from_corners else 'middles'} of squares of {squares.size}"
        canvas = spread_places(tally, places, areas, np.arange(len(places)), how)
        if source.positions or not squares.may_be_corners:
            return canvas
        warning = (
            f"its positions are taken for {how}, though they are whole multiples of that side; set "
            'positions = "corners" if they are south-west corners, or else "squares"'
        )
        return replace(canvas, warnings=(warning,))

    def _points(self, tally: Tally) -> Canvas:
        extent = np.add(tally.require_demand(), (0, 0, 1, 1)) * self.pixel_m
        bounds = extent if self.region is None else np.array(self.region.bounds)
        grid = lattice_over(bounds, (0, 0), self.pixel_m, str(self.source.path))

        def paint(column: Ints, row: Ints, values: Floats) -> Floats:
            # A row on the region's northern or eastern rim belongs to the last pixel.
            column = np.clip(column - round(grid.west / self.pixel_m), 0, grid.columns - 1)
            row = np.clip(row - round(grid.south / self.pixel_m), 0, grid.rows - 1)
            return np.bincount(row * grid.columns + column, values, grid.rows * grid.columns).astype(float)

        return Canvas(self.crs, self.region, grid, True, paint, tally.outside, points_crs=self.own_crs)


def positions_like(
    rows: Rows, crs: CRS, region: Area | None, source: PlacedRows, stations: StationsNear | None
) -> Positions:
    """On a metric map that fits the region, or else the first rows."""
    metric = metric_crs(region or _area_around(rows, crs, str(source.path)), crs)
    return Positions(metric, prepared(region, metric), crs, source, stations)


def spread_places(tally: Tally, places: pd.DataFrame, areas: Areas, area: Ints, how: str) -> Canvas:
    """Each of these places has the area of that number. Rows at any other are left out."""
    counted = areas.share[area] > 0
    if not places["total"][counted].any():
        tally.require_demand()
    known, (has_data, paint_areas) = pd.Index(places["x"] + 1j * places["y"]), areas.painter()

    def paint(x: Floats, y: Floats, values: Floats) -> Floats:
        at = known.get_indexer(x + 1j * y)
        return paint_areas(area[at], values * (at >= 0))

    outside = tally.rows - int(places["rows"][counted].sum())
    return Canvas(areas.crs, areas.region, areas.grid, has_data, paint, outside, True, {"positions": how})


def _positions(rows: Rows, crs: CRS) -> tuple[Floats, Floats]:
    x, y = rows.numbers("x"), rows.numbers("y")
    rows.note((x == 0) & (y == 0), "the position is 0, 0, which stands for unknown; fix or remove the row")
    if crs.is_geographic:
        rows.note(
            ~on_earth(x, y) & ~np.isnan(x + y),
            f"read as {crs_name(crs)}, the position is not on the Earth; check crs and the order of the axes",
        )
    else:
        like_degrees = (np.abs(x) <= 180) & (np.abs(y) <= 90)
        if like_degrees.all():
            rows.note(like_degrees, f"the position looks like degrees, not {crs_name(crs)}; check crs")
    return x, y


def _area_around(rows: Rows, crs: CRS, origin: str) -> Area:
    x, y = (rows.cells[axis].to_numpy(zero_copy_only=False) for axis in "xy")
    known = np.isfinite(x + y) & ((x != 0) | (y != 0)) & on_earth(*project(x, y, crs, LON_LAT))
    if not known.any():
        _positions(rows, crs)
        rows.errors.raise_any()
    return around(x[known], y[known], crs, origin)
