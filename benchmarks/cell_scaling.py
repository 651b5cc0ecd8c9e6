"""How disk-clipped cells grow with the stations and with the boundary, and what a small change costs.

Stations are at one density throughout, on rough demand with 20 m pixels. *Three sizes* are those of
`benchmarks.cells`. *Mixed* radii span a thousandfold, and about two stations share each spot.

Memory is the peak of all that one call allocates, as `tracemalloc` sees it. That includes arrays and lists
of compiled code, which Numba takes from Python's allocator.
"""

import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter, process_time
from unittest.mock import patch

import numba
import numpy as np
import shapely

from benchmarks.cells import seeded_stations
from benchmarks.timing import best_time_s, markdown_table
from vnbgeo.coverage.cells import CellKernel
from vnbgeo.model import Floats, Grid, Raster, Region, Stations
from vnbgeo.runtime.threads import thread_count

COUNTS = 100, 1_000, 10_000, 100_000
SPACING_M = 200.0
PIXEL_M = 20.0
Layout = Callable[[Region, int, int], Stations]


def square_for(count: int) -> tuple[Region, Raster]:
    pixels = round(SPACING_M * count**0.5 / PIXEL_M)
    grid = Grid(0.0, 0.0, PIXEL_M, PIXEL_M, pixels, pixels)
    return shapely.box(*grid.bounds), Raster(grid, np.random.default_rng(0).lognormal(0, 1, (pixels, pixels)))


def mixed_stations(region: Region, count: int, draw: int) -> Stations:
    rng, stations = np.random.default_rng(draw), seeded_stations(region, count, draw)
    mast = rng.integers(count // 2, size=count)
    return replace(stations, x=stations.x[mast], y=stations.y[mast], radius_m=2 * 1000 ** rng.random(count))


LAYOUTS: dict[str, Layout] = {"three sizes": seeded_stations, "mixed": mixed_stations}


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def mean_time_s(kernel: CellKernel, leases: list[Stations], clock: Callable[[], float]) -> float:
    """Over many leases, since a processor learns the branches of one small lease that is repeated."""
    start = clock()
    for leased in leases:
        kernel.covered_mbps(leased)
    return (clock() - start) / len(leases)


def leases_of(name: str, count: int) -> tuple[CellKernel, list[Stations]]:
    region, raster = square_for(count)
    draws = range(max(10_000 // count, 1))
    return CellKernel(region, [raster]), [LAYOUTS[name](region, count, draw) for draw in draws]


def best_of_rounds_s(
    cases: list[tuple[CellKernel, list[Stations]]], clock: Callable[[], float], rounds: int
) -> Floats:
    """The sizes take turns, so that a slow spell of the machine falls on them all."""
    return np.min([[mean_time_s(*case, clock) for case in cases] for _ in range(rounds)], axis=0)


def growth(name: str) -> list[list[str]]:
    cases = [leases_of(name, count) for count in COUNTS]
    with patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
        alone_s = best_of_rounds_s(cases, process_time, rounds=5)
        peaks = np.array([peak_bytes(partial(kernel.covered_mbps, leases[0])) for kernel, leases in cases])
    gains = alone_s / best_of_rounds_s(cases, perf_counter, rounds=2)
    slower, larger = (["", *(f"{fold:.1f}" for fold in each[1:] / each[:-1])] for each in (alone_s, peaks))
    return [
        [
            name,
            f"{count:,}",
            f"{alone_s[at] * 1e3:.2f}",
            slower[at],
            f"{peaks[at] / 1024:.0f}",
            larger[at],
            f"{gains[at]:.1f}",
        ]
        for at, count in enumerate(COUNTS)
    ]


def ragged(square: Region, vertices: int) -> Region:
    """An outline with bays and headlands at every scale, like a town's, that nearly fills the square."""
    waves = np.arange(2, 2_000)
    phases = np.random.default_rng(2).uniform(0, 2 * np.pi, len(waves))
    spectrum = np.concatenate([[0, 0], np.exp(1j * phases) / waves**1.3])
    relief = np.fft.ifft(spectrum, 10_000).real[:: 10_000 // vertices]
    radius = 0.85 + 0.15 * relief / abs(relief).max()
    outline = (1 + 1j + radius * np.exp(2j * np.pi * np.arange(vertices) / vertices)) * square.bounds[2] / 2
    return shapely.Polygon(np.column_stack([outline.real, outline.imag]))


def boundary(count: int) -> list[str]:
    """That many stations, all in the region, against the same ones in a plain square."""
    square, raster = square_for(2 * count)
    regions = square, ragged(square, 10), ragged(square, 10_000)
    stations = seeded_stations(square, 3 * count)
    stations = stations.take(np.flatnonzero(shapely.contains_xy(regions[2], stations.x, stations.y))[:count])
    works = [partial(CellKernel(region, [raster]).covered_mbps, stations) for region in regions]
    square_s, coarse_s, fine_s = np.min([[best_time_s(work) for work in works] for _ in range(10)], axis=0)
    return [
        f"{len(stations):,}",
        f"{fine_s * 1e3:.2f}",
        f"{fine_s / coarse_s:.2f}",
        f"{fine_s / square_s:.2f}",
    ]


def change(name: str, count: int) -> list[str]:
    """The mean over swaps of one leased station for one that is not."""
    region, raster = square_for(count)
    kernel, pool = CellKernel(region, [raster]), LAYOUTS[name](region, 2 * count, 0)
    state = kernel.covered(pool, np.arange(count))
    swaps = [np.append(np.delete(state.leased, each), count + each) for each in range(40)]
    change_s = best_time_s(lambda: [state.changed_to(swap) for swap in swaps]) / len(swaps)
    fresh_s = best_of_rounds_s([(kernel, [pool.take(swap) for swap in swaps[:10]])], perf_counter, rounds=5)[
        0
    ]
    return [name, f"{count:,}", f"{fresh_s * 1e3:.2f}", f"{change_s * 1e3:.3f}", f"{fresh_s / change_s:.1f}"]


def main() -> None:
    header = "Radii", "Leased", "One thread, CPU ms", "Growth (goal 15)", "Memory, KiB", "Growth (goal 15)"
    rows = [row for name in LAYOUTS for row in growth(name)]
    tables = [markdown_table((*header, f"Gain on {thread_count()} threads"), rows)]
    with patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
        tables += [
            markdown_table(
                ("Leased", "10,000 vertices, ms", "Slowdown from 10 vertices", "Slowdown from a square"),
                [boundary(count) for count in (40, 300, 3_000)],
            ),
            markdown_table(
                ("Radii", "Leased", "Afresh, ms", "One swap, ms", "Gain"),
                [change(name, count) for name in LAYOUTS for count in (40, 300, 3_000)],
            ),
        ]
    print("\n\n".join(tables))


if __name__ == "__main__":
    main()
