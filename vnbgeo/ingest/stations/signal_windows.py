"""One station's signal raster: checked to be that, and cut down to its margins over the region."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from vnbgeo.ingest.rasters.placement import Bounds, Placement
from vnbgeo.model import Bools, Floats, Region
from vnbgeo.model.signals import OUT_OF_REACH, Signals
from vnbgeo.runtime import limits

NEAR_M = 2000.0  # any real cell has signal this near its mast
_BORDER_M = 2000.0  # kept around the region's rectangle, for the demand points that stray outside it
_HOT_M = 500.0  # beyond this, not even free space leaves 0 dBm of the strongest transmitter
_WEAKEST_DBM, _STRONGEST_DBM = -200.0, -20.0  # a prediction has values between these


class BadSignalError(Exception):
    """Many stations may share the `cause`, which ends in the fix. `detail` is this one's own."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(cause)
        self.cause, self.detail = cause, detail


@dataclass(frozen=True)
class Reading:
    window: Signals | None  # None if it reaches no part of the region
    radius_m: float = np.nan
    doubt: tuple[str, str] | None = None  # a cause and a detail, to warn of


@dataclass(frozen=True, eq=False)
class SignalCutter:
    region: Region
    edge_dbm: float
    max_radius_m: float
    key: str  # of the study's `signal` table

    @cached_property
    def _indexed(self) -> Region:
        indexed = copy.copy(self.region)  # a prepared geometry must not be shared between threads
        shapely.prepare(indexed)
        return indexed

    @cached_property
    def _kept(self) -> Bounds:
        west, south, east, north = self.region.bounds
        return west - _BORDER_M, south - _BORDER_M, east + _BORDER_M, north + _BORDER_M

    def wanted(self, x: Floats, y: Floats) -> Bounds:
        """What to read for masts at (x, y): the region, and their surroundings."""
        west, south, east, north = self._kept
        return (
            min(west, x.min() - NEAR_M),
            min(south, y.min() - NEAR_M),
            max(east, x.max() + NEAR_M),
            max(north, y.max() + NEAR_M),
        )

    def far_away(self, at: Placement, x: float, y: float) -> BadSignalError:
        """For a raster that has no signal near the mast."""
        column, row = at.pixels(np.array([x]), np.array([y]))
        east, north = at.places(np.clip(column, 0, at.columns), np.clip(row, 0, at.rows))
        return _far_error(float(np.hypot(east - x, north - y)[0]))

    def cut(self, dbm: Floats, at: Placement, x: float, y: float) -> Reading:
        """The reading of the raster `dbm`, which lies `at` that place, for a mast at (x, y)."""
        reached, distance = dbm >= self.edge_dbm, _Distances.of(at, x, y)
        # A raster may be clipped to the region, so a mast outside it may lie far from its signal.
        outside_m = (
            0.0 if shapely.intersects_xy(self._indexed, x, y) else self.region.distance(shapely.Point(x, y))
        )
        near_m = NEAR_M + 3 * outside_m
        self._require_dbm(dbm, distance, outside_m)
        if not reached.any():
            if (gap_m := distance.to(~np.isnan(dbm)).min(initial=np.inf)) > near_m and not outside_m:
                raise _far_error(gap_m)
            cause = (
                f"its signal is under {self.edge_dbm:g} dBm everywhere, so it is left out; check {self.key}"
            )
            return Reading(None, doubt=None if outside_m else (cause, f"{np.nanmax(dbm):.0f} dBm at most"))
        doubt = None
        if (peak_m := distance.to(dbm == np.nanmax(dbm)).min()) > near_m:
            if (gap_m := distance.to(reached).min()) > near_m:
                raise _far_error(gap_m)
            cause = "its signal is strongest far from the mast; check that the raster is this station's"
            doubt = cause, f"{peak_m / 1000:,.1f} km"
        window = self._window(dbm, reached, at, x, y)
        return Reading(window, window.radius_m(0, x, y) if window else np.nan, doubt)

    def _require_dbm(self, dbm: Floats, distance: "_Distances", outside_m: float) -> None:
        values = dbm[~np.isnan(dbm)]
        if not len(values):
            if outside_m:
                return
            raise BadSignalError(
                "its raster has no data around the station or in the region; check the nodata value, "
                "and that the raster is this station's"
            )
        span = f"{values.min():g} to {values.max():g}"
        if values.min() > _STRONGEST_DBM:
            kind = (
                "a mask" if np.isin(values, (0, 1, 255)).all() else "a picture, a path loss or another unit"
            )
            raise BadSignalError(
                f"its raster holds {kind}, and not a signal in dBm; export the predicted level itself, "
                "with values such as -95",
                span,
            )
        if values.max() < _WEAKEST_DBM and not outside_m:
            raise BadSignalError(
                "its raster's values are far too low for dBm; if they are tenths or hundredths, give the "
                "file its scale, as with gdal_edit -scale 0.1",
                span,
            )
        hot = values[values >= 0]
        # The four pixels around a mast may be hot, but a signal then falls through the levels below.
        is_filler = len(hot) > 4 and values[values < 0].max() < _STRONGEST_DBM
        if is_filler or (len(hot) and distance.to(dbm >= 0).max() > _HOT_M):
            raise BadSignalError(
                "its raster has 0 dBm or more away from the mast, which no phone receives; if that value "
                "means no signal, make it the nodata value, as with gdal_edit -a_nodata",
                f"{np.median(hot):g}",
            )

    def _window(self, dbm: Floats, reached: Bools, at: Placement, x: float, y: float) -> Signals | None:
        (top, bottom), (left, right) = (
            np.flatnonzero(reached.any(axis))[[0, -1]].tolist() for axis in (1, 0)
        )
        at = at.part(left, top, right + 1 - left, bottom + 1 - top)
        (west, south, east, north), cap_m = self._kept, self.max_radius_m
        grid = at.grid(
            (max(west, x - cap_m), max(south, y - cap_m), min(east, x + cap_m), min(north, y + cap_m))
        )
        if grid is None:
            return None
        limits.SIGNAL_PIXELS.require(
            grid.rows * grid.columns, self.key, "give coarser rasters, or a smaller [region]"
        )
        margin_db = at.looked_up(dbm[top : bottom + 1, left : right + 1], grid) - self.edge_dbm
        window = Signals.of([(grid, margin_db)])
        return window if self._touches_region(window) else None

    def _touches_region(self, window: Signals) -> bool:
        grid, levels = window.grid(0), window.levels_of(0)
        if not levels.size:
            return False
        for chosen in (levels == levels.max(), levels != OUT_OF_REACH):  # the first nearly always settles it
            row, column = np.nonzero(chosen)
            x, y = grid.west + column * grid.pixel_width_m, grid.south + row * grid.pixel_height_m
            if shapely.intersects_xy(
                self._indexed, x + grid.pixel_width_m / 2, y + grid.pixel_height_m / 2
            ).any():
                return True
        if not shapely.intersects(self._indexed, shapely.box(*grid.bounds)):
            return False
        pixels = shapely.box(x, y, x + grid.pixel_width_m, y + grid.pixel_height_m)
        return bool(shapely.intersects(self._indexed, pixels).any())


@dataclass(frozen=True, eq=False)
class _Distances:
    """From a mast to a raster's pixels, measured on the raster's own grid, which is near enough."""

    column: float
    row: float
    sides_m: Floats

    @classmethod
    def of(cls, at: Placement, x: float, y: float) -> "_Distances":
        column, row = at.pixels(np.array([x]), np.array([y]))
        return cls(float(column[0]), float(row[0]), at.sides_m())

    def to(self, pixels: Bools) -> Floats:
        """To the nearest point of each."""
        row, column = np.nonzero(pixels)
        across, down = (
            np.maximum(np.abs(each) - 0.5, 0) for each in (column + 0.5 - self.column, row + 0.5 - self.row)
        )
        return np.hypot(across * self.sides_m[0], down * self.sides_m[1])


def _far_error(gap_m: float) -> BadSignalError:
    return BadSignalError(
        "its raster lies far from the station; check the station's position, the raster's CRS, and that the "
        "raster is this station's",
        f"{gap_m / 1000:,.1f} km" if np.isfinite(gap_m) else "",
    )
