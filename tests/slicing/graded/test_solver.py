"""The solver on bare links, against the LP and against its own dual."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from vnbgeo.coverage.links import Links
from vnbgeo.slicing.graded.solver import Snapshot, State, Supply, solve

KINDS = "plain", "ties", "plateaus", "twins", "vast"


def random_links(seed, kind, most_points=60, most_stations=12):
    """Some points have no demand or no link, and some stations no capacity."""
    rng = np.random.default_rng(seed)
    points, stations = rng.integers(1, most_points), rng.integers(1, most_stations)
    share = rng.uniform(0.05, 1, (points, stations))
    demand = rng.uniform(0, 2, points) * (rng.random(points) > 0.1)
    capacity = rng.uniform(0, 4 * points / stations, stations) * (rng.random(stations) > 0.1)
    if kind == "ties":
        share, demand, capacity = 0.5 ** rng.integers(3, size=share.shape), demand.round(), capacity.round()
    if kind == "plateaus":
        share = np.minimum(1.0, 2 * share)
    share *= rng.random(share.shape) < rng.uniform(0.1, 0.9)
    if kind == "twins":
        share = share[rng.integers(points, size=points)][:, rng.integers(stations, size=stations)]
    if kind == "vast":
        demand *= 10.0 ** rng.integers(-6, 7, points)
        capacity *= 10.0 ** rng.integers(-6, 10, stations)
    point, station = np.nonzero(share)
    links = Links.of_pairs(point, station, points, stations)
    return (
        links,
        Snapshot(links.start, links.station, 1 / share[point, station], demand, np.ones(points)),
        capacity,
    )


def solved(snapshot, capacity, price=0.0, rate=0.0, share=()):
    points = np.zeros(len(snapshot.demand))
    state = State(price + np.zeros(len(capacity)), rate + np.zeros(len(snapshot.need)), points, points.copy())
    solve(snapshot, Supply(capacity, capacity, np.array(share, float)), state)
    return state


def served_by_lp(links, snapshot, capacity, share=None):
    if not len(links):
        return 0.0
    each = np.arange(len(links))
    rows = sparse.vstack(
        [
            sparse.coo_array((np.ones(len(links)), (links.point, each)), (links.point_count, len(links))),
            sparse.coo_array((snapshot.need, (links.station, each)), (len(capacity), len(links))),
        ]
    )
    most = snapshot.demand[links.point] * (1.0 if share is None else share[links.station])
    limits, bounds = np.append(snapshot.demand, capacity), np.column_stack([0 * most, most])
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return -linprog(-np.ones(len(links)), rows, limits, bounds=bounds, options=options).fun


def assert_proven_optimal(links, snapshot, capacity, state):
    """The rates are feasible, and the prices bound what any rates could serve."""
    received = np.bincount(links.point, state.rate, links.point_count)
    load = np.bincount(links.station, state.rate * snapshot.need, len(capacity))
    assert (state.rate >= 0).all()
    assert received + state.unserved == pytest.approx(snapshot.demand, rel=1e-10, abs=0)
    assert (load <= capacity * (1 + 1e-9)).all()
    price, value = np.where(state.price > 1e-10, state.price, 0.0), np.ones(links.point_count)
    np.minimum.at(value, links.point, price[links.station] * snapshot.need)
    bound = capacity @ price + snapshot.demand @ (1 - value)
    assert received.sum() == pytest.approx(bound, rel=1e-9, abs=1e-14 * snapshot.demand.sum())
    asking = snapshot.demand > 0
    assert state.value[asking] == pytest.approx(value[asking], abs=1e-8)


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_it_equals_the_lp(kind):
    for seed in range(40):
        links, snapshot, capacity = random_links(seed, kind)
        expected = served_by_lp(links, snapshot, capacity)
        assert solved(snapshot, capacity).rate.sum() == pytest.approx(expected, rel=1e-9, abs=1e-9), seed


@pytest.mark.parametrize("kind", KINDS)
def test_its_prices_prove_it_optimal_from_any_start(kind):
    for seed in range(100):
        links, snapshot, capacity = random_links(seed, kind)
        rng = np.random.default_rng(seed)
        cold = solved(snapshot, capacity)
        assert_proven_optimal(links, snapshot, capacity, cold)
        wild = solved(snapshot, capacity, rng.lognormal(-1, 3, len(capacity)), rng.random(len(links)))
        assert_proven_optimal(links, snapshot, capacity, wild)
        changed = capacity * rng.choice([0, 1, 1, 1, 2], len(capacity))
        assert_proven_optimal(links, snapshot, changed, solved(snapshot, changed, cold.price, cold.rate))


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_limits_on_links_hold_and_the_values_prove_it_optimal(kind):
    for seed in range(25):
        links, snapshot, capacity = random_links(seed, kind)
        rng = np.random.default_rng(seed)
        share = rng.choice([0.25, 0.5, 1.0, rng.random(), rng.random()], len(capacity))
        state = solved(snapshot, capacity, rng.random(len(capacity)), share=share)
        expected, most = served_by_lp(links, snapshot, capacity, share), share[links.station]
        assert state.rate.sum() == pytest.approx(expected, rel=1e-9, abs=1e-9), seed
        most *= snapshot.demand[links.point]
        assert (state.rate <= most * (1 + 1e-9)).all()
        surplus = np.maximum(0, state.value[links.point] - state.price[links.station] * snapshot.need)
        bound = capacity @ state.price + snapshot.demand @ (1 - state.value) + most @ surplus
        assert bound == pytest.approx(expected, rel=1e-8, abs=1e-8), seed


def test_many_stations_that_all_share_points_outgrow_the_first_room_for_arcs():
    rng = np.random.default_rng(0)
    point, station = np.divmod(np.arange(400 * 150), 150)
    links, capacity = Links.of_pairs(point, station, 400, 150), rng.uniform(1, 5, 150)
    snapshot = Snapshot(links.start, links.station, rng.uniform(1, 6, len(links)), np.ones(400), np.ones(400))
    assert_proven_optimal(links, snapshot, capacity, solved(snapshot, capacity))
