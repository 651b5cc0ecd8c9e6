"""The solver core, on coverage matrices that no disks could make."""

from contextlib import nullcontext
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.exact import Program, branch_and_cut, core_search, solve
from vnbgeo.selection.exact.blocks import blocks_of
from vnbgeo.selection.exact.cuts import Scratch, benders_cut
from vnbgeo.selection.exact.search import SideConstraint
from vnbgeo.selection.exact.simplex import clear, empty_lp, hold, optimise, proven_bound
from vnbgeo.slicing import Links
from vnbgeo.study.methods import Weights


def random_program(seed, stations=8, points=7, scenarios=3, density=0.35):
    """Some stations are free, required or alike, and some points ask for nothing or are out of reach."""
    rng = np.random.default_rng(seed)
    start = np.cumsum([0, *rng.integers(points // 2, points + 1, scenarios)])
    reach = rng.random((start[-1], stations)) < density
    alike = seed % 3 == 0
    return Program(
        links=Links.of_pairs(*np.nonzero(reach), *reach.shape),
        demand_mbps=rng.exponential(1.0, start[-1]) * (rng.random(start[-1]) < 0.9),
        start=start,
        probability=rng.dirichlet(np.ones(scenarios)),
        capacity_mbps=rng.uniform(0.5, 3, 1 if alike else stations)
        * np.full(stations, 1 if seed % 5 else 99),
        cost=np.ones(stations) if alike else rng.uniform(0.3, 2, stations) * (rng.random(stations) < 0.9),
        required=rng.random(stations) < 0.1,
        weights=Weights(1.0, 10 ** rng.uniform(-0.3, 1.5)),
    )


def every_selection(program):
    return np.array(list(product([False, True], repeat=len(program.cost))))


def unserved_by_hall(program, selections):
    """Hall's theorem: the most by which a set of points asks for more than its stations have."""
    reach = np.zeros((len(program.demand_mbps), len(program.cost)), bool)
    reach[program.links.point, program.links.station] = True
    total = 0.0
    for low, high, chance in zip(program.start, program.start[1:], program.probability, strict=False):
        sets = np.array(list(product([False, True], repeat=high - low)), bool)
        offered = (selections * program.capacity_mbps) @ (sets @ reach[low:high]).T
        total += chance * (sets @ program.demand_mbps[low:high] - offered).max(axis=1)
    return total


@pytest.mark.parametrize("budgeted", [False, True])
@pytest.mark.parametrize(
    ("stations", "scenarios", "most_dense", "seeds"),
    [
        (8, 1, 8, 40),
        (8, 3, 8, 40),
        (8, 40, 8, 40),
        (8, 3, 0, 8),
        (8, 3, 6, 8),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [(16, 3, 16, 10), (12, 3, 0, 30), (12, 1, 9, 30)]
        ),
    ],
)
def test_the_optimum_is_that_of_enumeration(budgeted, stations, scenarios, most_dense, seeds, monkeypatch):
    """On the dense simplex, on HiGHS, and on HiGHS with the simplex for its cores."""
    monkeypatch.setattr(core_search, "MOST_DENSE", most_dense)
    for seed in range(seeds):
        program = random_program(seed, stations, scenarios=scenarios, density=2.8 / stations)
        selections = every_selection(program)
        selections = selections[selections[:, program.required].all(axis=1)]
        if budgeted:
            budget = float((selections @ program.cost)[seed * 37 % len(selections)])  # met exactly by one
            program = replace(program, weights=Weights(0.0, 1.0), budget=budget)
            selections = selections[selections @ program.cost <= budget + 1e-12]
        cost = selections @ program.cost
        objective = program.weights.objective(cost, unserved_by_hall(program, selections))

        solution = solve(program, 0.0, Clock(600))

        (chosen,) = np.flatnonzero((selections == solution.leased).all(axis=1))
        assert solution.status == "optimal"
        for found in objective[chosen], solution.objective, solution.lower_bound:
            assert found == pytest.approx(objective.min(), rel=1e-6, abs=1e-9)
        assert solution.lower_bound <= objective.min() + 1e-10
        if budgeted:
            assert cost[chosen] == pytest.approx(cost[objective <= objective.min() + 1e-11].min())


@pytest.mark.parametrize("most_dense", [0, 14])
def test_whole_costs_round_the_bound_up_but_never_past_the_optimum(most_dense, monkeypatch):
    monkeypatch.setattr(core_search, "MOST_DENSE", most_dense)
    selections = np.array(list(product([False, True], repeat=14)))
    for seed in range(12):
        rng = np.random.default_rng(seed)
        covers, cost = rng.random((24, 14)) < 0.25, (1 + seed % 2) * rng.integers(2, 9, 14).astype(float)
        links, ones = Links.of_pairs(*np.nonzero(covers), 24, 14), np.ones(24)
        program = Program(
            links, ones, np.array([0, 24]), ones[:1], 0 * cost + 24, cost, cost < 0, Weights(1.0, 6.0)
        )
        optimum = (selections @ cost + 6 * (~(selections @ covers.T)).sum(axis=1)).min()
        limit = SideConstraint(Weights(1.0, 0.0), np.inf)
        search = core_search.search_for(program)(program, blocks_of(program), program.weights, limit, 0.0)
        search.offer(program.required)
        while not search.finished:
            search.advance()
            assert search.bound <= optimum + 1e-9
        assert (search.objective, search.bound) == pytest.approx((optimum, optimum))


@pytest.mark.slow
@pytest.mark.parametrize(
    "program", [lambda: hard_program(), lambda: graded_program(1, stations=24, points=30, density=0.12)]
)
def test_highs_and_the_simplex_prove_the_same_optimum(program, monkeypatch):
    dense = solve(program(), 0.0, Clock(600))
    monkeypatch.setattr(core_search, "MOST_DENSE", 0)
    sparse = solve(program(), 0.0, Clock(600))
    assert sparse.nodes > 1
    assert (sparse.objective, sparse.lower_bound) == pytest.approx((dense.objective, dense.objective))


@pytest.mark.parametrize("seed", range(10))
def test_a_cut_made_at_any_fractions_holds_for_every_selection(seed):
    program, rng = random_program(seed), np.random.default_rng(seed)
    blocks, selections = blocks_of(program), every_selection(program)
    truth, slope = unserved_by_hall(program, selections), np.zeros(len(program.cost))
    for index in rng.integers(len(selections), size=20):
        for z in selections[index] * rng.random(len(slope)), selections[index].astype(float):
            estimate = 0.0
            for bundle, mbps in enumerate(blocks.bundle_mbps):
                level = benders_cut(blocks, Scratch.of(blocks), bundle, z, slope)
                estimate += mbps * (level - selections @ slope)
            assert (estimate <= truth + 1e-9).all()
        assert estimate[index] == pytest.approx(truth[index], abs=1e-9)


def graded_program(seed, **size):
    """Some links deliver the full rate."""
    program = random_program(seed, **size)
    share = np.minimum(1.0, np.random.default_rng(seed).uniform(0.1, 1.3, len(program.links)))
    return replace(program, share=share, weights=Weights(1.0, 2 * program.weights.unserved_mbps))


def unserved_by_lp(program, z):
    """With the capacity r·z for a station, and at most d·z of a point on each of its links."""
    links, demand = program.links, program.demand_mbps
    scenario = np.repeat(np.arange(len(program.probability)), np.diff(program.start))
    chance, copies = program.probability[scenario], len(program.probability)
    by_point = np.eye(len(demand))[:, links.point]
    by_station = np.eye(copies * len(z))[:, scenario[links.point] * len(z) + links.station] / program.share
    limits = np.append(demand, np.tile(program.capacity_mbps * z, copies))
    bounds = np.outer(demand[links.point] * z[links.station], [0, 1])
    served = -linprog(-chance[links.point], np.vstack([by_point, by_station]), limits, bounds=bounds).fun
    return chance @ demand - served


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_graded_cuts_hold_for_every_selection_reach_the_lp_and_lead_to_the_optimum(seed):
    program, rng = graded_program(seed, stations=5, density=0.6), np.random.default_rng(seed)
    blocks, selections = blocks_of(program), every_selection(program)
    scratch, slope = Scratch.of(blocks), np.zeros(5)
    truth = np.array([unserved_by_lp(program, each) for each in selections])
    for leased in selections[rng.integers(len(selections), size=6)]:
        for z in leased * rng.random(5), leased.astype(float):
            estimate = 0.0
            for bundle, mbps in enumerate(blocks.bundle_mbps):
                level = benders_cut(blocks, scratch, bundle, z, slope)
                estimate += mbps * (level - np.vstack([selections, z]) @ slope)
            assert (estimate[:-1] <= truth + 1e-8).all()
            assert estimate[-1] >= unserved_by_lp(program, z) - 1e-8
    allowed = selections[:, program.required].all(axis=1)
    optimum = program.weights.objective(selections @ program.cost, truth)[allowed].min()
    solution = solve(program, 0.0, Clock(600))
    assert (solution.objective, solution.lower_bound) == pytest.approx((optimum, optimum), abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_simplex_agrees_with_highs_as_limits_change(seed):
    rng, lp = np.random.default_rng(seed), empty_lp(12, 9)
    lp.cost[:], lp.rows[:], lp.lower[12:] = rng.random(12), rng.random((9, 12)) ** 2, rng.uniform(0.5, 1.5, 9)
    clear(lp)
    for row in range(9):
        hold(lp, row)
    for _ in range(15):
        lp.upper[:12] = rng.random(12) < 0.7
        lp.lower[:12] = lp.upper[:12] * (rng.random(12) < 0.1)
        limits = np.column_stack([lp.lower[:12], lp.upper[:12]])
        highs = linprog(lp.cost, -lp.rows, -lp.lower[12:], bounds=limits)
        objective = optimise(lp, np.inf)
        assert objective == pytest.approx(highs.fun if highs.success else np.inf)
        assert proven_bound(lp) == pytest.approx(highs.fun) if highs.success else proven_bound(lp) > 12


def test_a_row_that_cannot_be_met_is_proven_so():
    lp = empty_lp(2, 1)
    lp.cost[:], lp.rows[:], lp.upper[:2], lp.lower[2] = 1.0, 1.0, 1.0, 2.000001
    clear(lp)
    hold(lp, 0)
    lp.upper[:2] = 0.0  # so that the row never leaves the basis
    assert optimise(lp, np.inf) == np.inf
    assert proven_bound(lp) > 2


def hard_program():
    return replace(random_program(1, 30, 50, 6, 0.08), weights=Weights(1.0, 2.0))


@pytest.mark.parametrize("heap_bytes", [0, 2**28])
def test_a_search_in_the_smallest_steps_keeps_a_true_bound(monkeypatch, heap_bytes):
    program = hard_program()
    optimum = solve(program, 0.0, Clock(600)).objective
    monkeypatch.setattr(branch_and_cut, "_DEEPEST_DIVE", 2)
    monkeypatch.setattr(branch_and_cut, "_MOST_HEAP_BYTES", heap_bytes)
    limit = SideConstraint(Weights(1.0, 0.0), np.inf)
    stepwise, steps = branch_and_cut.BranchAndCut(program, blocks_of(program), program.weights, limit, 0.0), 0
    stepwise.offer(program.required)
    while not stepwise.finished:
        stepwise.advance()
        steps += 1
        assert stepwise.bound <= optimum * (1 + 1e-12)
    assert steps > 3
    assert stepwise.objective == pytest.approx(optimum)


@pytest.mark.parametrize(("money", "rate"), [(1e-9, 1e6), (1e9, 1e-6)])
def test_units_change_no_selection(money, rate):
    program = hard_program()
    converted = replace(
        program,
        cost=program.cost * money,
        demand_mbps=program.demand_mbps * rate,
        capacity_mbps=program.capacity_mbps * rate,
        weights=Weights(1.0, program.weights.unserved_mbps * money / rate),
    )
    expected = solve(program, 0.0, Clock(600)).objective
    assert solve(converted, 0.0, Clock(600)).objective / money == pytest.approx(expected)


def test_with_no_time_the_best_start_is_returned():
    program = hard_program()
    best = solve(program, 0.0, Clock(600))
    hurried = solve(program, 0.0, Clock(0), [~best.leased, best.leased])
    assert hurried.status == "time_limit"
    assert (hurried.leased == best.leased).all()
    assert 0 <= hurried.lower_bound < best.objective


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    program = hard_program()
    best = solve(program, 0.0, Clock(600))
    monkeypatch.setattr(branch_and_cut, "_DEEPEST_DIVE", 2)

    def press(done, note=""):
        raise KeyboardInterrupt

    with progress.listening(lambda label, total: nullcontext(press)):
        stopped = solve(program, 0.0, Clock(600), [best.leased])
    assert stopped.status == "interrupted"
    assert stopped.objective == pytest.approx(best.objective)
    assert 0 < stopped.lower_bound < best.objective


@pytest.mark.parametrize(("name", "optimum"), [("scp41", 429), ("scp51", 253)])
def test_published_set_cover_optima(reference, name, optimum):
    numbers = map(int, (reference / "inputs" / "set-cover" / f"{name}.txt").read_text().split())
    rows, columns = next(numbers), next(numbers)
    cost = np.array([next(numbers) for _ in range(columns)], float)
    covers = [[next(numbers) - 1 for _ in range(next(numbers))] for _ in range(rows)]
    program = Program(
        links=Links(np.cumsum([0, *map(len, covers)]), np.concatenate(covers), columns),
        demand_mbps=np.ones(rows),
        start=np.array([0, rows]),
        probability=np.ones(1),
        capacity_mbps=np.full(columns, float(rows)),
        cost=cost,
        required=np.zeros(columns, bool),
        weights=Weights(1.0, 2 * cost.max()),
    )
    solution = solve(program, 0.0, Clock(600))
    assert all(solution.leased[each].any() for each in covers)
    assert cost[solution.leased].sum() == optimum
    assert solution.lower_bound == pytest.approx(optimum)
