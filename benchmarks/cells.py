"""The cell kernel against Shapely clipping plus exactextract, on one thread.

Both do one of two jobs, for seeded stations on the demand of two reference studies. *Loads* is each cell's
load and the part of it beyond the station's radius. *Covered* is the demand in each cell within that radius.
Neither is charged for preparing the raster. The baseline clips the region, or the station's disk in it, by
every other station, nearest first; *pruned* skips those whose bisector misses the cell's bounding box.

An error is the largest over the cells, as a share of total demand. It is measured against very fine polygons,
extrapolated to infinitely many sides, so the kernel's figure is an upper limit set by that reference.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.feature import JSONFeatureSource
from exactextract.raster import NumPyRasterSource

from benchmarks.timing import best_time_s, markdown_table, reference_data
from vnbgeo.coverage.cells import CellKernel
from vnbgeo.demand import pixel_mbps
from vnbgeo.ingest import read_inputs
from vnbgeo.model import Floats, Raster, Region, Stations
from vnbgeo.study import load_study

SIDES = 256
REFERENCE_SIDES = 2**13
HEADER = (
    *("Job", "Pixels", "Leased", "Kernel, ms", "Baseline, ms", "Ratio", "Goal"),
    *("Pruned baseline, ms", "Ratio", "Kernel error", "Baseline error"),
)


def seeded_stations(region: Region, count: int, draw: int = 0) -> Stations:
    """Three sizes, whose disks together are about one and a half times the region."""
    rng = np.random.default_rng(count + draw)
    west, south, east, north = region.bounds
    radius_m = np.sqrt(region.area / count) * rng.choice([0.4, 0.65, 0.9], count)
    x, y, ones = rng.uniform(west, east, count), rng.uniform(south, north, count), np.ones(count)
    return Stations(np.arange(count).astype(str), x, y, radius_m, ones, ones, np.full(count, "candidate"))


def disk(centre: complex, radius_m: float, sides: int) -> Region:
    return shapely.Point(centre.real, centre.imag).buffer(radius_m, quad_segs=sides // 4)


def clip(cell: Region, own: complex, neighbour: complex, ratio: float, sides: int, pruned: bool) -> Region:
    """What is left of the cell beside a neighbour. `ratio` is its own radius over the neighbour's."""
    west, south, east, north = cell.bounds
    corners = [complex(x, y) for x in (west, east) for y in (south, north)]
    if ratio <= 1 and pruned and all(abs(at - own) <= ratio * abs(at - neighbour) for at in corners):
        return cell
    if ratio == 1:
        middle = (own + neighbour) / 2
        away = (own - neighbour) / abs(own - neighbour) * max(abs(at - middle) for at in corners)
        half_plane = middle + away * np.array([1j, 1 + 1j, 1 - 1j, -1j])
        return cell.intersection(shapely.Polygon(np.column_stack([half_plane.real, half_plane.imag])))
    centre = (own - ratio**2 * neighbour) / (1 - ratio**2)
    radius_m = ratio * abs(own - neighbour) / abs(1 - ratio**2)
    if ratio < 1:
        return cell.intersection(disk(centre, radius_m, sides))
    nearest = complex(min(max(centre.real, west), east), min(max(centre.imag, south), north))
    if pruned and abs(nearest - centre) >= radius_m:
        return cell
    return cell.difference(disk(centre, radius_m, sides))


def cells_within(starts: list[Region], leased: Stations, sides: int, pruned: bool) -> list[Region]:
    """What each station wins of its own starting shape."""
    spots, radii_m = (leased.x + 1j * leased.y).tolist(), leased.radius_m.tolist()
    cells = []
    for start, spot, radius_m in zip(starts, spots, radii_m, strict=True):
        cell = start
        for neighbour in np.argsort(np.hypot(leased.x - spot.real, leased.y - spot.imag))[1:]:
            cell = clip(cell, spot, spots[neighbour], radius_m / radii_m[neighbour], sides, pruned)
        cells.append(cell)
    return cells


