"""Margins of sectors and signal rasters, and what derives from them, against a plain implementation."""

from dataclasses import replace

import numpy as np
import pytest

from tests.builders import points_at, stations_at
from tests.coverage.shaped import aimed, mixed_pool, plain_margins_db, with_rasters
from vnbgeo.coverage.association import NO_SERVER, best_signal
from vnbgeo.coverage.bitsets import WORD_BITS, reach_bits
from vnbgeo.coverage.links import link
from vnbgeo.coverage.margin import margins_db, twin_ranks
from vnbgeo.coverage.rates import share_at
from vnbgeo.coverage.tiles import tile_reach
from vnbgeo.model import CoverageModel, Grid, Signals

OTHER = CoverageModel("graded", path_loss_exponent=2.5, front_to_back_db=14.0)


def every_margin_db(stations, x, y):
    point, station = np.indices((len(x), len(stations))).reshape(2, -1)
    return margins_db(stations, station, x[point], y[point]).reshape(len(x), -1)


def test_a_sector_is_3_db_weaker_half_a_beamwidth_off_its_axis_and_25_db_behind():
    east = aimed(stations_at([0], [0], 1000), 90, 60)
    bearing = np.radians([90, 60, 120, 270])
    found = every_margin_db(east, 100 * np.sin(bearing), 100 * np.cos(bearing))
    assert found.ravel() == pytest.approx([35, 32, 32, 10])


@pytest.mark.parametrize("seed", range(6))
def test_margins_links_bits_and_best_servers_are_the_plain_ones(seed):
    stations = mixed_pool(seed, OTHER if seed % 2 else CoverageModel())
    x, y = np.random.default_rng(seed).uniform(-100, 1100, (2, 2 * WORD_BITS))
    y.sort()
    plain_db = plain_margins_db(stations, x, y)
    assert every_margin_db(stations, x, y) == pytest.approx(plain_db)

    links = link(points_at(x, y), stations)
    assert np.array_equal([links.point, links.station], np.nonzero(plain_db >= 0))

    bands, (words,) = reach_bits(stations, x[None], y[None])
    for own, (first, end, origin) in enumerate(zip(*bands, strict=True)):
        bits = np.unpackbits(words[origin + first : origin + end].view(np.uint8), bitorder="little")
        assert np.array_equal(first * WORD_BITS + np.flatnonzero(bits), np.flatnonzero(plain_db[:, own] >= 0))

    server, margin_db = best_signal(x, y, stations)
    reached = plain_db.max(axis=1) >= 0
    assert np.array_equal(server != NO_SERVER, reached)
    assert margin_db == pytest.approx(np.where(reached, plain_db.max(axis=1), -np.inf))
    assert plain_db[reached, server[reached]] == pytest.approx(margin_db[reached])


@pytest.mark.parametrize("seed", range(3))
def test_a_tile_bound_is_never_below_the_truth_and_is_near_it_for_small_tiles(seed):
    stations = mixed_pool(seed, OTHER)
    for tiles, fine, slack in (3, 80, np.inf), (24, 10, 1.15):
        grid, ones = Grid(0.0, 0.0, 1000 / tiles, 1000 / tiles, tiles, tiles), np.ones(tiles**2)
        reach = tile_reach(stations, [grid], ones, ones)
        y, x = (np.indices((tiles * fine, tiles * fine)).reshape(2, -1) + 0.5) * 1000 / tiles / fine
        margin_db = every_margin_db(stations, x, y).reshape(tiles, fine, tiles, fine, -1)
        area = (margin_db >= 0).mean(axis=(1, 3)).reshape(tiles**2, -1)
        best = share_at(OTHER, margin_db.max(axis=(1, 3))).reshape(tiles**2, -1)
        most_area, most_share = np.zeros((2, *area.shape))
        at = reach.tile, np.repeat(np.arange(len(stations)), np.diff(reach.start))
        most_area[at], most_share[at] = reach.mbps, reach.share
        assert (most_area >= area - 1 / fine).all()
        assert (most_area.sum(axis=0) >= 0.97 * area.sum(axis=0)).all()
        assert (most_share >= best - 1e-12).all()
        assert most_area.sum() <= slack * area.sum()


def test_twins_have_one_spot_radius_and_direction_or_one_raster():
    pool = aimed(
        stations_at([0] * 9, [0] * 9), [0, 360, 120, 0, np.nan, np.nan, 0, 90, 0], [65] * 3 + [90] * 6
    )
    grid = Grid(0.0, 0.0, 100.0, 100.0, 2, 1)
    flat, sloping = (grid, np.array([[5.0, 5.0]])), (grid, np.array([[5.0, 4.0]]))
    rank = twin_ranks(with_rasters(pool, {6: flat, 7: flat, 8: sloping}))
    groups = sorted(np.flatnonzero(rank == each).tolist() for each in set(rank))
    assert groups == [[0, 1], [2], [3], [4, 5], [6, 7], [8]]


def test_neither_ids_nor_order_decide_between_rasters_that_tie():
    grid, rng = Grid(0.0, 0.0, 100.0, 100.0, 4, 4), np.random.default_rng(0)
    rasters = [(grid, rng.integers(3, size=(4, 4)) * 1.0) for _ in range(5)]
    x, y = rng.uniform(0, 400, (2, 100))
    winners = []
    for order in np.arange(5), *(rng.permutation(5) for _ in range(3)):
        pool = with_rasters(stations_at([0] * 5, [0] * 5), dict(enumerate(rasters[each] for each in order)))
        winners.append(order[best_signal(x, y, pool)[0]])
    assert (np.array(winners) == winners[0]).all()


def test_signals_are_cropped_and_shared_and_may_be_empty_or_capped():
    margin_db = np.full((50, 60), -1.0)
    margin_db[10, 20], margin_db[11, 22] = 0.0, np.inf
    grid = Grid(0.0, 0.0, 10.0, 20.0, 60, 50)
    pool = with_rasters(stations_at([0, 0], [0, 0]), {0: (grid, margin_db), 1: (grid, margin_db * np.nan)})
    assert pool.signals.levels.nbytes == 2 * 6
    assert pool.radius_m[0] == pytest.approx(np.hypot(230, 240))
    assert pool.take(np.array([1])).signals is pool.signals
    assert Signals.joined([pool.signals.take([1]), pool.signals.take([0])]).grid(1) == pool.signals.grid(0)

    points = points_at([200, 229, 199.9, 215], [200, 239, 200, 210])
    assert link(points, pool).point.tolist() == [0, 1]
    capped = replace(pool, radius_m=np.array([300.0, 300.0]))
    assert link(points, capped).point.tolist() == [0]
    assert every_margin_db(capped, points.x, points.y)[:, 0].tolist() == [0, -np.inf, -np.inf, -np.inf]
