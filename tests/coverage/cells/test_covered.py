"""Disk-clipped cells at scale, and as the lease changes."""

import numba
import numpy as np
import pytest
import shapely

from tests.builders import stations_at
from tests.coverage.cells.cases import LAYOUTS, REGIONS, SQUARE, demand_in, flat_raster, rough_raster
from vnbgeo.coverage.cells import CellKernel, covered
from vnbgeo.coverage.cells.index import hilbert_place
from vnbgeo.runtime.threads import map_threads


def crowded(rng, count):
    """Shared masts, exact twins, and radii that differ a thousandfold."""
    x, y = rng.uniform(-50, 850, (2, count // 2))[:, rng.integers(count // 2, size=count)]
    radius_m = rng.choice([0.3, 10, 30, 30, 60, 300], count, p=[0.1, 0.3, 0.25, 0.24, 0.1, 0.01])
    return stations_at(x, y, radius_m, rng.integers(1, 4, count))


@pytest.mark.parametrize("layout", [*LAYOUTS, crowded])
def test_a_change_gives_every_digit_of_a_fresh_start(layout):
    rng = np.random.default_rng(6)
    for region in REGIONS.values():
        kernel, pool = CellKernel(region, [rough_raster(rng)]), layout(rng, 300)
        chosen = rng.random(len(pool)) < rng.uniform(0.1, 0.9)
        state = kernel.covered(pool, np.flatnonzero(chosen))
        for flips in rng.choice([0, 1, 1, 2, 5, 60], 25):
            chosen[rng.integers(len(pool), size=flips)] ^= True
            state = state.changed_to(rng.permutation(np.flatnonzero(chosen)))
            assert state.leased.tolist() == np.flatnonzero(chosen).tolist()
            assert state.mbps.tolist() == kernel.covered_mbps(pool.take(chosen)).tolist()


def test_a_change_redoes_only_cells_near_it(monkeypatch):
    pool = stations_at(*np.mgrid[10:800:20, 10:800:20].reshape(2, -1), 15)
    state, redone = CellKernel(SQUARE, [flat_raster()]).covered(pool, np.arange(1600)), []
    cells = covered.clipped_cells
    monkeypatch.setattr(covered, "clipped_cells", lambda *terms: redone.extend(terms[2]) or cells(*terms))
    state.changed_to(np.delete(state.leased, 820))
    assert 4 <= len(redone) <= 8


def test_a_state_is_unharmed_by_those_made_from_it_on_any_thread():
    rng = np.random.default_rng(7)
    kernel, pool = CellKernel(SQUARE, [rough_raster(rng)]), crowded(rng, 200)
    state = kernel.covered(pool, np.arange(100))
    leases = [np.append(np.arange(1, 100), extra) for extra in range(100, 140)]
    for lease, result in zip(leases, map_threads(state.changed_to, leases), strict=True):
        assert result.mbps.tolist() == kernel.covered(pool, lease).mbps.tolist()
    assert state.changed_to([]).mbps.shape == (0,)
    with pytest.raises(ValueError, match="read-only"):
        state.mbps[0] = 0


@pytest.mark.parametrize("leased", [[-1], [2], [1, 1]])
def test_positions_must_be_distinct_and_in_the_pool(leased):
    with pytest.raises(ValueError, match="distinct positions in a pool of 2"):
        CellKernel(SQUARE, [flat_raster()]).covered(stations_at([1, 2], [1, 2]), leased)


def test_thousands_of_cells_tile_the_region_whatever_the_thread_count(monkeypatch):
    rng = np.random.default_rng(8)
    region, raster, stations = REGIONS["notched"], rough_raster(rng), crowded(rng, 4000)
    kernel, results = CellKernel(region, [raster]), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        loads = kernel.loads(stations)
        results.append(np.array([loads.load_mbps, loads.uncovered_mbps, kernel.covered_mbps(stations)]))
    assert (results[0] == results[1]).all()
    load, uncovered, within = results[0]
    assert load.sum() == pytest.approx(demand_in(region, raster), rel=1e-9)
    assert within == pytest.approx(load - uncovered, abs=1e-9 * load.sum())


def test_one_large_cell_with_a_thousand_holes():
    x, y = np.random.default_rng(9).uniform(-5, 5, (2, 1024)) + np.mgrid[25:800:24, 25:800:24][
        :, :32, :32
    ].reshape(2, -1)
    stations = stations_at([400, *x], [400, *y], [1000] + [1] * 1024)
    holes = np.pi * (np.hypot(x - 400, y - 400) * 1000 / (1000**2 - 1)) ** 2  # circles of Apollonius
    mbps = CellKernel(SQUARE, [flat_raster()]).covered_mbps(stations)
    assert mbps[1:] == pytest.approx(holes, rel=1e-7)
    assert mbps[0] == pytest.approx(SQUARE.area - holes.sum(), rel=1e-11)


def test_cells_inside_outside_and_astride_a_long_boundary_add_up():
    rng = np.random.default_rng(10)
    angle = 2 * np.pi * np.arange(2000) / 2000
    outline = 400 + 400j + (330 + 50 * np.sin(7 * angle) + rng.uniform(0, 3, 2000)) * np.exp(1j * angle)
    region = shapely.Polygon(np.column_stack([outline.real, outline.imag])) - shapely.Point(400, 400).buffer(
        99
    )
    raster = rough_raster(rng)
    kernel = CellKernel(region, [raster])
    for count in (2, 10, 100, 1000):
        stations = crowded(rng, count)
        loads = kernel.loads(stations)
        assert loads.load_mbps.sum() == pytest.approx(demand_in(region, raster), rel=1e-9)
        within = loads.load_mbps - loads.uncovered_mbps
        assert kernel.covered_mbps(stations) == pytest.approx(within, abs=1e-9 * loads.load_mbps.sum())


def test_the_index_lists_sites_along_an_unbroken_curve():
    path = np.array(sorted(np.ndindex(16, 16), key=lambda at: hilbert_place(*map(float, at))))
    assert (abs(np.diff(path, axis=0)).sum(axis=1) == 1).all()
