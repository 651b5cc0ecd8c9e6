"""Makes the demo's files: Port Dogger, an invented town placed in the open North Sea.

Run `python -m vnbgeo.data.make_demo [FOLDER]`. The seed is fixed, so the content is the same each time.
Shapes are drawn in metres from the town's south-west corner.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from scipy.interpolate import CubicSpline

from vnbgeo.demand import Sampler, pixel_mbps, sslt
from vnbgeo.demand.resampling import resampled
from vnbgeo.files.geotiff import geotiff_profile
from vnbgeo.model import Floats, Grid, Raster, Region, Service
from vnbgeo.runtime import seeds

SEED = 2018
TOWN_CRS = CRS.from_epsg(32631)
ORIGIN = (470_000.0, 6_080_000.0)
GRID = Grid(*ORIGIN, 50.0, 50.0, columns=180, rows=136)
NOTICE = "Synthetic data for the vnbgeo demo. The town, the providers and all figures are invented."

OUTLINE = [
    (600, 2300), (1100, 1200), (2300, 900), (3300, 1350), (3900, 2100), (4700, 2350), (5400, 1950),
    (5900, 1150), (6800, 700), (7300, 1250), (7250, 2200), (8100, 2900), (8400, 4100), (7600, 5000),
    (6500, 5300), (5700, 6200), (4300, 6300), (3400, 5700), (2100, 5900), (1000, 5200), (900, 3900),
    (400, 3100),
]  # fmt: skip
RIVER = [(4750, 1900), (4650, 2700), (4950, 3400), (4700, 4100), (5150, 4900), (4850, 5700), (5000, 6700)]
LAKE = [(2000, 4000), (2500, 3800), (3000, 4150), (2900, 4650), (2450, 4550), (2050, 4600)]
ISLAND = [(4200, 900), (4700, 650), (5100, 900), (4850, 1300), (4400, 1300)]
# Each district is x, y, its radius in metres, and its peak against the others of its kind.
HOMES = [
    (3700, 3100, 600, 1.0), (5800, 3700, 600, 0.9), (2000, 2200, 600, 0.6), (3900, 5100, 500, 0.6),
    (7300, 4000, 450, 0.5), (1500, 4900, 300, 0.3), (4650, 1000, 250, 0.3),
]  # fmt: skip
WORKPLACES = [(4200, 2750, 320, 1.0), (5400, 2700, 280, 0.6), (6650, 1400, 330, 0.45), (5750, 5300, 300, 0.5)]
STADIUM = [(6600, 2900, 140, 1.0)]

# The history is three weeks from a Monday, on a coarser grid. Each step is a share of the peak demand.
STARTS = pd.date_range("2024-03-04", periods=3 * 7 * 8, freq="3h")
HISTORY_GRID = Grid(*ORIGIN, 100.0, 100.0, columns=90, rows=68)
AT_HOME = {
    "weekday": (0.3, 0.15, 0.35, 0.35, 0.4, 0.6, 1.0, 0.85),
    "weekend": (0.4, 0.15, 0.3, 0.6, 0.7, 0.75, 1.0, 0.9),
}
AT_WORK = {
    "weekday": (0.1, 0.1, 0.5, 1.0, 1.0, 0.8, 0.3, 0.15),
    "weekend": (0.1, 0.1, 0.1, 0.2, 0.2, 0.2, 0.15, 0.1),
}


@dataclass(frozen=True)
class Kind:
    name: str
    radius_m: tuple[int, int]  # from, to
    capacity_mbps: tuple[int, ...]  # one of
    cost_per_mbps: float
    spacing_m: float  # between one provider's sites
    crowding: float  # 0 spreads the sites evenly; 1 follows the demand


MACRO = Kind("macro", (1600, 2200), (480, 580, 720), 3.6, 1400, 0.1)
ROOFTOP = Kind("rooftop", (500, 800), (290, 380), 3.0, 450, 0.8)
SMALL_CELL = Kind("small cell", (220, 340), (160, 190), 2.2, 220, 1.7)


def make_demo(folder: Path) -> None:
    town = _town()
    video = _scaled(_districts(HOMES, "homes", floor=0.02), town, 3600)
    business = _scaled(_districts(WORKPLACES, "workplaces", floor=0.003), town, 1700)
    folder.mkdir(parents=True, exist_ok=True)
    _write_layer(folder / "town.gpkg", GeoDataFrame({"name": ["Port Dogger"]}, geometry=[town], crs=TOWN_CRS))
    _write_histories(folder, town, video, business)
    _write_inventories(folder, town, video.mbps_per_km2 + business.mbps_per_km2)
    _evening_peak(town, video, business).to_csv(folder / "evening-peak.csv", index=False, lineterminator="\n")


def _write_histories(folder: Path, town: Region, homes: Raster, offices: Raster) -> None:
    """People watch video at home, a little at work, and at the match on Saturday evenings. Days differ."""
    crowd = _scaled(_districts(STADIUM, "stadium", floor=0), town, 600)
    at_home, at_work = (
        np.array([by_day["weekend" if at.day_of_week > 4 else "weekday"][at.hour // 3] for at in STARTS])
        * np.repeat(seeds.stream(SEED, "days", name).uniform(0.92, 1.08, len(STARTS) // 8), 8)
        for name, by_day in (("homes", AT_HOME), ("offices", AT_WORK))
    )
    at_match = (STARTS.day_of_week == 5) & (STARTS.hour == 18)
    parts = {
        "video": ((at_home, homes), (0.3 * at_work, offices), (at_match, crowd)),
        "business": ((at_work, offices),),
    }
    for service, places in parts.items():
        bands = sum(np.multiply.outer(share, resampled(where, HISTORY_GRID)) for share, where in places)
        # Whole numbers, pixel by pixel, compress well.
        form = {"dtype": "uint16", "predictor": 1, "interleave": "pixel", "zlevel": 9}
        profile = geotiff_profile(HISTORY_GRID, TOWN_CRS, len(STARTS)) | form
        with rasterio.open(folder / f"{service}.tif", "w", **profile) as file:
            file.descriptions = [f"{at:%Y-%m-%dT%H:%MZ}" for at in STARTS]
            file.write(np.round(bands)[:, ::-1].astype(np.uint16))


def _town() -> Region:
    """Two banks of a river that widens to a bay, a lake in the west, and an island."""
    course = _curve(RIVER, closed=False, roughness_m=10)
    reaches = shapely.linestrings(np.stack([course[:-1], course[1:]], axis=1))
    river = shapely.union_all(shapely.buffer(reaches, np.geomspace(130, 35, len(reaches))))
    land, lake, island = (
        shapely.Polygon(_curve(knots, closed=True, roughness_m=roughness_m))
        for knots, roughness_m in ((OUTLINE, 45), (LAKE, 15), (ISLAND, 12))
    )
    return shapely.set_precision(((land - river - lake) | island).simplify(6), 0.1)


def _curve(knots: list[tuple[int, int]], closed: bool, roughness_m: float) -> Floats:
    """A spline through the knots, with smaller bends between them."""

    def refined(places: Floats) -> Floats:
        path = np.vstack([places, places[:1]]) if closed else places
        spline = CubicSpline(np.arange(len(path)), path, bc_type="periodic" if closed else "natural")
        return spline(np.arange(0, len(path) - 1, 0.25))

    coarse = refined(np.add(knots, ORIGIN))
    return refined(coarse + seeds.stream(SEED, "curve", *knots[0]).normal(0, roughness_m, coarse.shape))


def _districts(districts: list[tuple[int, int, int, float]], name: str, floor: float) -> Floats:
    """A hill of demand on each district over a thin floor, roughened at the scale of a few streets."""
    y, x = (np.indices((GRID.rows, GRID.columns)) + 0.5) * GRID.pixel_width_m
    hills = sum(peak * np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * r**2)) for a, b, r, peak in districts)
    return (hills + floor) * sslt(GRID, 0.014, 0, 0.4, 400, seeds.stream(SEED, name)).mbps_per_km2


def _scaled(weights: Floats, town: Region, total_mbps: float) -> Raster:
    """Zero at sea, and in whole eighths of a Mbit/s per km², which compress well."""
    mbps = pixel_mbps(Raster(GRID, weights), town)
    return Raster(GRID, np.round(8 * weights * (mbps > 0) * total_mbps / mbps.sum()) / 8)


def _sites(provider: str, kind: Kind, count: int, town: Region, demand: Floats) -> pd.DataFrame:
    rng = seeds.stream(SEED, provider, kind.name)
    liking = Service(provider, Raster(GRID, demand**kind.crowding), 1.0, 100 * count)
    offers = Sampler(town.buffer(-30), [liking], SEED).scenario(kind.name, 0)
    places: list[tuple[float, float]] = []
    for x, y in zip(offers.x.round(), offers.y.round(), strict=True):
        if len(places) < count and all(np.hypot(x - a, y - b) >= kind.spacing_m for a, b in places):
            places.append((x, y))
    capacity_mbps = rng.choice(kind.capacity_mbps, len(places))
    cost = capacity_mbps * kind.cost_per_mbps * rng.uniform(0.85, 1.2, len(places))
    return pd.DataFrame(places, columns=["x", "y"]).assign(
        kind=kind.name,
        radius_m=rng.uniform(*kind.radius_m, len(places)).round(-1),
        capacity_mbps=capacity_mbps.astype(float),
        cost=cost.round(-1),
    )


def _write_inventories(folder: Path, town: Region, demand: Floats) -> None:
    """Three providers, each with its own file, CRS and column names. More stations are slower to prove."""

    def network(provider: str, prefix: str, *counts: tuple[Kind, int]) -> pd.DataFrame:
        sites = pd.concat([_sites(provider, *count, town, demand) for count in counts], ignore_index=True)
        sites.insert(0, "station_id", [f"{prefix}-{number:03}" for number in range(1, len(sites) + 1)])
        return sites

    northmast = network("Northmast", "NM", (MACRO, 10), (ROOFTOP, 5))
    northmast = northmast.assign(provider="Northmast", status="candidate")
    northmast.loc[0, "status"] = "required"
    gullwave = network("Gullwave", "GW", (MACRO, 7), (ROOFTOP, 5), (SMALL_CELL, 4))
    gullwave.loc[:1, ["x", "y"]] = northmast.loc[3:4, ["x", "y"]].to_numpy()  # shared masts
    lamplink = network("Lamplink", "LL", (ROOFTOP, 3), (SMALL_CELL, 12))

    theirs = {"station_id": "site", "radius_m": "range", "capacity_mbps": "throughput", "cost": "rent"}
    _write_layer(folder / "northmast.gpkg", _located(northmast))
    _write_layer(folder / "gullwave.gpkg", _located(gullwave).rename(columns=theirs).to_crs(4326))
    _write_layer(folder / "lamplink.gpkg", _located(lamplink).to_crs(3857))


def _located(sites: pd.DataFrame) -> GeoDataFrame:
    return GeoDataFrame(
        sites.drop(columns=["x", "y"]), geometry=shapely.points(sites.x, sites.y), crs=TOWN_CRS
    )


def _write_layer(path: Path, features: GeoDataFrame) -> None:
    path.unlink(missing_ok=True)
    features.to_file(path, layer=path.stem, VERSION="1.3", SPATIAL_INDEX="NO", DESCRIPTION=NOTICE)


def _evening_peak(town: Region, video: Raster, business: Raster) -> pd.DataFrame:
    """A cup final: offices are nearly empty, homes are streaming, and the stadium is full."""
    crowd = _scaled(_districts(STADIUM, "stadium", floor=0), town, 1000).mbps_per_km2
    services = [
        Service("video", Raster(GRID, 1.1 * video.mbps_per_km2 + crowd), 4960, 800),
        Service("business", business, 510, 90),
        Service("emergency", Raster(GRID, 10 + crowd / 20), 330, 160),
    ]
    points = Sampler(town.buffer(-1), services, SEED).scenario("evening peak", 0)
    return pd.DataFrame(
        {
            "service": [services[position].name for position in points.service],
            "x": points.x.round(1),
            "y": points.y.round(1),
            "demand_mbps": points.demand_mbps.round(4),
        }
    )


if __name__ == "__main__":
    make_demo(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "demo")
