"""A study with a history, repeated side by side to make a larger map."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio

_SHIFT_M, _COST_SPREAD = 50.0, 0.1  # so that the copies differ in their best selections


def tiled_history(source: Path, folder: Path, across: int) -> Path:
    """Mirrored copies of study.toml, history.tif and stations.gpkg in `source`. Returns the new study."""
    folder.mkdir()
    with rasterio.open(source / "history.tif") as old:
        steps, corner = old.read(), np.array([old.bounds.left, old.bounds.top])
        extent = np.array([old.bounds.right, old.bounds.bottom]) - corner
        steps = np.pad(steps, [(0, 0), *((0, size * (across - 1)) for size in old.shape)], mode="symmetric")
        shape = {"height": steps.shape[1], "width": steps.shape[2]}
        with rasterio.open(folder / "history.tif", "w", **old.profile | shape) as new:
            new.write(steps)
            new.descriptions, new.scales, new.offsets = old.descriptions, old.scales, old.offsets
        stations = gpd.read_file(source / "stations.gpkg").to_crs(old.crs)

    rng, copies = np.random.default_rng(1), list[gpd.GeoDataFrame]()
    within = (stations.get_coordinates().to_numpy() - corner) / extent
    for place in map(np.array, np.ndindex(across, across)):
        spots = corner + extent * (place + np.where(place % 2, 1 - within, within))
        spots += rng.uniform(-_SHIFT_M, _SHIFT_M, spots.shape)
        cost = stations.cost * (1 + rng.uniform(-_COST_SPREAD, _COST_SPREAD, len(stations)))
        copy = stations.assign(station_id=stations.station_id + f"-{len(copies)}", cost=cost.round(3))
        copies.append(copy.set_geometry(gpd.points_from_xy(*spots.T), crs=stations.crs))
    pd.concat(copies, ignore_index=True).to_file(folder / "stations.gpkg")

    text = (source / "study.toml").read_text()
    text = re.sub(r"(?m)(?<=^points = )\d+", lambda points: str(int(points[0]) * across**2), text)
    (study := folder / "study.toml").write_text(text)
    return study
