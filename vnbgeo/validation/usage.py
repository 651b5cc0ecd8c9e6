"""What each leased station does, who pays for it, and where demand goes unserved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.model import Bools, Floats, Problem, Raster, Service, Stations
from vnbgeo.runtime import progress, seeds
from vnbgeo.runtime.solves import map_batches
from vnbgeo.runtime.threads import map_threads, thread_count
from vnbgeo.slicing.rule import even_shortfalls_mbps, failure_losses_mbps, slice_batch
from vnbgeo.slicing.slicer import scenario_of
from vnbgeo.validation.feasibility import expected_links, mean_overflow_mbps
from vnbgeo.validation.fresh import fewest_scenarios
from vnbgeo.validation.shortfall import Tally, equals_keys, unserved_raster

# More scenarios steady the percentiles and the map, in more time. Batches bound the memory.
_FEWEST_SCENARIOS, _FEWEST_POINTS = (2, 8), 1_000_000  # the higher count, if it holds no more points
_MOST_SCENARIOS = 1000
_WANTED_SCENARIOS = 100
_WANTED_POINTS = 150_000  # over all scenarios
_POINTS_PER_BATCH = 8192  # more make fewer calls, and share less evenly among the threads
_OVERFLOW_POINTS_AT_ONCE = 50_000  # more take more memory, and fewer more calls
_OVERFLOW_SCENARIOS_AT_ONCE = 4  # at least, so that the threads have work
# Work is counted in points and links, for each station that fails.
_MOST_WORK = 600_000_000
_FAILURES_PER_SLICING = 100


@dataclass(frozen=True, eq=False)
class Usage:
    """Means over fresh scenarios. Stations are the leased ones, in the problem's order."""

    scenarios: int
    mean_utilisation: Floats  # per station: capacity used ÷ capacity
    p95_utilisation: Floats
    failure_loss_mbps: Floats  # per station: the further demand lost if it alone fails
    used_mbps: Floats  # [station, service]: capacity used
    bill: Floats  # [station, service]: each row sums to the station's cost and share of the fees
    unserved: Raster  # expected unserved Mbit/s per km² of the whole pixel
    overflow_mbps: Floats  # per service: unserved within reach


@dataclass(frozen=True, eq=False)
class _Batch:
    utilisation: Floats  # [scenario, station]
    failure_loss_mbps: Floats  # [scenario, station]
    used_mbps: Floats  # [station, service], summed over the scenarios
    tallies: list[Tally]  # per service


def usage(problem: Problem, leased: Bools, sampler: Sampler) -> Usage:
    """Slice the first of validation's scenarios in full, and again without each station in turn."""
    stations = problem.stations.take(leased)
    count = _scenario_count(problem, stations, sampler)
    batches = _slice_all(problem, stations, sampler, count)
    utilisation = np.vstack([batch.utilisation for batch in batches])
    used_mbps = np.sum([batch.used_mbps for batch in batches], axis=0) / count
    tallies = [Tally.joined(parts) for parts in zip(*(batch.tallies for batch in batches), strict=True)]
    overflow_mbps = _overflow_mbps(problem, stations, sampler, tallies, count)
    return Usage(
        scenarios=count,
        mean_utilisation=utilisation.mean(axis=0),
        p95_utilisation=np.quantile(utilisation, 0.95, axis=0, method="inverted_cdf"),
        failure_loss_mbps=np.vstack([batch.failure_loss_mbps for batch in batches]).mean(axis=0),
        used_mbps=used_mbps,
        bill=_bill(problem, stations, used_mbps),
        unserved=unserved_raster(problem, stations, tallies, overflow_mbps),
        overflow_mbps=overflow_mbps,
    )


