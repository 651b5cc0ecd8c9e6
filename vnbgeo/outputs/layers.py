"""The vector layers of an export."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd
import shapely

from vnbgeo.outputs.contents import Contents, Timeline


@dataclass(frozen=True, eq=False)
class Layer:
    frame: gpd.GeoDataFrame
    geometry_type: str


def vector_layers(contents: Contents) -> dict[str, Layer]:
    selection, timeline, moment = contents.selection, contents.timeline, contents.moment
    antennas, cells = contents.antennas, selection.cells
    if moment and timeline:
        cells = cells.merge(timeline.stations[["station_id", "utilisation"]], on="station_id", how="left")
    layers = {
        "region": Layer(selection.region, "MultiPolygon"),
        "coverage": Layer(antennas.reach, "MultiPolygon" if antennas.leased.has_signal.any() else "Polygon"),
        "cells": Layer(cells, "MultiPolygon"),
        "stations": Layer(_with_legal_names(selection.stations), "Point"),
        "holes": Layer(antennas.holes, "Polygon"),
    }
    if not moment:
        layers["overloaded"] = Layer(antennas.overloaded, "Point")
    if len(antennas.wedges):
        layers["sectors"] = Layer(antennas.wedges, "Polygon")
    if timeline:
        layers["station_slicings"] = Layer(station_loads(contents, timeline), "Point")
        layers["slicings"] = Layer(_captions(contents, timeline.slicings), "Point")
    if contents.points is not None:
        layers["points"] = Layer(contents.points, "Point")
    return layers


def station_loads(contents: Contents, timeline: Timeline) -> gpd.GeoDataFrame:
    places = contents.selection.stations.set_index("station_id").geometry
    at = places.loc[timeline.stations["station_id"]].to_numpy()
    return gpd.GeoDataFrame(timeline.stations, geometry=at, crs=contents.crs)


def _captions(contents: Contents, slicings: pd.DataFrame) -> gpd.GeoDataFrame:
    """Each slicing's totals stand at the map's north-west corner, to caption it as it plays."""
    west, _, _, north = contents.extent
    return gpd.GeoDataFrame(slicings, geometry=[shapely.Point(west, north)] * len(slicings), crs=contents.crs)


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
