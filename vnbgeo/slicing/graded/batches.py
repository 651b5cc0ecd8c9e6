"""Kernels that slice a batch of scenarios, each from the prices of the one before."""

import numpy as np

from vnbgeo.model import Ints
from vnbgeo.runtime.kernels import kernel
from vnbgeo.slicing.graded.solver import Snapshot, State, Supply, solve

_THINNING = 3  # the first prices come from ever larger samples of the points, each so many times the last
_LEAST_POINTS_PER_STATION = 2  # in a sample
_PEAK_TRIAL = 0.8  # of the last peak utilisation that served everyone: the next to try
_OVERSHOOT = 1 + 1e-10  # so that Newton's method ends


@kernel
def solve_each(batch: Snapshot, bounds: Ints, supply: Supply, state: State) -> None:
    """Solve the scenarios `bounds[i]:bounds[i + 1]`. `state.price` holds their prices, end to end."""
    count = len(supply.capacity)
    for row in range(len(bounds) - 1):
        snapshot, own = scenario_views(batch, state, bounds, row, count)
        if row:
            for station in range(count):
                own.price[station] = state.price[(row - 1) * count + station]
        else:
            guess_prices(snapshot, supply, own)
        solve(snapshot, supply, own)


@kernel
def guess_prices(snapshot: Snapshot, supply: Supply, state: State) -> None:
    """Set the prices to those of a sample of the points, and the rates to zero."""
    start, station, need, demand, worth = snapshot
    stride, sample = 1, np.empty(len(demand))
    while len(demand) // (stride * _THINNING) > _LEAST_POINTS_PER_STATION * len(supply.capacity):
        stride *= _THINNING
    while stride > 1:
        for point in range(len(demand)):
            sample[point] = 0.0 if point % stride else stride * demand[point]
        solve(Snapshot(start, station, need, sample, worth), supply, state)
        for link in range(start[0], start[-1]):
            state.rate[link] = 0.0
        stride //= _THINNING


@kernel
def lower_peaks(batch: Snapshot, bounds: Ints, supply: Supply, state: State) -> None:
    """In each solved scenario that serves all in reach, make the peak utilisation as low as it can be.

    What is served is concave in the utilisation allowed, and the prices give its slope. So Newton's method,
    started too low, rises to the least utilisation that serves everyone.
    """
    count = len(supply.capacity)
    allowed = Supply(np.empty(count), supply.step, supply.share)
    for row in range(len(bounds) - 1):
        snapshot, own = scenario_views(batch, state, bounds, row, count)
        unserved, slope = _unserved_and_slope(snapshot, own)
        if unserved > 0 or slope == 0:
            continue
        peak, rising = 1.0, False
        while not rising or (unserved > 0 and peak < 1):
            rising = unserved > 0
            peak = min(1.0, peak * (1 + unserved / slope) * _OVERSHOOT) if rising else peak * _PEAK_TRIAL
            for station in range(count):
                allowed.capacity[station] = peak * supply.capacity[station]
            solve(snapshot, allowed, own)
            unserved, slope = _unserved_and_slope(snapshot, own)


@kernel
def _unserved_and_slope(snapshot: Snapshot, state: State) -> tuple[float, float]:
    """What is unserved within reach, and the worth of the capacity in use."""
    start, station, need = snapshot.start, snapshot.station, snapshot.need
    unserved, slope = 0.0, 0.0
    for point in range(len(start) - 1):
        if start[point] < start[point + 1]:
            unserved += state.unserved[point] * snapshot.worth[point]
        for link in range(start[point], start[point + 1]):
            slope += state.price[station[link]] * need[link] * state.rate[link]
    return unserved, slope


@kernel
def scenario_views(
    batch: Snapshot, state: State, bounds: Ints, row: int, count: int
) -> tuple[Snapshot, State]:
    """Views of one scenario. Its links keep their numbers."""
    low, high = bounds[row], bounds[row + 1]
    return (
        Snapshot(
            batch.start[low : high + 1],
            batch.station,
            batch.need,
            batch.demand[low:high],
            batch.worth[low:high],
        ),
        State(
            state.price[row * count : (row + 1) * count],
            state.rate,
            state.unserved[low:high],
            state.value[low:high],
        ),
    )
