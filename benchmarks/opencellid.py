"""Time and peak memory of reading one town from a made-up worldwide file in OpenCelliD's layout.

The goal is under 2 GiB for 40 million rows. The baseline is the script that a user would otherwise write:
pandas reads the file in chunks and keeps the rows in a box around the town, checking nothing.
"""

import argparse
import gzip
import shutil
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer

from benchmarks.timing import in_own_process, markdown_table, measured
from vnbgeo.ingest.read import read_stations
from vnbgeo.study import Study

UTM = "EPSG:32632"
TOWN = shapely.box(510_000, 5_030_000, 520_000, 5_040_000)
BOX = (8.5, 45.0, 9.9, 45.9)  # in degrees; it holds every cell that could reach the town


def write_cells(path: Path, rows: int) -> None:
    """One cell in 2,000 lies in or around the town. One in 50 has no measured range, as in the real file."""
    is_near = "hash(i, 1) % 2000 = 0"
    east, north = (f"(hash(i + {offset}::BIGINT) % 1000000 / 1e6)" for offset in (1e9, 2e9))
    table = f"""
        SELECT ['GSM', 'UMTS', 'LTE', 'NR'][1 + i % 4] AS radio, 200 + i % 500 AS mcc, 1 + i % 7 AS net,
            i % 65000 AS area, i AS cell, 0 AS unit,
            round(if({is_near}, 9.0 + 0.4 * {east}, -170 + 340 * {east}), 6) AS lon,
            round(if({is_near}, 45.3 + 0.3 * {north}, -55 + 125 * {north}), 6) AS lat,
            if(i % 50 = 0, 0, 100 + hash(i + 3e9::BIGINT) % 5000) AS "range", 1 + i % 90 AS samples,
            1 AS changeable, 1400000000 + i AS created, 1500000000 + i AS updated, 0 AS averageSignal
        FROM range({rows}) t(i)
    """
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"COPY ({table}) TO ?", [str(plain := path.with_suffix(""))])
    with plain.open("rb") as text, gzip.open(path, "wb", compresslevel=1) as packed:  # DuckDB's is far slower
        shutil.copyfileobj(text, packed)
    plain.unlink()


def with_vnbgeo(path: Path) -> int:
    demand = {"kind": "sslt", "omega_max": 0.001, "pixel_m": 100.0}
    keys = {
        "name": "town",
        "inventories": [{"path": str(path), "format": "opencellid", "defaults": {"radius_m": 1000.0}}],
        "services": [{"name": "data", "points": 100, "demand": demand}],
    }
    return len(read_stations(Study.model_validate(keys), TOWN, CRS(UTM)))


def with_pandas(path: Path) -> int:
    west, south, east, north = BOX
    cells = pd.concat(
        chunk[chunk["lon"].between(west, east) & chunk["lat"].between(south, north)]
        for chunk in pd.read_csv(path, chunksize=2**18)
    )
    points = shapely.points(
        *Transformer.from_crs(4326, UTM, always_xy=True).transform(cells["lon"], cells["lat"])
    )
    return int(np.sum(shapely.distance(points, TOWN) <= cells["range"].replace(0, 1000)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=40_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cell_towers.csv.gz"
        in_own_process(write_cells, path, rows)
        readers = {"pandas, in chunks": with_pandas, "vnbgeo": with_vnbgeo}
        runs = {name: in_own_process(measured, reader, path) for name, reader in readers.items()}
    baseline_s = runs["pandas, in chunks"][0].wall_s
    lines = [
        (name, f"{rows:,}", f"{found:,}", *use.figures(), f"{use.wall_s / baseline_s:.2f}")
        for name, (use, found) in runs.items()
    ]
    print(markdown_table(("Reader", "Rows", "Stations", "Wall s", "CPU s", "Peak GiB", "Wall ratio"), lines))


if __name__ == "__main__":
    main()
