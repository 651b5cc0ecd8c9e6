"""The area to serve."""

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area, crs_name, fixed, parse_crs
from vnbgeo.ingest.inputs import Source
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables.shapes import read_shapes
from vnbgeo.model import M2_PER_KM2, Region
from vnbgeo.study.sources import RegionSource
from vnbgeo.study.tables import PositionColumns, TableSource

_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def read_region(source: RegionSource, study_crs: str | None) -> Area:
    """The region as the study gives it. Bounds with no CRS of their own are in the study's."""
    if source.path is None:
        crs = source.crs or study_crs
        if crs is None:
            raise InputError('region.bounds have no CRS; set region.crs, which is "EPSG:4326" for degrees')
        area = Area(shapely.box(*source.bounds or ()), parse_crs(crs, "region.crs"), "region.bounds")
    else:
        file = TableSource(path=source.path, layer=source.layer, where=source.where, crs=source.crs)
        table = read_shapes(file, PositionColumns(), "region")
        shapes = np.asarray(table.geometry)
        table.note_rows(
            ~np.isin(shapely.get_type_id(shapes), _POLYGONAL) | shapely.is_empty(shapes),
            "the geometry is missing or is no polygon; remove such rows, or filter them out with where",
        )
        table.errors.raise_any()
        area = Area(_union([fixed(shape) for shape in shapes]), table.crs, str(source.path))
    if not area.shape.area > 0:
        raise InputError(f"{area.origin}: the region has no area; draw it as a polygon")
    area.outline_lon_lat()  # a wrong CRS must be reported for the region, before any raster is blamed for it
    return area.joined()


def place_region(areas: list[Area], crs: CRS, source: RegionSource | None, notes: Notes) -> Region:
    """The union of the areas, in the working CRS."""
    region = _union([area.in_crs(crs) for area in areas])
    understood = {
        "crs": ", ".join(dict.fromkeys(crs_name(area.crs) for area in areas)),
        "area": f"{region.area / M2_PER_KM2:,.2f} km²",
        "parts": f"{shapely.get_num_geometries(region):,}",
    }
    if source is None:
        understood["extent"] = "where the demand has data"
    notes.sources.insert(0, Source("region", source.path if source else None, understood))
    return region


def _union(shapes: list[Region]) -> Region:
    """The same vertices in the same order, whatever the order of the shapes."""
    return shapely.normalize(shapely.union_all(sorted(shapes, key=shapely.to_wkb)))