def _scenario_count(problem: Problem, leased: Stations, sampler: Sampler) -> int:
    """Enough for a 95th percentile and a smooth map, unless that is too much work."""
    points = problem.scenario_points
    links = expected_links(replace(problem, stations=leased), sampler)
    work = (points + links) * (_FAILURES_PER_SLICING + len(leased))
    wanted = max(_WANTED_SCENARIOS, _WANTED_POINTS // points)
    fewest = np.clip(_FEWEST_POINTS // points, *_FEWEST_SCENARIOS)
    return int(np.clip(min(wanted, _MOST_WORK // work), fewest, _MOST_SCENARIOS))


def _slice_all(problem: Problem, leased: Stations, sampler: Sampler, count: int) -> list[_Batch]:
    size = max(1, _POINTS_PER_BATCH // problem.scenario_points)
    runs = [range(first, min(first + size, count)) for first in range(0, count, size)]
    batches: list[_Batch] = []
    with progress.track("Measuring each station", count) as report:
        while now := runs[len(batches) : len(batches) + thread_count()]:
            batches += map_threads(partial(_slice, problem, leased, sampler), now)
            report(now[-1].stop, f"{now[-1].stop:,} scenarios")
    return batches


def _slice(problem: Problem, leased: Stations, sampler: Sampler, run: range) -> _Batch:
    scenarios = sampler.scenarios("validation", len(run), first=run.start)
    bounds, scenario, kinds = scenarios.start, scenario_of(scenarios.start), len(problem.services)
    # Ties fall by the order of the points, which are drawn service by service: shuffle them.
    lot = seeds.stream(0, "usage", run.start).random(len(scenario))
    points = scenarios.points.take(np.lexsort((lot, scenario)))

    slices = slice_batch(points, bounds, leased, problem.services)
    load_mbps, used_mbps = np.zeros((len(run), len(leased))), np.zeros((len(leased), kinds))
    np.add.at(load_mbps, (scenario[slices.point], slices.station), slices.used_mbps)
    np.add.at(used_mbps, (slices.station, points.service[slices.point]), slices.used_mbps)
    keys, short_mbps = equals_keys(points, leased), even_shortfalls_mbps(points, bounds, leased, slices)
    by_service = (points.service == service for service in range(kinds))
    return _Batch(
        np.minimum(1.0, load_mbps / leased.capacity_mbps),
        failure_losses_mbps(points, bounds, leased),
        used_mbps,
        [Tally.of(keys[own], points.demand_mbps[own], short_mbps[own]) for own in by_service],
    )


def _overflow_mbps(
    problem: Problem, leased: Stations, sampler: Sampler, tallies: list[Tally], tallied: int
) -> Floats:
    """Each service's mean shortfall within reach. It swings widely, so further scenarios may steady it."""
    total_mbps = np.array([tally.short_mbps.sum() for tally in tallies])
    count = max(tallied, fewest_scenarios(problem.scenario_points))
    size = max(_OVERFLOW_SCENARIOS_AT_ONCE, _OVERFLOW_POINTS_AT_ONCE // problem.scenario_points)
    runs = [range(first, min(first + size, count)) for first in range(tallied, count, size)]
    with progress.track("Mapping unserved demand", count) as report:
        sums_mbps = map_batches(partial(_summed_overflow_mbps, sampler, leased, problem.services), runs)
        for run, more_mbps in zip(runs, sums_mbps, strict=True):
            total_mbps += more_mbps
            report(run.stop)
    return total_mbps / count


def _summed_overflow_mbps(
    sampler: Sampler, leased: Stations, services: Sequence[Service], run: range
) -> Floats:
    return len(run) * mean_overflow_mbps(
        sampler.scenarios("validation", len(run), run.start), leased, services
    )


def _bill(problem: Problem, leased: Stations, used_mbps: Floats) -> Floats:
    """Each station's cost and share of the fees, shared by use, or by demand if it is idle."""
    demand_mbps = [service.total_mbps for service in problem.services]
    basis_mbps = np.where(used_mbps.any(axis=1, keepdims=True), used_mbps, demand_mbps)
    return leased.billed_cost[:, None] * basis_mbps / basis_mbps.sum(axis=1, keepdims=True)