def disks(leased: Stations, sides: int) -> list[Region]:
    return [
        disk(complex(x, y), r, sides) for x, y, r in zip(leased.x, leased.y, leased.radius_m, strict=True)
    ]


def load_shapes(region: Region, leased: Stations, sides: int, pruned: bool) -> list[Region]:
    """Every cell, and then every cell's part beyond its radius."""
    cells = cells_within([region] * len(leased), leased, sides, pruned)
    return [*cells, *shapely.difference(cells, disks(leased, sides))]


def covered_shapes(region: Region, leased: Stations, sides: int, pruned: bool) -> list[Region]:
    return cells_within(list(shapely.intersection(region, disks(leased, sides))), leased, sides, pruned)


def kernel_loads(kernel: CellKernel, leased: Stations) -> Floats:
    loads = kernel.loads(leased)
    return np.concatenate([loads.load_mbps, loads.uncovered_mbps])


class Job(NamedTuple):
    name: str
    by_kernel: Callable[[CellKernel, Stations], Floats]
    shapes: Callable[[Region, Stations, int, bool], list[Region]]
    stations: int
    goal: int


JOBS = (
    Job("loads", kernel_loads, load_shapes, 20, 300),
    Job("loads", kernel_loads, load_shapes, 100, 300),
    Job("covered", CellKernel.covered_mbps, covered_shapes, 100, 1000),
)


def baseline_mbps(
    job: Job, region: Region, source: NumPyRasterSource, leased: Stations, pruned: bool
) -> Floats:
    shapes = np.array(job.shapes(region, leased, SIDES, pruned))
    present = ~shapely.is_empty(shapes)
    features = [{"type": "Feature", "geometry": shape.__geo_interface__} for shape in shapes[present]]
    mbps = np.zeros(len(shapes))
    mbps[present] = [
        row["properties"]["sum"] for row in exact_extract(source, JSONFeatureSource(features), "sum")
    ]
    return mbps


def reference_mbps(job: Job, region: Region, raster: Raster, leased: Stations) -> Floats:
    """A polygon's error falls with the square of its sides, so two counts of sides cancel most of it."""
    coarse, fine = (
        np.array([0.0 if shape.is_empty else pixel_mbps(raster, shape).sum() for shape in shapes])
        for shapes in (job.shapes(region, leased, REFERENCE_SIDES // each, True) for each in (2, 1))
    )
    return fine + (fine - coarse) / 3


def measure(job: Job, raster: Raster) -> list[str]:
    grid = raster.grid
    region = shapely.box(*grid.bounds)
    leased = seeded_stations(region, job.stations)
    kernel = CellKernel(region, [raster])
    source = NumPyRasterSource(raster.mbps_per_km2[::-1] * grid.pixel_km2, *grid.bounds)
    baseline: Callable[..., Floats] = partial(baseline_mbps, job, region, source, leased)

    kernel_s = best_time_s(partial(job.by_kernel, kernel, leased), repeats=200)
    plain_s, pruned_s = (best_time_s(partial(baseline, pruned), repeats=3) for pruned in (False, True))
    truth, total_mbps = reference_mbps(job, region, raster, leased), pixel_mbps(raster, region).sum()
    answers = job.by_kernel(kernel, leased), baseline(pruned=False)
    return [
        *(job.name, f"{grid.columns} × {grid.rows}", str(job.stations), f"{kernel_s * 1e3:.3f}"),
        *(f"{plain_s * 1e3:.0f}", f"{plain_s / kernel_s:.0f}", str(job.goal)),
        *(f"{pruned_s * 1e3:.0f}", f"{pruned_s / kernel_s:.0f}"),
        *(f"{abs(answer - truth).max() / total_mbps:.0e}" for answer in answers),
    ]


def main() -> None:
    studies = [
        load_study(reference_data() / "studies" / name / "study.toml") for name in ("uniform-60", "hetnet-75")
    ]
    rasters = [read_inputs(study).problem.services[0].demand for study in studies]
    print(markdown_table(HEADER, [measure(job, raster) for job in JOBS for raster in rasters]))


if __name__ == "__main__":
    main()
