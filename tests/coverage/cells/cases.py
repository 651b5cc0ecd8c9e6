"""Regions, rasters and seeded layouts of stations, most of them full of ties."""

from dataclasses import replace

import numpy as np
import shapely

from tests.builders import stations_at
from vnbgeo.coverage.cells.region import polygonal
from vnbgeo.model import Grid, Raster

SQUARE = shapely.box(0, 0, 800, 800)
REGIONS = {
    "square": SQUARE,
    "notched": shapely.Polygon(
        [(0, 0), (800, 0), (800, 800), (400, 400), (0, 800)],
        [[(200, 100), (600, 100), (600, 300), (200, 300)]],
    ),
    "hole touching shell": shapely.Polygon(SQUARE.exterior, [[(400, 0), (600, 400), (200, 400)]]),
    "parts touching": shapely.MultiPolygon([shapely.box(0, 0, 400, 400), shapely.box(400, 400, 800, 800)]),
}
COARSE_GRID = Grid(0.0, 0.0, 200.0, 400.0, 4, 2)
UTM = (2.0**19, 5 * 2.0**20)


def flat_raster(pixels=4):
    """1 Mbit/s per m² on the square, so that loads are areas."""
    return Raster(Grid(0.0, 0.0, 800 / pixels, 800 / pixels, pixels, pixels), np.full((pixels, pixels), 1e6))


def rough_raster(rng, grid=COARSE_GRID):
    return Raster(grid, rng.lognormal(0, 1, (grid.rows, grid.columns)))


def demand_in(polygon, raster):
    grid = raster.grid
    rows, columns = np.indices((grid.rows, grid.columns))
    west, south = grid.west + columns * grid.pixel_width_m, grid.south + rows * grid.pixel_height_m
    pixels = shapely.box(west, south, west + grid.pixel_width_m, south + grid.pixel_height_m)
    return (shapely.area(shapely.intersection(pixels, polygon)) * raster.mbps_per_km2).sum() / 1e6


def at_utm(region, raster, stations):
    """The same case, moved exactly to coordinates the size of UTM's."""
    grid = replace(raster.grid, west=raster.grid.west + UTM[0], south=raster.grid.south + UTM[1])
    moved = replace(stations, x=stations.x + UTM[0], y=stations.y + UTM[1])
    return shapely.transform(region, lambda points: points + UTM), replace(raster, grid=grid), moved


def distinct(x, y, radius_m):
    """Stations on distinct spots that UTM coordinates can hold exactly."""
    spots, first = np.unique((np.column_stack([x, y]) + UTM) - UTM, axis=0, return_index=True)
    return stations_at(*spots.T, np.broadcast_to(radius_m, len(x))[first])


def lattice_region(rng):
    """Squares and their halves on a lattice: holes, parts and edges that touch at every turn."""
    corners = np.array([(0, 0), (200, 0), (200, 200), (0, 200)])
    tiles = [
        shapely.Polygon(np.roll(corners, rng.integers(4), axis=0)[: rng.integers(3, 5)] + 200 * np.array(at))
        for at in np.ndindex(4, 4)
    ]
    return polygonal(shapely.union_all(rng.choice(tiles, rng.integers(6, 17), replace=False)))


def scattered(rng, count):
    return distinct(*rng.uniform(-200, 1000, (2, count)), rng.uniform(100, 600, count))


def lattice(rng, count):
    return distinct(*rng.integers(-1, 10, (2, count)) * 100.0, rng.choice([100.0, 200, 200, 300, 400], count))


def nudged_lattice(rng, count):
    """Ties that are only just broken."""
    exact = lattice(rng, count)
    nudges = rng.integers(-1, 2, (3, len(exact))) * 10.0 ** rng.integers(-9, -3, (3, len(exact)))
    return distinct(exact.x + nudges[0], exact.y + nudges[1], exact.radius_m + nudges[2] * 1e-3)


def micrometre_apart(rng, count):
    masts = lattice(rng, 2)
    mast = rng.integers(len(masts), size=count)
    dx, dy = rng.integers(-1, 2, (2, count)) * 1e-6
    ratio = rng.choice([1, 1, 1, 1 + 1e-12, 1 + 1e-9, 2], count)
    return distinct(masts.x[mast] + dx, masts.y[mast] + dy, masts.radius_m[mast] * ratio)


def radii_equal_to_twelve_digits(rng, count):
    return distinct(*rng.integers(0, 5, (2, count)) * 200.0, 300 * (1 + rng.integers(-2, 3, count) * 1e-12))


def far_outside(rng, count):
    """Ranges as large as OpenCelliD's, each of which ends in the region."""
    angle, distance = rng.uniform(0, 2 * np.pi, count), 10 ** rng.uniform(3, 5.5, count)
    return distinct(
        400 + distance * np.cos(angle), 400 + distance * np.sin(angle), distance + rng.uniform(-99, 99, count)
    )


def mirrored_in_a_circle(rng, count):
    """Pairs that all have the same circle for a bisector."""
    distance = rng.choice([50.0, 100.0, 160.0], (count + 1) // 2)
    direction = 1j ** rng.integers(4, size=len(distance))
    spots = 400 + 400j + np.concatenate([distance * direction, 200**2 / distance * direction])
    return distinct(spots.real, spots.imag, np.concatenate([distance * 0 + 200, 200**2 / distance]))


LAYOUTS = (
    scattered,
    lattice,
    nudged_lattice,
    micrometre_apart,
    radii_equal_to_twelve_digits,
    far_outside,
    mirrored_in_a_circle,
)
