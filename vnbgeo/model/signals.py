"""Signal rasters, as margins on the working CRS."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vnbgeo.model.arrays import Floats, Ints
from vnbgeo.model.rasters import Grid

Levels = NDArray[np.int16]

NO_SIGNAL = -1  # in `Stations.signal`: the station has no raster
LEVELS_PER_DB = 100  # finer than any prediction, and two bytes then hold 327 dB
OUT_OF_REACH = -1  # the level of a pixel whose margin is negative or unknown


@dataclass(frozen=True, eq=False)
class Signals:
    """Any number of windows, each a small raster of one station's margin, with a grid of its own.

    A margin is constant within a pixel, which includes its west and south edges. It is kept as a level:
    whole hundredths of a dB. A window is cropped to its pixels in reach, and has none if there are none.
    `Stations.signal` says which window is whose, so all subsets of the stations share one `Signals`.

    >>> grid = Grid(0.0, 0.0, 100.0, 100.0, columns=3, rows=1)
    >>> signals = Signals.of([(grid, np.array([[np.nan, 12.5, -3.0]]))])
    >>> signals.grid(0).bounds, signals.margins_db(0)
    ((100.0, 0.0, 200.0, 100.0), array([[12.5]]))
    """

    layout: Floats  # [window, (west, south, pixel width, pixel height)], in metres
    shape: Ints  # [window, (rows, columns)]
    levels: Levels  # window after window, each row by row from the south

    @classmethod
    def of(cls, rasters: Iterable[tuple[Grid, Floats]]) -> Self:
        """A window for each raster, in their order. A generator keeps only one whole raster in memory.

        Parameters
        ----------
        rasters
            Each a grid on the working CRS, and its margins in dB (dBm − `edge_dbm`) as [row, column], with
            row 0 in the south. NaN and negative margins are out of reach.
        """
        return cls.joined([cls._cropped(grid, margin_db) for grid, margin_db in rasters])

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """The windows of all `parts`, in their order."""
        every = [cls(np.zeros((0, 4)), np.zeros((0, 2), np.int64), np.zeros(0, np.int16)), *parts]
        return cls(
            np.concatenate([part.layout for part in every]),
            np.concatenate([part.shape for part in every]),
            np.concatenate([part.levels for part in every]),
        )

    @classmethod
    def _cropped(cls, grid: Grid, margin_db: Floats) -> Self:
        reached = margin_db >= 0
        rows, columns = np.flatnonzero(reached.any(axis=1)), np.flatnonzero(reached.any(axis=0))
        row, column = (rows[0], columns[0]) if len(rows) else (0, 0)
        kept_db = margin_db[row : rows.max(initial=-1) + 1, column : columns.max(initial=-1) + 1]
        levels = np.rint(np.minimum(kept_db, np.iinfo(np.int16).max // LEVELS_PER_DB) * LEVELS_PER_DB)
        width_m, height_m = grid.pixel_width_m, grid.pixel_height_m
        return cls(
            np.array([[grid.west + column * width_m, grid.south + row * height_m, width_m, height_m]], float),
            np.array([kept_db.shape], np.int64),
            np.where(kept_db >= 0, levels, OUT_OF_REACH).astype(np.int16).ravel(),
        )

    def __len__(self) -> int:
        return len(self.layout)

    @cached_property
    def start(self) -> Ints:
        """Window w is `levels[start[w]:start[w + 1]]`."""
        return np.append(0, np.cumsum(self.shape.prod(axis=1))).astype(np.int64)

    @cached_property
    def digests(self) -> Ints:
        """A 64-bit hash of each window's grid and levels."""
        hashes = (
            hashlib.sha256(self.layout[w].tobytes() + self.shape[w].tobytes() + self.levels_of(w).tobytes())
            for w in range(len(self))
        )
        return np.frombuffer(b"".join(each.digest()[:8] for each in hashes), "<i8").astype(np.int64)

    def take(self, windows: Iterable[int]) -> Self:
        """A copy of only these windows, numbered anew in this order."""
        return self.joined(
            type(self)(self.layout[[w]], self.shape[[w]], self.levels_of(w).ravel()) for w in windows
        )

    def grid(self, window: int) -> Grid:
        (west, south, width_m, height_m), (rows, columns) = self.layout[window], self.shape[window]
        return Grid(float(west), float(south), float(width_m), float(height_m), int(columns), int(rows))

    def levels_of(self, window: int) -> Levels:
        """A view of a window's levels, as [row, column]."""
        return self.levels[self.start[window] : self.start[window + 1]].reshape(self.shape[window])

    def margins_db(self, window: int) -> Floats:
        """A window's margins as [row, column], with −∞ out of reach."""
        levels = self.levels_of(window)
        return np.where(levels == OUT_OF_REACH, -np.inf, levels / LEVELS_PER_DB)

    def radius_m(self, window: int, x: float, y: float) -> float:
        """The `Stations.radius_m` of a mast at (x, y): the distance to the farthest corner in reach.

        With nothing in reach it is half a pixel's width, since a radius is never 0.
        """
        west, south, width_m, height_m = self.layout[window]
        row, column = np.nonzero(self.levels_of(window) != OUT_OF_REACH)
        east_m = np.abs(west + (column + 0.5) * width_m - x) + width_m / 2
        north_m = np.abs(south + (row + 0.5) * height_m - y) + height_m / 2
        return float(np.hypot(east_m, north_m).max(initial=width_m / 2))
