"""The CRS of a file's geometries, between what the file says and what the study says."""

from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import crs_name, parse_crs, same_crs
from vnbgeo.study.in_memory import InMemory, Origin, noun_for


def choose_crs(path: Origin, in_file: CRS | None, in_study: str | None, is_geojson: bool = False) -> CRS:
    stated = None if in_study is None else parse_crs(in_study, f"{path}: crs")
    noun = noun_for(path)
    # A GeoPackage with no CRS has a placeholder, and GeoJSON with none claims to be in degrees.
    if in_file is None or in_file.name.lower().startswith("undefined"):
        if stated is None:
            fix = "give it one with set_crs" if isinstance(path, InMemory) else "save it with one"
            raise InputError(f'{path}: the {noun} has no CRS; {fix}, or state it as crs = "EPSG:…"')
        return stated
    own = parse_crs(in_file.to_wkt(), str(path))
    if stated is None or same_crs(own, stated):
        return own
    if is_geojson and own.is_geographic:
        return stated
    raise InputError(
        f"{path}: the {noun} is in {crs_name(own)}, but the study says {crs_name(stated)}; "
        f"remove crs there, or fix the {noun}"
    )
