from dataclasses import replace

import numpy as np
import pytest

from tests.builders import points_at, stations_at
from tests.selection.cases import random_case
from vnbgeo.model import CoverageModel, Scenarios
from vnbgeo.slicing import served_mbps, slicer_for
from vnbgeo.slicing.incremental import ScenarioTable

GRADED = CoverageModel("graded")
COVERAGES = GRADED, CoverageModel("graded", 2.0, -10.0, 30.0), CoverageModel("graded", 3.5, 10.0, 10.0)


def nothing_leased(stations, scenarios):
    return slicer_for(stations).routing(ScenarioTable.of(stations, scenarios))


def graded_case(seed, points):
    problem, scenarios = random_case(seed, stations=14, points=points)
    return replace(problem.stations, coverage=COVERAGES[seed % 3]), scenarios


@pytest.mark.parametrize("points", [2, 30, 400])
@pytest.mark.parametrize("seed", range(3))
def test_slicing_again_equals_slicing_afresh(seed, points):
    stations, scenarios = graded_case(seed, points)
    asked = np.array([each.demand_mbps.sum() for each in scenarios])
    rng, routing = np.random.default_rng(seed), nothing_leased(stations, scenarios)
    for _ in range(25):
        routing = routing.changed_to(
            np.setxor1d(routing.leased, rng.integers(14, size=rng.choice([1, 2, 9])))
        )
        expected = asked - served_mbps(scenarios, stations.take(routing.leased))
        assert routing.unserved * routing.table.unit_mbps == pytest.approx(expected, abs=1e-6 * asked.max())
    part = routing.on(slice(1, 4)).on(slice(1, 3))
    assert part.changed_to(np.arange(3)).unserved == pytest.approx(
        routing.changed_to(np.arange(3)).unserved[2:]
    )


@pytest.mark.parametrize("seed", range(6))
def test_prices_bound_every_gain_and_exactly_so_for_a_lone_or_a_tiny_station(seed):
    stations, scenarios = graded_case(seed, 150)
    stations.capacity_mbps[-1] = 1e-5
    nothing, others, weight = nothing_leased(stations, scenarios), np.arange(5, 14), scenarios.probability

    def gains(routing):
        more = [routing.changed_to(np.append(routing.leased, each)).unserved for each in others]
        return (routing.unserved - more) @ weight

    assert nothing.gain_bounds(others, weight) == pytest.approx(gains(nothing), rel=1e-7, abs=1)
    some = nothing.changed_to(np.arange(5))
    bounds = some.gain_bounds(others, weight)
    assert (bounds >= gains(some) * (1 - 1e-6) - 1).all()
    assert bounds[-1] == pytest.approx(gains(some)[-1], rel=1e-3, abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_what_is_left_for_some_stations_they_serve_as_well_as_before(seed):
    stations, scenarios = graded_case(seed, 150)
    routing, inner = nothing_leased(stations, scenarios).changed_to(np.arange(9)), np.array([1, 4, 5])
    unit = routing.table.unit_mbps
    left = [replace(each, demand_mbps=unit * each.demand_mbps) for each in routing.left_for(inner)]
    unserved = [each.demand_mbps.sum() for each in left] - served_mbps(
        Scenarios.of(left), stations.take(inner)
    )
    assert unserved == pytest.approx(unit * routing.unserved, abs=1e-5)


def test_the_rim_is_reached_and_empty_scenarios_and_points_do_no_harm():
    stations = replace(stations_at([0.0], [0.0], radius_m=5.0, capacity_mbps=1e30), coverage=GRADED)
    rim = points_at([0, 3, 0, 0, 0], [-5, 4, 5, 5.001, 0], demand_mbps=[1, 2, 4, 8, 0])
    routing = nothing_leased(stations, Scenarios.of([points_at([], []), rim])).changed_to(np.array([0]))
    assert routing.unserved * routing.table.unit_mbps == pytest.approx([0, 8])
    assert routing.changed_to(np.zeros(0, np.int64)).unserved * routing.table.unit_mbps == pytest.approx(
        [0, 15]
    )
