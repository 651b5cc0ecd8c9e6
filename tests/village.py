"""A study on disk that is small enough to work out by hand.

A 1 km square has even demand: 6 Mbit/s of video and 2 of voice. A station of 3 Mbit/s stands in the middle
of each quarter and reaches all of that quarter; `mast`, at the centre, reaches everything and costs 10.
"""

from datetime import UTC, datetime, timedelta

import geopandas as gpd
import numpy as np
from pyproj import CRS

from vnbgeo.files.geotiff import write_bands
from vnbgeo.model import Grid, Raster
from vnbgeo.outputs.geotiff import write_geotiff

WEST, SOUTH = 500_000.0, 5_000_000.0
CRS_NAME = "EPSG:32632"
QUARTERS = ["ne", "nw", "se", "sw"]
AWKWARD = "O'Brien & <b>Söhne</b> $x^$"

STUDY = """
name = "village"
seed = 3

[[inventories]]
path = "stations.gpkg"

[[services]]
name = "video"
points = 30
target_satisfaction = 0.9
demand = { kind = "raster", path = "demand.tif", unit = "mbps_per_km2", scale = 6 }

[[services]]
name = "voice"
points = 10
priority = 1
demand = { kind = "raster", path = "demand.tif", unit = "mbps_per_km2", scale = 2 }

[selection]
method = "greedy"
alpha = 5

[scenarios]
count = 20

[validation]
scenarios = 50
"""


def stations(**columns):
    frame = {
        "station_id": [*QUARTERS, "mast"],
        "provider": ["North", "North", AWKWARD, AWKWARD, "=1+1"],
        "cost": [1.0, 1.0, 1.0, 1.0, 10.0],
        "capacity_mbps": [3.0, 3.0, 3.0, 3.0, 9.0],
        "radius_m": [400.0, 400.0, 400.0, 400.0, 800.0],
    }
    x, y = np.array([[750, 250, 750, 250, 500], [750, 750, 250, 250, 500]])
    return gpd.GeoDataFrame(frame | columns, geometry=gpd.points_from_xy(WEST + x, SOUTH + y), crs=CRS_NAME)


def write_demand(path, density=1.0):
    raster = Raster(Grid(WEST, SOUTH, 100.0, 100.0, 10, 10), np.full((10, 10), density))
    write_geotiff(path, raster, CRS(CRS_NAME))


def write_history(study, service, totals_mbps, times, **keys):
    """Even demand with those totals, at the first of those times. Returns the keys that name it.

    In place of a total, a step may have the Mbit/s of each quarter, as [[sw, se], [nw, ne]].
    """
    bands = [np.array(mbps, float) if np.ndim(mbps) else np.full((2, 2), mbps / 4) for mbps in totals_mbps]
    grid, path = Grid(WEST, SOUTH, 500.0, 500.0, 2, 2), study.parent / f"history-{service}.tif"
    write_bands(path, grid, CRS(CRS_NAME), times[: len(bands)], bands)
    demand = {"kind": "raster", "path": str(path), "unit": "mbps_per_pixel", "over_time": "all"}
    return {f"services.{service}.demand": demand | keys}


def write_signals(study, **power_db):
    """A raster for each station, by the formula of its radius plus its `power_db`. Returns their keys."""
    grid, frame = Grid(WEST, SOUTH, 50.0, 50.0, 20, 20), stations()
    x, y = np.meshgrid(WEST + 25 + 50 * np.arange(20), SOUTH + 25 + 50 * np.arange(20))
    for name, radius_m, mast in zip(frame["station_id"], frame["radius_m"], frame.geometry, strict=True):
        margin_db = 35 * np.log10(radius_m / np.hypot(x - mast.x, y - mast.y)) + power_db.get(name, 0)
        write_bands(study.parent / "signal" / f"{name}.tif", grid, CRS(CRS_NAME), [name], [margin_db - 110])
    return {"inventories.0.signal": {"path": "signal/{station_id}.tif", "edge_dbm": -110}}


def write_sectors(study, azimuths_deg=(225, 135, 315, 45, None)):
    """Wide sectors, by default towards the centre, whose providers' sites cost 0.5. Returns their keys."""
    stations(azimuth=azimuths_deg, site="roof", radius_m=600.0).to_file(study.parent / "stations.gpkg")
    return {
        "inventories.0.columns": {"azimuth_deg": "azimuth", "site_id": "site"},
        "inventories.0.defaults": {"beamwidth_deg": 120, "site_fee": 0.5},
    }


def times_from(day, count, hours):
    """So many times, so many hours apart, from that day of January 2024, which began on a Monday."""
    first = datetime(2024, 1, day, tzinfo=UTC)
    return [f"{first + timedelta(hours=hours * step):%Y-%m-%dT%H:%MZ}" for step in range(count)]


def write_village(folder):
    folder.mkdir(parents=True, exist_ok=True)
    stations().to_file(folder / "stations.gpkg")
    write_demand(folder / "demand.tif")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


FEED = {"kind": "raster", "path": "incoming/*.tif", "unit": "mbps_per_km2", "settle_s": 0}
FED = {"services.video.feed": FEED, "schedule.settle_s": 0}


def drop_frame(study, name, density):
    write_demand(study.parent / "incoming" / name, density)


def write_points(path, *rows):
    """Each row is a service, metres east and north of the village's corner, and Mbit/s."""
    lines = [f"{service},{WEST + x},{SOUTH + y},{mbps}" for service, x, y, mbps in rows]
    path.write_text("\n".join(["service,x,y,demand_mbps", *lines]) + "\n")
    return path
