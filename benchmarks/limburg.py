"""South Limburg's 1,488 real antennas: as sectors, and as signal rasters with the shadows of its hills.

Each row is a whole `plan` in a process of its own, after the kernels are compiled. Its figures are that
plan's validation on fresh scenarios. Name runs as arguments to make only those: `rasters-best-server-ga`.
"""

import sys
import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer
from rasterio.windows import Window
from scipy.ndimage import map_coordinates

import vnbgeo
from benchmarks.timing import Usage, in_own_process, markdown_table, measured, reference_data
from vnbgeo.coverage.path_loss import PHONE_HEIGHT_M, path_loss_db
from vnbgeo.jobs import warm_up
from vnbgeo.model import Floats

RUNS = {
    "-".join(run): run
    for run in [
        ("sectors", "best-server", "ga"),
        ("sectors", "best-server", "greedy"),
        ("sectors", "any", "ga"),
        ("sectors", "any", "greedy"),
        ("rasters", "best-server", "ga"),
        ("rasters", "best-server", "greedy"),
    ]
}
HEADER = "Coverage", "Association", "Method", "Stations", "Lease cost", "Served", "Objective", "Bound"
HEADER_OF_USAGE = "Status", "Seconds", "CPU seconds", "GiB"
LINK_BUDGET = 'link_budget = { model = "hata-suburban", edge_dbm = -70 }'
SIGNAL = 'signal = { path = "signal/{station_id}.tif", edge_dbm = -70 }'
ANY_LIMIT_S = 240  # for the search under `any`, so that its whole plan too has five minutes
REACH_PIXELS = 70  # that each raster extends from its mast
PROFILE_STEPS = 20  # along the line from a mast to a pixel
LOWEST_MAST_M = 10.0  # stands in for the two heights of 0, so that every antenna has a raster
BEAMWIDTH_DEG, FRONT_TO_BACK_DB, ERP_DBW_TO_EIRP_DBM = 65, 25, 32.15


def obstruction(
    ground_m: Floats, row: float, column: float, mast_m: float, window: Window, pixel_m: float
) -> Floats:
    """For each pixel of the window, Fresnel's ν × √wavelength of the hill that most blocks the mast."""
    rows, columns = np.mgrid[window.toslices()]
    along = (np.arange(1, PROFILE_STEPS) / PROFILE_STEPS)[:, None, None]
    profile_m = map_coordinates(
        ground_m, [row + along * (rows - row), column + along * (columns - column)], order=0
    )
    top_m = ground_m[round(row), round(column)] + mast_m
    above_m = profile_m - top_m - along * (ground_m[rows, columns] + PHONE_HEIGHT_M - top_m)
    distance_m = np.maximum(np.hypot(rows - row, columns - column), 0.5) * pixel_m
    return (above_m * np.sqrt(2 / (distance_m * along * (1 - along)))).max(axis=0)


def shadow_db(nu: Floats) -> Floats:
    """The loss at a single knife edge (ITU-R P.526), beyond that of a grazing path, which Hata's includes."""
    nu = np.maximum(nu, 0.0)
    return 20 * np.log10((np.hypot(nu - 0.1, 1) + nu - 0.1) / (np.hypot(0.1, 1) - 0.1))


