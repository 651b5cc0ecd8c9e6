"""Disks, sectors and signal rasters in one pool, and their margins with no code of the product's."""

import cmath
import math
from dataclasses import replace

import numpy as np

from tests.builders import stations_at
from vnbgeo.model import NO_SIGNAL, CoverageModel, Grid, Signals

DISK = CoverageModel()


def aimed(stations, azimuth_deg, beamwidth_deg=65.0):
    azimuth, beamwidth = (np.broadcast_to(each, len(stations)) * 1.0 for each in (azimuth_deg, beamwidth_deg))
    return replace(stations, azimuth_deg=azimuth, beamwidth_deg=beamwidth)


def with_rasters(stations, rasters):
    """`rasters` maps a station to its grid and margins."""
    signals, signal = Signals.of(rasters.values()), np.full(len(stations), NO_SIGNAL)
    radius_m = stations.radius_m.copy()
    for window, own in enumerate(rasters):
        signal[own], radius_m[own] = window, signals.radius_m(window, stations.x[own], stations.y[own])
    return replace(stations, radius_m=radius_m, signal=signal, signals=signals)


def mixed_pool(seed, coverage=DISK, count=9):
    """Three stations to a mast: mostly sectors, then rasters in whole dB with holes, and disks."""
    rng = np.random.default_rng(seed)
    x, y = np.repeat(rng.uniform(100, 900, (2, count)), 3, axis=1)[:, :count]
    pool = stations_at(
        x, y, rng.choice([450.0, 800.0], count), rng.uniform(1, 3.5, count), rng.uniform(0.2, 1, count)
    )
    kind = rng.permutation(np.arange(count) % 4)
    azimuth = np.where(
        kind == 0, np.nan, rng.choice([0.0, 90.0, 180.0, 360.0, *rng.uniform(0, 360, 4)], count)
    )
    pool = aimed(replace(pool, coverage=coverage), azimuth, rng.choice([30.0, 65.0, 120.0], count))
    rasters = {}
    for own in np.flatnonzero(kind == 1):
        grid = Grid(x[own] - 400, y[own] - 300, *rng.uniform(70, 130, 2), 8, 7)
        rasters[own] = grid, np.where(rng.random((7, 8)) < 0.2, np.nan, rng.integers(-5, 20, (7, 8)))
    return with_rasters(pool, rasters)


def drawn_as_rasters(stations, pixel_m):
    """The margins at the middles of pixels, on a lattice that all stations share."""
    rasters = {}
    for own, radius_m in enumerate(stations.radius_m):
        west, south = (pixel_m * ((at[own] - radius_m) // pixel_m) for at in (stations.x, stations.y))
        middle = pixel_m * (np.arange(math.ceil(2 * radius_m / pixel_m) + 1) + 0.5)
        towards = (south + middle[:, None] - stations.y[own]) + 1j * (west + middle - stations.x[own])
        off_deg = np.angle(towards * np.exp(-1j * np.radians(stations.azimuth_deg[own])), deg=True)
        loss_db = np.minimum(12 * (off_deg / stations.beamwidth_deg[own]) ** 2, 25)
        grid = Grid(west, south, pixel_m, pixel_m, len(middle), len(middle))
        rasters[own] = grid, 35 * np.log10(radius_m / np.abs(towards)) - np.nan_to_num(loss_db)
    return with_rasters(stations, rasters)


def plain_margin_db(stations, own, x, y):
    if stations.signal[own] != NO_SIGNAL:
        grid, pixels = stations.signals.grid(stations.signal[own]), stations.signals.margins_db
        column, row = (x - grid.west) // grid.pixel_width_m, (y - grid.south) // grid.pixel_height_m
        on_grid = 0 <= column < grid.columns and 0 <= row < grid.rows
        return pixels(stations.signal[own])[int(row), int(column)] if on_grid else -math.inf
    towards, coverage = complex(y - stations.y[own], x - stations.x[own]), stations.coverage
    margin_db = 10 * coverage.path_loss_exponent * math.log10(stations.radius_m[own] / abs(towards))
    if math.isnan(stations.azimuth_deg[own]):
        return margin_db
    off_deg = math.degrees(cmath.phase(towards / cmath.rect(1, math.radians(stations.azimuth_deg[own]))))
    return margin_db - min(12 * (off_deg / stations.beamwidth_deg[own]) ** 2, coverage.front_to_back_db)


def plain_margins_db(stations, x, y):
    """[point, station]"""
    return np.array(
        [
            [plain_margin_db(stations, own, *at) for own in range(len(stations))]
            for at in zip(x, y, strict=True)
        ]
    )
