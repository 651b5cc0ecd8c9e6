"""The studies that the benchmarks run on: the reference ones, and seeded new ones of the two small kinds."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from benchmarks.timing import reference_data
from vnbgeo.demand import Sampler, sslt
from vnbgeo.ingest import read_inputs
from vnbgeo.model import Bools, Floats, Grid, Problem, Raster, Scenarios, Service, Stations
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study import load_study

REFERENCE = {
    "uniform-60": "uniform-60/study.toml",
    "hetnet-75": "hetnet-75/study.toml",
    "milan-centre": "milan/centre.toml",
    "milan-city": "milan/city.toml",
}
_COST_OF_SERVING_NOTHING = 60.0


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    alpha: float

    def scenarios(self, purpose: str, count: int, seed: int = 0) -> Scenarios:
        return Sampler(self.problem.region, self.problem.services, seed).scenarios(purpose, count)

    def objective(self, leased: Bools, scenarios: Scenarios) -> float:
        stations = self.problem.stations.take(leased)
        return stations.lease_cost() + self.alpha * expected_unserved_mbps(scenarios, stations)

    def named(self, station_ids: list[str]) -> Bools:
        return np.isin(self.problem.stations.station_id, station_ids)


def reference(name: str) -> Case:
    study = load_study(reference_data() / "studies" / REFERENCE[name])
    assert study.selection.alpha
    return Case(name, read_inputs(study).problem, study.selection.alpha)


def uniform(seed: int) -> Case:
    """60 equal stations, anywhere on 2 km square."""
    rng = np.random.default_rng(seed)
    demand = sslt(Grid(0.0, 0.0, 20.0, 20.0, 100, 100), 2 * np.pi / 600, np.log(2), 1.0, 50, rng)
    return _case(
        f"uniform, seed {seed}", demand, 60, rng.uniform(0, 2000, (2, 60)), np.tile([500, 1.5, 1], (60, 1))
    )


def priced(count: int, seed: int) -> Case:
    """As `uniform`, but with so many stations, as dense as there, and prices that all differ."""
    rng, pixels = np.random.default_rng(seed), round(100 * (count / 60) ** 0.5)
    demand = sslt(Grid(0.0, 0.0, 20.0, 20.0, pixels, pixels), 2 * np.pi / 600, np.log(2), 1.0, 50, rng)
    sizes = np.column_stack([np.full(count, 500), np.full(count, 1.5), rng.uniform(0.5, 1.5, count)])
    case = _case(f"{count:,} stations", demand, count, rng.uniform(0, 20 * pixels, (2, count)), sizes)
    return replace(case, alpha=case.alpha * count / 60)


def hetnet(seed: int) -> Case:
    """25 large stations anywhere on 6 km square, and 50 small ones that follow the demand."""
    rng = np.random.default_rng(seed)
    demand = sslt(Grid(0.0, 0.0, 15.0, 15.0, 400, 400), 0.012673, 3.980, 2.1188, 50, rng)
    weights = demand.mbps_per_km2.ravel()
    row, column = np.divmod(rng.choice(weights.size, 50, p=weights / weights.sum()), 400)
    spots = np.hstack([rng.uniform(0, 6000, (2, 25)), 15 * (np.array([column, row]) + rng.random((2, 50)))])
    sizes = np.repeat([[2000, 2000, 1], [250, 500, 0.2]], [25, 50], axis=0)
    return _case(f"hetnet, seed {seed}", demand, 250, spots, sizes)


def _case(name: str, demand: Raster, points: int, spots: Floats, sizes: Floats) -> Case:
    """`sizes` has a row of radius, capacity and cost for each station."""
    service = Service("broadband", demand, float(demand.mbps_per_km2.sum()) * demand.grid.pixel_km2, points)
    (x, y), (radius_m, capacity_mbps, cost) = spots.copy(), sizes.T.copy()
    stations = Stations(
        np.arange(len(x)).astype(str), x, y, radius_m, capacity_mbps, cost, np.full(len(x), "candidate")
    )
    problem = Problem(shapely.box(*demand.grid.bounds), stations, (service,))
    return Case(name, problem, _COST_OF_SERVING_NOTHING / service.total_mbps)