def write_raster_study(source: Path, folder: Path) -> Path:
    """The same study, with a GeoTIFF of dBm on the terrain's 100 m grid for each antenna."""
    antennas = pd.read_csv(source / "antennas.csv").rename_axis("station_id").reset_index()
    antennas["height_m"] = antennas["height_m"].where(antennas["height_m"] > 0, LOWEST_MAST_M)
    with rasterio.open(source / "terrain.tif") as terrain:
        ground_m, crs, transform, pixel_m = (
            terrain.read(1).astype(float),
            terrain.crs,
            terrain.transform,
            terrain.res[0],
        )
    moved = Transformer.from_crs("EPSG:28992", crs, always_xy=True).transform
    (x, y), (ahead_x, ahead_y) = (moved(antennas["x"], antennas["y"] + north_m) for north_m in (0, 100))
    azimuth_deg = pd.to_numeric(antennas["azimuth_deg"], errors="coerce")  # NaN if round
    axis_deg = azimuth_deg + np.degrees(np.arctan2(ahead_x - x, ahead_y - y))
    columns, rows = np.array(~transform * (x, y)) - 0.5

    @lru_cache(16)
    def around(row: float, column: float, mast_m: float) -> tuple[Window, Floats]:
        box = Window(round(column) - REACH_PIXELS, round(row) - REACH_PIXELS, *[2 * REACH_PIXELS + 1] * 2)
        window = box.intersection(Window(0, 0, *ground_m.shape[::-1]))
        return window, obstruction(ground_m, row, column, mast_m, window, pixel_m)

    (folder / "signal").mkdir()
    for own, row, column, axis in zip(antennas.itertuples(), rows, columns, axis_deg, strict=True):
        window, blocked = around(row, column, own.height_m)
        south_m, east_m = (np.mgrid[window.toslices()] - np.reshape([row, column], (2, 1, 1))) * pixel_m
        off_axis_deg = np.nan_to_num((np.degrees(np.arctan2(east_m, -south_m)) - axis + 180) % 360 - 180)
        distance_m = np.maximum(np.hypot(east_m, south_m), pixel_m / 2)
        dbm = (
            own.erp_dbw
            + ERP_DBW_TO_EIRP_DBM
            - path_loss_db("hata-suburban", distance_m, np.array(own.frequency_mhz), np.array(own.height_m))
            - np.minimum(12 * (off_axis_deg / BEAMWIDTH_DEG) ** 2, FRONT_TO_BACK_DB)
            - shadow_db(blocked / np.sqrt(300 / own.frequency_mhz))
        )
        path, at = folder / "signal" / f"{own.station_id}.tif", rasterio.windows.transform(window, transform)
        with rasterio.open(path, "w", "GTiff", *dbm.shape[::-1], 1, crs, at, "float32") as raster:
            raster.write(dbm.astype(np.float32), 1)

    antennas.to_csv(folder / "antennas.csv", index=False)
    for name in "region.gpkg", "built-up.tif":
        (folder / name).write_bytes((source / name).read_bytes())
    study = (source / "study.toml").read_text()
    assert LINK_BUDGET in study
    (folder / "study.toml").write_text(study.replace(LINK_BUDGET, SIGNAL))
    return folder / "study.toml"


def planned(study: Path, association: str, method: str) -> tuple[Usage, list[str]]:
    def figures(store: str) -> list[str]:
        keys: dict[str, object] = {"coverage.association": association}
        if association == "any":
            keys["selection.time_limit_s"] = ANY_LIMIT_S
        plan = vnbgeo.plan(study, method=method, store=store, overrides=keys, prefect=False)
        judged = plan.validation
        return [
            str(len(plan.station_ids)),
            f"{plan.lease_cost:.1f}",
            f"{judged.satisfaction:.2%}",
            f"{judged.objective:.1f}",
            f"{judged.lower_bound:.1f}",
            plan.status,
        ]

    with tempfile.TemporaryDirectory() as store:
        return measured(figures, store)


def compiled() -> None:
    for part in "disks", "relaxation", "fees", "best-server", "probed-cells":
        warm_up.PARTS[part]()


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(RUNS):
        raise SystemExit(f"There is no run {', '.join(unknown)}; choose from {', '.join(RUNS)}.")
    source, rows, seconds = reference_data() / "studies" / "limburg", [], {}
    in_own_process(compiled)
    with tempfile.TemporaryDirectory() as folder:
        studies = {"sectors": source / "study.toml"}
        for coverage, association, method in (RUNS[name] for name in sys.argv[1:] or RUNS):
            if coverage not in studies:
                studies[coverage] = in_own_process(write_raster_study, source, Path(folder))
            usage, figures = in_own_process(planned, studies[coverage], association, method)
            seconds[coverage, association, method] = usage.wall_s
            rows.append([coverage, f"`{association}`", f"`{method}`", *figures, *usage.figures()])
    print(markdown_table(HEADER + HEADER_OF_USAGE, rows))
    for (coverage, association, method), wall_s in seconds.items():
        if coverage == "rasters" and (sectors_s := seconds.get(("sectors", association, method))):
            print(f"\nWith `{method}`, rasters take {wall_s / sectors_s:.2f} times as long as sectors.")


if __name__ == "__main__":
    main()
