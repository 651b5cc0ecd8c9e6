"""`sdep`: the sampled program [3.6-3.10], solved exactly by the decomposition in `exact`."""

from collections.abc import Iterator

import numpy as np

from vnbgeo.coverage.rates import link_shares
from vnbgeo.errors import InputError
from vnbgeo.model import Bools, Problem, Scenarios, Stations
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.exact import Program, solve
from vnbgeo.selection.exact.fee_columns import with_fee_columns
from vnbgeo.selection.genetic.ga import select_ga
from vnbgeo.selection.local_search.greedy import select_greedy
from vnbgeo.selection.outcome import Outcome
from vnbgeo.slicing import link
from vnbgeo.study.methods import SelectionSettings

MOST_LINKS = 60_000_000
_GRADED_LINK = 4  # a link with its u takes the memory of so many without
_POINTS_SAMPLED = 2000  # to estimate the number of links
_FEW_STATIONS = 16  # among these the search finds its own selections sooner than a heuristic
_GREEDY_SHARE = 0.3  # of the time limit
_GA_SHARE = 0.5  # of the time that is left

# More scenarios by default overfit less, and take longer to prove.
_DEFAULT_POINTS = 6_000
_DEFAULT_SCENARIOS = 16, 100
_PLAIN_PAIRS = 40_000
_PLAIN_SCENARIOS = 1, 20


def select_sdep(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    rng: np.random.Generator,
    start: Bools | None = None,
) -> Outcome:
    """The best selection found and a proven bound. A good `start` takes the place of the heuristics."""
    if _takes_plain_model(problem, settings):
        from vnbgeo.selection.exact.extensive_form import (
            select_sdep_model,  # only this waits for Pyomo to load
        )

        return select_sdep_model(problem, scenarios, settings, rng, start)

    clock = Clock(settings.time_limit_s)
    _refuse_if_too_large(problem.stations, scenarios)

    def hurried(share: float) -> SelectionSettings:
        return settings.model_copy(update={"time_limit_s": share * max(0.0, clock.limit_s - clock.seconds)})

    def evolve() -> Bools:
        return select_ga(problem, scenarios, hurried(_GA_SHARE), rng).leased

    def starts() -> Iterator[Bools]:
        if start is not None:
            yield start
        elif len(problem.stations) > _FEW_STATIONS:
            yield select_greedy(problem, scenarios, hurried(_GREEDY_SHARE), rng).leased

    program = program_of(problem.stations, scenarios, settings)
    solution = solve(program, settings.gap, clock, starts(), evolve if start is None else None)
    return Outcome(solution.leased[: len(problem.stations)], solution.status, solution.lower_bound)


def program_of(stations: Stations, scenarios: Scenarios, settings: SelectionSettings) -> Program:
    links = link(scenarios.points, stations)
    program = Program(
        links=links,
        demand_mbps=scenarios.points.demand_mbps,
        start=scenarios.start,
        probability=scenarios.probability,
        capacity_mbps=stations.capacity_mbps,
        cost=stations.cost,
        required=stations.required,
        weights=settings.goal.weights,
        budget=settings.budget,
        share=link_shares(links, scenarios.points, stations) if stations.coverage.graded else None,
    )
    return with_fee_columns(program, stations.fees)


def default_sdep_scenarios(problem: Problem, settings: SelectionSettings) -> int:
    """Enough scenarios to overfit little, but no more than the solver could hold if all were in reach."""
    points = problem.scenario_points
    pairs = points * max(1, int(problem.stations.leasable.sum()))
    if _takes_plain_model(problem, settings):
        return int(np.clip(_PLAIN_PAIRS // pairs, *_PLAIN_SCENARIOS))
    return max(
        1,
        min(
            int(np.clip(_DEFAULT_POINTS // points, *_DEFAULT_SCENARIOS)),
            _most_links(problem.stations) // pairs,
        ),
    )


def _takes_plain_model(problem: Problem, settings: SelectionSettings) -> bool:
    return settings.solver == "pyomo" or problem.stations.coverage.best_server


def _most_links(stations: Stations) -> int:
    return MOST_LINKS // (_GRADED_LINK if stations.coverage.graded else 1)


def _refuse_if_too_large(stations: Stations, scenarios: Scenarios) -> None:
    points, most_links = scenarios.points, _most_links(stations)
    if len(points) * len(stations) <= most_links:
        return
    sample = points.take(np.linspace(0, len(points) - 1, _POINTS_SAMPLED).astype(np.int64))
    links = len(link(sample, stations)) * len(points) // len(sample)
    if links + len(scenarios) * len(stations) > most_links:
        fewer = "scenarios.count or " if len(scenarios) > 1 else ""
        raise InputError(
            f"selection.method: sdep takes up to {most_links:,} pairs of a point and a station in reach, "
            f"and {len(points):,} points among {len(stations):,} stations make more; "
            f'set selection.method = "ga", or lower {fewer}the services\' points'
        )
