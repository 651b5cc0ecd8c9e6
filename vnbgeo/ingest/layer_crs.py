"""The CRS of a file's geometries, between what the file says and what the study says."""

from pathlib import Path

from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import crs_name, parse_crs, same_crs


def choose_crs(path: Path, in_file: CRS | None, in_study: str | None, is_geojson: bool = False) -> CRS:
    stated = None if in_study is None else parse_crs(in_study, f"{path}: crs")
    # A GeoPackage with no CRS has a placeholder, and GeoJSON with none claims to be in degrees.
    if in_file is None or in_file.name.lower().startswith("undefined"):
        if stated is None:
            raise InputError(f'{path}: the file has no CRS; save it with one, or state it as crs = "EPSG:…"')
        return stated
    own = parse_crs(in_file.to_wkt(), str(path))
    if stated is None or same_crs(own, stated):
        return own
    if is_geojson and own.is_geographic:
        return stated
    raise InputError(
        f"{path}: the file is in {crs_name(own)}, but the study says {crs_name(stated)}; "
        "remove crs there, or fix the file"
    )
