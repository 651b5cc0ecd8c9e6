"""Each station's cell: exact for round coverage, and else its best-server area, to a resolution."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from vnbgeo.coverage.association import NO_SERVER, best_signal
from vnbgeo.coverage.cells import CellKernel, CellLoads
from vnbgeo.coverage.cells.region import polygonal
from vnbgeo.coverage.margin import range_m, twin_ranks
from vnbgeo.demand.pixels import covered_share
from vnbgeo.demand.probes import Prober
from vnbgeo.model import Floats, Grid, Ints, Problem, Region, Stations

# More probes measure an area's demand more closely, and more pixels draw it more finely, in more time.
_LOAD_PROBES, _REACH_PROBES = 2**18, 2**16
_PIXELS_PER_RADIUS = 100
_MOST_PIXELS = 2**21  # over the region's box


def cells_of(problem: Problem, leased: Stations) -> tuple[CellLoads, Sequence[Region]]:
    """The demand in the cell of each of the `leased` stations, and a polygon to draw it by.

    Round cells divide the whole region. Best-server areas hold only what is in reach, so none has uncovered
    demand. Twins share an area, and split its load by capacity.
    """
    if leased.all_round:
        kernel = CellKernel(problem.region, problem.densities)
        return kernel.loads(leased), kernel.polygons(leased)
    probes, twins = Prober(problem.region, problem.densities).probes(_LOAD_PROBES), twin_ranks(leased)
    best, _ = best_signal(probes.x, probes.y, leased)
    area_mbps = np.bincount(
        twins[best[best != NO_SERVER]], probes.demand_mbps[best != NO_SERVER], len(leased)
    )
    load_mbps = area_mbps[twins] * leased.capacity_mbps / np.bincount(twins, leased.capacity_mbps)[twins]
    loads = CellLoads(load_mbps, np.zeros(len(leased)), np.zeros(len(leased), np.bool_))
    return loads, _polygons(problem.region, leased, twins)


def out_of_reach_mbps(problem: Problem, stations: Stations) -> Floats:
    """Each service's mean demand that none of the `stations` reaches."""
    if stations.all_round:
        kernels = (CellKernel(problem.region, [service.demand]) for service in problem.services)
        total_mbps = np.array([service.total_mbps for service in problem.services])
        return total_mbps - [kernel.covered_mbps(stations).sum() for kernel in kernels]
    probes = Prober(problem.region, problem.densities).probes(_REACH_PROBES)
    best, _ = best_signal(probes.x, probes.y, stations)
    return probes.take(best == NO_SERVER).mbps_by_service(len(problem.services))


def resolution_m(region: Region, leased: Stations) -> float | None:
    """The side of the pixels in which the cells of the `leased` stations are drawn, or None if exact."""
    if leased.all_round:
        return None
    west, south, east, north = region.bounds
    finest_m = math.sqrt((east - west) * (north - south) / _MOST_PIXELS)
    wanted_m = min(float(np.median(range_m(leased))), math.sqrt(region.area)) / _PIXELS_PER_RADIUS
    return float(math.ceil(max(finest_m, wanted_m)))


def _polygons(region: Region, leased: Stations, twins: Ints) -> list[Region]:
    """A pixel goes to the best server at its middle. Each run of pixels in a row is one box."""
    (west, south, east, north), side_m = region.bounds, resolution_m(region, leased)
    assert side_m
    columns, rows = math.ceil((east - west) / side_m), math.ceil((north - south) / side_m)
    row, column = np.nonzero(covered_share(Grid(west, south, side_m, side_m, columns, rows), region))
    best, _ = best_signal(west + (column + 0.5) * side_m, south + (row + 0.5) * side_m, leased)
    server = np.full((rows, columns + 2), NO_SERVER)
    server[row, column + 1] = np.where(best == NO_SERVER, NO_SERVER, twins[best])

    row, edge = np.nonzero(np.diff(server))
    (run,) = np.nonzero(server[row, edge + 1] != NO_SERVER)
    x, owner, row = west + edge * side_m, server[row, edge + 1][run], row[run]
    boxes = shapely.box(x[run], south + row * side_m, x[run + 1], south + (row + 1) * side_m)
    ends = np.cumsum(np.bincount(owner, minlength=twins.max() + 1))[:-1]
    areas = np.array([shapely.union_all(own) for own in np.split(boxes[np.argsort(owner)], ends)])
    areas = shapely.simplify(areas, 0.0)  # which only takes the corners of boxes out of straight sides
    cut = ~shapely.covers(region, areas)
    areas[cut] = shapely.intersection(areas[cut], region)
    return [polygonal(areas[own]) for own in twins]
