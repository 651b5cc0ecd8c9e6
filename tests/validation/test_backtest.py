"""Each step of a backtest, against an LP that is written out here, on a lattice of its own."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.optimize import linprog
from scipy.sparse import coo_array

from tests.builders import points_at, stations_at
from vnbgeo.demand.history import History, Stream
from vnbgeo.demand.observed import Spread
from vnbgeo.model import CoverageModel, Grid
from vnbgeo.validation.backtest import backtest

GRID = Grid(0.0, 0.0, 250.0, 250.0, 4, 4)
STARTS = [datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(3)]
SERVICES = [
    SimpleNamespace(name=name, priority=rank, target_satisfaction=None) for rank, name in enumerate("ab")
]
MODELS = [
    CoverageModel(model, association=association)
    for model in ("disk", "graded")
    for association in ("any", "best-server")
]


def rates_and_usable(stations, x, y):
    """u as [point, station]: Shannon's rate at 0 dB on the rim, over that at 20 dB."""
    ratio = stations.radius_m / np.hypot(x[:, None] - stations.x, y[:, None] - stations.y)
    usable = ratio >= (
        np.maximum(1, ratio.max(axis=1, keepdims=True)) if stations.coverage.best_server else 1
    )
    return usable * (
        np.minimum(1, np.log2(1 + ratio**3.5) / np.log2(101)) if stations.coverage.graded else 1.0
    )


def most_served(share, mbps, capacity_mbps):
    point, station = np.nonzero(share)
    link, u = np.arange(len(point)), share[point, station]
    rows = coo_array(
        (np.r_[u, np.ones(len(u))], (np.r_[point, len(mbps) + station], np.r_[link, link])),
        (len(mbps) + len(capacity_mbps), len(u)),
    )
    return -linprog(-u, rows, np.r_[mbps, capacity_mbps]).fun


def history_of(steps, spread):
    hours = np.full(len(STARTS), 3600.0)
    totals = [np.array([np.sum(getattr(step, "demand_mbps", step)) for step in own]) for own in steps]
    return History.of(
        [
            Stream(service.name, STARTS, hours, total, spread, own.__iter__)
            for service, own, total in zip(SERVICES, steps, totals, strict=False)
        ]
    )


@pytest.mark.parametrize("coverage", MODELS, ids=lambda each: f"{each.model}, {each.association}")
def test_rows_are_served_what_an_lp_serves(coverage):
    rng = np.random.default_rng(1)
    stations = replace(
        stations_at(*rng.uniform(0, 1000, (2, 5)), 450, rng.uniform(1, 3, 5)), coverage=coverage
    )
    steps = [
        [points_at(*rng.uniform(0, 1000, (2, size)), rng.exponential(0.3, size)) for size in (3, 30, 60)]
        for _ in SERVICES
    ]
    found = backtest(history_of(steps, None), stations, SERVICES)
    alone = backtest(history_of(steps[1:], None), stations, SERVICES[:1])
    for step, (low, high) in enumerate(zip(*steps, strict=True)):
        shares = [rates_and_usable(stations, each.x, each.y) for each in (low, high)]
        first = most_served(shares[1], high.demand_mbps, stations.capacity_mbps)
        assert found.served_mbps[step, 1] == pytest.approx(first, rel=1e-6)
        assert alone.served_mbps[step, 0] == pytest.approx(first, rel=1e-6)
        if not coverage.graded:  # there, priority costs nothing in all
            both = most_served(
                np.vstack(shares), np.r_[low.demand_mbps, high.demand_mbps], stations.capacity_mbps
            )
            assert found.served_mbps[step].sum() == pytest.approx(both, rel=1e-6)


@pytest.mark.parametrize(
    "coverage",
    [*MODELS[:2], *(pytest.param(each, marks=pytest.mark.slow) for each in MODELS[2:])],
    ids=lambda each: f"{each.model}, {each.association}",
)
def test_pixels_are_served_within_a_tenth_of_a_point_of_a_finer_lattice(coverage):
    rng = np.random.default_rng(2)
    stations = replace(
        stations_at([200, 750, 480], [260, 300, 800], [420, 380, 450], [3, 5, 4]), coverage=coverage
    )
    steps = [level * rng.lognormal(0, 0.8, (4, 4)) for level in (0.1, 0.5, 1.0)]
    spread = Spread.over(
        GRID, shapely.box(*GRID.bounds), np.max([each / each.sum() for each in steps], axis=0)
    )
    found = backtest(history_of([steps], spread), stations, SERVICES[:1])

    side = 1000
    x, y = (each.ravel() for each in np.meshgrid(*[(np.arange(side) + 0.5) * 1000 / side] * 2))
    share = rates_and_usable(stations, x, y)
    # Points whose rates agree to 4% are one in the LP, with their mean rates.
    level = np.where(share > 0, 1 + np.round(-np.log(np.maximum(share, 1e-9)) / 0.04), 0)
    _, kind = np.unique(level @ [1, 100, 100**2], return_inverse=True)
    for step, mbps in enumerate(steps):
        each_mbps = mbps[(y // 250).astype(int), (x // 250).astype(int)] * 16 / side**2
        kind_mbps = np.bincount(kind, each_mbps)
        mean_share = np.column_stack([np.bincount(kind, each_mbps * u) / kind_mbps for u in share.T])
        served = most_served(mean_share, kind_mbps, stations.capacity_mbps)
        assert served < 0.99 * mbps.sum()
        assert found.served_mbps[step, 0] == pytest.approx(served, abs=1e-3 * mbps.sum())
