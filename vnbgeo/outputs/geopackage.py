"""A selection as a GeoPackage."""

from pathlib import Path

import geopandas as gpd

from vnbgeo.results import SelectionResult


def write_geopackage(path: Path, selection: SelectionResult) -> None:
    leased = selection.stations[selection.stations["selected"]]
    disks = leased.geometry.buffer(leased["radius_m"].to_numpy(), 32)
    layers = {
        "region": (selection.region, "MultiPolygon"),
        "coverage": (
            gpd.GeoDataFrame(leased[["station_id", "provider", "radius_m"]], geometry=disks),
            "Polygon",
        ),
        "cells": (selection.cells, "MultiPolygon"),
        "stations": (selection.stations, "Point"),
    }
    for name, (frame, geometry_type) in layers.items():
        _with_legal_names(frame).to_file(
            path,
            layer=name,
            driver="GPKG",
            index=False,
            geometry_type=geometry_type,
            promote_to_multi=geometry_type.startswith("Multi"),
            dataset_options={"VERSION": "1.3"},  # QGIS 3.22 warns of 1.4
        )


def _with_legal_names(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A GeoPackage keeps `fid` and `geom` for itself and ignores case, so users' columns may yield."""
    taken = {"fid", "geom"}
    names = {}
    for column in sorted(frame.columns, key=lambda column: column != "selected"):
        name = column
        while name.lower() in taken:
            name = f"source_{name}"
        taken.add(name.lower())
        names[column] = name
    return frame.rename(columns=names)
