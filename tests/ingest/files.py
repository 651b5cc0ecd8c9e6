"""Small input files around one square kilometre of Milan."""

import warnings

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from geopandas import GeoDataFrame

from vnbgeo.errors import InputError
from vnbgeo.ingest import read_inputs
from vnbgeo.study import Study

UTM = "EPSG:32632"
WEST, SOUTH = 514_000, 5_034_000
NORTH_UP = Affine(100, 0, WEST, 0, -100, SOUTH + 1000)


def write_raster(path, values=None, crs=UTM, transform=NORTH_UP, nodata=None, scale=1.0, offset=0.0):
    values = np.ones((10, 10)) if values is None else np.asarray(values)
    rows, columns = values.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, nodata) as dataset:
        dataset.write(values, 1)
        dataset.scales, dataset.offsets = [scale], [offset]


def stations(x=(200, 800), y=500, **columns):
    """Positions count from the square's corner. A column given as None is left out."""
    usual = {
        "station_id": [f"s{at}" for at in range(len(x))],
        "cost": 1.0,
        "capacity_mbps": 50,
        "radius_m": 400,
    }
    kept = {name: values for name, values in (usual | columns).items() if values is not None}
    points = shapely.points(np.add(x, WEST), np.broadcast_to(np.add(y, SOUTH), len(x)))
    return GeoDataFrame(kept, index=range(len(x)), geometry=points, crs=UTM)


def write_layer(path, features, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        features.to_file(path, **options)


def service(name="data", **demand):
    usual = {} if "kind" in demand else {"kind": "raster", "path": "demand.tif", "unit": "mbps_per_pixel"}
    return {"name": name, "points": 10, "demand": usual | demand}


def box(west, south, east, north):
    return {"bounds": [WEST + west, SOUTH + south, WEST + east, SOUTH + north], "crs": UTM}


def read(folder, **tables):
    """Ingest a study in `folder`. The usual files stand in for those that the test has not written."""
    if not (folder / "demand.tif").exists():
        write_raster(folder / "demand.tif")
    if not (folder / "stations.gpkg").exists():
        write_layer(folder / "stations.gpkg", stations())
    usual = {"name": "test", "inventories": [{"path": "stations.gpkg"}], "services": [service()]}
    tables["selection"] = {"alpha": 1.0} | tables.get("selection", {})
    return read_inputs(Study.model_validate(usual | tables, context={"folder": folder}))


def refusal(folder, **tables):
    with pytest.raises(InputError) as raised:
        read(folder, **tables)
    return str(raised.value)
