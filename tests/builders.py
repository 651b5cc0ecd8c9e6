"""Small problems, made in memory."""

from dataclasses import replace

import numpy as np
import shapely

from vnbgeo.model import Fees, Grid, Points, Problem, Raster, Service, Stations


def stations_at(x, y, radius_m=500.0, capacity_mbps=1.0, cost=1.0, status="candidate"):
    count = len(x)
    numbers = (np.broadcast_to(each, count).astype(float) for each in (x, y, radius_m, capacity_mbps, cost))
    ids = np.array([f"s{index:05}" for index in range(count)], dtype=str)
    return Stations(ids, *numbers, np.broadcast_to(status, count).astype("U9"))


def with_fees(stations, site="", site_fee=0.0, provider="", provider_fee=0.0):
    names = (np.broadcast_to(each, len(stations)).astype(str) for each in (provider, site))
    fees = (np.broadcast_to(each, len(stations)).astype(float) for each in (site_fee, provider_fee))
    return replace(stations, fees=Fees.of(*names, *fees))


def points_at(x, y, demand_mbps=1.0, service=0):
    count = len(x)
    numbers = (np.broadcast_to(each, count).astype(float) for each in (x, y, demand_mbps))
    return Points(*numbers, np.broadcast_to(service, count).astype(np.int64))


def square_service(name="data", total_mbps=4.0, points=20, side_m=1000.0, weights=((1.0,),), **terms):
    """A service on the square from (0, 0) to (side_m, side_m), with demand in proportion to `weights`."""
    weights = np.asarray(weights, dtype=float)
    rows, columns = weights.shape
    grid = Grid(0.0, 0.0, side_m / columns, side_m / rows, columns, rows)
    density = weights * total_mbps / weights.sum() / grid.pixel_km2
    return Service(name, Raster(grid, density), total_mbps, points, **terms)


def square_problem(stations, *services):
    services = services or (square_service(),)
    return Problem(shapely.box(*services[0].demand.grid.bounds), stations, services)
